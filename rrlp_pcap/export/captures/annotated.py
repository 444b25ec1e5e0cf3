"""Copies a capture, and adds the analysis to its frames as comments."""

from collections.abc import Mapping
from typing import BinaryIO

from rrlp_pcap.export.captures.comments import is_annotation
from rrlp_pcap.inputs.block_types import SECTION
from rrlp_pcap.inputs.blocks import Option, numbered_blocks

_UNKNOWN_LENGTH = b"\xff" * 8


def write_annotated(path: str, comments: Mapping[int, list[Option]], output: BinaryIO) -> int:
    """Copy every block, replacing earlier annotations. Return the number of frames that cannot hold a comment."""
    uncommented = 0
    for number, block in numbered_blocks(path):
        if block.kind == SECTION:  # whose length, if it is given, no longer holds
            block = block._replace(body=block.body[:8] + _UNKNOWN_LENGTH + block.body[16:])
        elif number and block.options_start is None:
            uncommented += number in comments
        elif number:
            options = block.options()
            wanted = [each for each in options if not is_annotation(each)] + comments.get(number, [])
            block = block if wanted == options else block.with_options(wanted)
        output.write(bytes(block))
    return uncommented

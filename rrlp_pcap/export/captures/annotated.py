"""Copies a capture, and adds our comments to its frames."""

from collections.abc import Mapping
from typing import BinaryIO

from rrlp_pcap.export.captures.comments import is_ours
from rrlp_pcap.inputs.block_types import SECTION
from rrlp_pcap.inputs.blocks import Option, numbered_blocks

_UNKNOWN_LENGTH = b"\xff" * 8


def write_annotated(path: str, comments: Mapping[int, list[Option]], output: BinaryIO) -> int:
    """Every block is kept, except our own earlier comments. Returns how many frames could not take theirs."""
    left_bare = 0
    for number, block in numbered_blocks(path):
        if block.kind == SECTION:  # whose length, if it is given, no longer holds
            block = block._replace(body=block.body[:8] + _UNKNOWN_LENGTH + block.body[16:])
        elif number and block.options_start is None:
            left_bare += number in comments
        elif number:
            options = block.options()
            wanted = [each for each in options if not is_ours(each)] + comments.get(number, [])
            block = block if wanted == options else block.with_options(wanted)
        output.write(bytes(block))
    return left_bare

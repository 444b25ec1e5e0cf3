"""A list of PDUs in hex, one to a line. A line's number is its frame number."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from rrlp_pcap.inputs.frames import Frames, LinkType
from rrlp_pcap.inputs.hextext import octets_from_hex, split_timestamp
from rrlp_pcap.inputs.stream import ByteStream
from rrlp_pcap.inputs.text import LONGEST_LINE, is_text, lines

_COMMENT = re.compile(r"/\*.*?(?:\*/|$)|(?:#|//|^\s*[;%]|(?:^|\s)--(?!>)|\s;\s).*")
_DIRECTION = re.compile(r"^\s*(?:UL|DL|TX|RX|<-*|-*>)[:\s]\s*", re.IGNORECASE)  # the component says it anyway
_BLOCK = 1 << 16
_LINES_JUDGED = 200
_OCTETS_PER_LINE = 64  # what it takes to hold one, even if it is empty
_DAY_NS = 86_400 * 10**9


class _Line(NamedTuple):
    number: int
    octets: bytes
    time_ns: int | None
    link_type: LinkType


def read_hex_list(stream: ByteStream, start: bytes, batch_octets: int) -> Iterator[Frames] | None:
    """The lines of a file whose first octets have been read; None unless a fifth of its first lines are hex."""
    head = start + stream.read(_BLOCK)
    if not is_text(head):
        return None
    blocks = chain([head], iter(lambda: stream.read(_BLOCK), b""))
    parsed = _parsed(lines(lambda: next(blocks, b"")))
    first = list(islice(parsed, _LINES_JUDGED))
    listed = sum(line.link_type is LinkType.LISTED_PDU for line in first)
    if not listed or 5 * listed < len(first):
        return None
    return _batches(chain(first, parsed), batch_octets)


def _parsed(text: Iterator[str]) -> Iterator[_Line]:
    last_ns = 0
    for number, line in enumerate(text, 1):
        content = _COMMENT.sub(" ", line).strip(" \t\ufeff\x1a\xa0")
        if not content.strip(",;"):
            continue
        try:
            if len(line) > LONGEST_LINE:
                raise ValueError("the line is too long")
            time_ns, rest = split_timestamp(content)
            octets = octets_from_hex(_DIRECTION.sub("", rest))
        except ValueError as error:
            yield _Line(number, str(error).encode(errors="replace"), None, LinkType.BAD_LINE)
            continue
        if time_ns is not None:
            if 0 <= time_ns < _DAY_NS and last_ns < 1000 * _DAY_NS:  # a time of day, which may pass midnight
                time_ns += max(round((last_ns - time_ns) / _DAY_NS), 0) * _DAY_NS
            last_ns = time_ns
        yield _Line(number, octets, time_ns, LinkType.LISTED_PDU)


def _batches(parsed: Iterator[_Line], batch_octets: int) -> Iterator[Frames]:
    while batch := list(_at_least(batch_octets, parsed)):
        number, octets, time_ns, link_type = zip(*batch, strict=True)
        yield replace(Frames.of(octets, time_ns, link_type), number=np.array(number))


def _at_least(octets: int, parsed: Iterator[_Line]) -> Iterator[_Line]:
    while octets > 0 and (line := next(parsed, None)):
        octets -= _OCTETS_PER_LINE + len(line.octets)
        yield line

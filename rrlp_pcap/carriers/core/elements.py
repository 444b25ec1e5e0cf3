"""Finds tag-length-value elements in many messages at once."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from rrlp_pcap.arrays import Ints, Mask
from rrlp_pcap.carriers.core.spans import Offset, Slices

# Reads the element at the start of each slice: its tag, its header's size, its value's size, and its padding.
Format = Callable[[Slices], tuple[Ints, Offset, Ints, Offset]]

MOST_ELEMENTS = 64


@dataclass(frozen=True)
class Elements:
    """The first value of each wanted tag in each message. It is empty where `found` is false.

    A message is `broken` if an element runs past its end.
    """

    values: dict[int, Slices]
    found: dict[int, Mask]
    broken: Mask


def find_elements(messages: Slices, read_header: Format, tags: Iterable[int], until: int = -1) -> Elements:
    """Walk each message's elements, to its end or through the first with the tag `until`."""
    count, batch = len(messages), messages.batch
    spans = {tag: (np.zeros(count, np.int64), np.zeros(count, np.int64)) for tag in tags}
    found, broken = {tag: np.zeros(count, bool) for tag in spans}, np.zeros(count, bool)
    rows = np.flatnonzero(messages.size > 0)
    rest = messages.slices(rows)
    for _ in range(MOST_ELEMENTS):
        if not len(rows):
            break
        tag, header, size, padding = read_header(rest)
        start = rest.start + header
        end = start + size
        whole = (size >= 0) & (end <= rest.end)
        broken[rows[~whole]] = True
        for wanted, (starts, ends) in spans.items():
            if (hit := whole & (tag == wanted)).any():
                hits = np.flatnonzero(hit & ~found[wanted][rows])
                owners = rows[hits]
                starts[owners], ends[owners], found[wanted][owners] = start[hits], end[hits], True
        following = np.add(end, padding)
        more = np.flatnonzero(whole & (tag != until) & (following < rest.end))
        rows, rest = rows[more], Slices(batch, following[more], rest.end[more])
    broken[rows] = True
    return Elements({tag: Slices(batch, *each) for tag, each in spans.items()}, found, broken)


@dataclass(frozen=True)
class OctetTags:
    """The GSM format: a one-octet tag, then a one-octet length, except for the tags listed here."""

    two_octet_length: tuple[int, ...] = ()
    fixed_size: dict[int, int] = field(default_factory=dict)

    def __call__(self, rest: Slices) -> tuple[Ints, Offset, Ints, Offset]:
        tag, header, size = rest.u8(0), np.full(len(rest), 2), rest.u8(1)
        for each in self.two_octet_length:
            if (has_tag := tag == each).any():
                header, size = header + has_tag, np.where(has_tag, rest.u16(1), size)
        for each, fixed in self.fixed_size.items():
            header[tag == each], size[tag == each] = 1, fixed
        return tag, header, size, 0

"""Finding tag-length-value elements in many messages at once."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from rrlp_pcap.arrays import Ints, Mask
from rrlp_pcap.carriers.core.spans import Offset, Window

# For the element at the start of each window: its tag, its header's size, its value's size, and its padding.
Format = Callable[[Window], tuple[Ints, Offset, Ints, Offset]]

_MOST_ELEMENTS = 64


@dataclass(frozen=True)
class Elements:
    """`values` has each wanted tag's first value, which is empty where `found` is false.

    A message is `broken` if an element runs past its end.
    """

    values: dict[int, Window]
    found: dict[int, Mask]
    broken: Mask


def find_elements(messages: Window, read_header: Format, tags: Iterable[int], until: int | None = None) -> Elements:
    """Walk each message's elements, to its end or through the first with the tag `until`."""
    count, batch = len(messages), messages.batch
    values = {tag: Window(batch, np.zeros(count, np.int64), np.zeros(count, np.int64)) for tag in tags}
    elements = Elements(values, {tag: np.zeros(count, bool) for tag in values}, np.zeros(count, bool))
    rows = np.flatnonzero(messages.size > 0)
    rest = Window(batch, messages.start[rows], messages.end[rows])
    for _ in range(_MOST_ELEMENTS):
        if not len(rows):
            break
        tag, header, size, padding = read_header(rest)
        start = rest.start + header
        end = start + size
        whole = (size >= 0) & (end <= rest.end)
        elements.broken[rows[~whole]] = True
        for wanted, value in values.items():
            hits = np.flatnonzero(whole & (tag == wanted))
            hits = hits[~elements.found[wanted][rows[hits]]]
            value.start[rows[hits]], value.end[rows[hits]] = start[hits], end[hits]
            elements.found[wanted][rows[hits]] = True
        more = whole & (tag != until) & (end + padding < rest.end)
        rows, rest = rows[more], Window(batch, (end + padding)[more], rest.end[more])
    elements.broken[rows] = True
    return elements


@dataclass(frozen=True)
class OctetTags:
    """The GSM format: a one-octet tag, then a one-octet length, except for the tags listed here."""

    two_octet_length: tuple[int, ...] = ()
    fixed_size: tuple[tuple[int, int], ...] = ()

    def __call__(self, rest: Window) -> tuple[Ints, Offset, Ints, Offset]:
        tag, header, size = rest.u8(0), np.full(len(rest), 2), rest.u8(1)
        for each in self.two_octet_length:
            header[tag == each] = 3
            size = np.where(tag == each, rest.u16(1), size)
        for each, fixed in self.fixed_size:
            header[tag == each], size[tag == each] = 1, fixed
        return tag, header, size, 0

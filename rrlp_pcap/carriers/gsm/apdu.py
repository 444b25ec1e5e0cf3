"""Finds the RRLP in RR APPLICATION INFORMATION messages (TS 44.018, 9.1.53), and joins its segments.

The standard has the flag "not last segment" at 0x10 and the C/R flag at 0x40 (10.5.2.49). Wireshark 4.0 swaps the
two, and so do captures that were written to suit it. Where only one of them is set, the content decides: in PER, a
part of a PDU runs out of data, and a whole PDU does not.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import Enum, IntEnum, auto

import numpy as np

from rrlp_pcap.arrays import Ints
from rrlp_pcap.carriers.core.bounded import LruMap
from rrlp_pcap.carriers.core.grouping import KeyGroups
from rrlp_pcap.carriers.core.reassembly import (
    LONGEST_MESSAGE,
    Joiner,
    Partial,
    with_messages,
)
from rrlp_pcap.carriers.core.skips import Reason
from rrlp_pcap.carriers.core.spans import Spans, among, zipped
from rrlp_pcap.carriers.core.traffic import Collector
from rrlp_pcap.codec import faults
from rrlp_pcap.codec.batch import decode_batch
from rrlp_pcap.codec.decoder import dissect
from rrlp_pcap.codec.dialects import Dialect

RRLP_APDU, ETWS_APDU = 0, 1
NOT_FIRST = 0x20
FULL_SEGMENT = 247  # the most octets of an APDU that one message holds
_HEADER = 4
_FEWEST_TO_DECODE_TOGETHER = 16
_MOST_SOURCES = 65536
_DATA_ENDS, _TRAILING = "the data ends", " trailing "  # as `faults` words them


class FlagLayout(IntEnum):
    """Each value is the bit that means "not last segment" in that layout."""

    STANDARD = 0x10
    SWAPPED = 0x40


_EITHER_BIT = FlagLayout.STANDARD | FlagLayout.SWAPPED
_LAYOUT_BY_CR_BIT = {layout ^ _EITHER_BIT: layout for layout in FlagLayout}


class Content(Enum):
    WHOLE = auto()
    CUT_SHORT = auto()
    UNCLEAR = auto()  # it has some other fault, or is whole in one dialect and cut short in the other


def _contents_of(strings: Iterable[bytes]) -> dict[bytes, Content]:
    """Return `content_of` for each distinct string."""
    distinct = list(dict.fromkeys(strings))
    if len(distinct) < _FEWEST_TO_DECODE_TOGETHER:
        return {octets: content_of(octets) for octets in distinct}
    decoded = [decode_batch(distinct, module=dialect.module) for dialect in Dialect]
    contents = dict.fromkeys(distinct, Content.WHOLE)
    for row in {row for each in decoded for row in (*each.errors, *each.remarks)}:
        contents[distinct[row]] = _agreed(_judged(each.errors.get(row), each.remarks.get(row, [])) for each in decoded)
    return contents


def content_of(octets: bytes) -> Content:
    """Tell whether the octets are a whole RRLP PDU, or only the start of one."""
    dissections = (dissect(octets, module=dialect.module) for dialect in Dialect)
    return _agreed(_judged(each.error, each.remarks) for each in dissections)


def _judged(error: faults.DecodeFault | None, remarks: list[faults.DecodeFault]) -> Content:
    if error:
        return Content.CUT_SHORT if error.cause.startswith(_DATA_ENDS) else Content.UNCLEAR
    return Content.UNCLEAR if any(_TRAILING in each.cause for each in remarks) else Content.WHOLE


def _agreed(of_dialects: Iterable[Content]) -> Content:
    clear = set(of_dialects) - {Content.UNCLEAR}
    return clear.pop() if len(clear) == 1 else Content.UNCLEAR


def _likely_decoded(sources: list[int], flags: list[int], segments: list[bytes]) -> Iterator[bytes]:
    """Yield the octets whose content will probably be asked for, since decoding them together is much faster."""
    apdus, current = list[list[bytes]](), dict[int, list[bytes]]()
    for source, own_flags, octets in zip(sources, flags, segments, strict=True):
        if own_flags in _LAYOUT_BY_CR_BIT:
            yield octets
        if not own_flags & NOT_FIRST:
            apdus.append([octets])
            current[source] = apdus[-1]
        elif source in current:
            current[source].append(octets)
    yield from (b"".join(each)[:LONGEST_MESSAGE] for each in apdus if len(each) > 1)


@dataclass(slots=True)
class _Apdu(Partial):
    """An APDU as far as it has come. `layout` is None while its flags mean the same in both layouts."""

    octets: bytes = b""
    layout: FlagLayout | None = None


class Apdus(Joiner[_Apdu]):
    """Joins the APDUs of one carrier. A decision depends only on earlier segments of the same source."""

    def __init__(self, collector: Collector) -> None:
        super().__init__(collector.skips, "RR APDU segments of a message that is not whole")
        self._collector = collector
        self._proven: LruMap[FlagLayout] = LruMap(_MOST_SOURCES)

    def read(self, messages: Spans) -> None:
        """Read APPLICATION INFORMATION messages. Segments with the same `source` belong together."""
        fits = (messages.size >= _HEADER) & (_HEADER + messages.u8(3) <= messages.size)
        messages = messages.without(~fits, Reason.MALFORMED, "RR APDU length")
        messages = messages.where(messages.u8(2) & 0x0F == RRLP_APDU)
        flags = messages.u8(2) & int(NOT_FIRST | _EITHER_BIT)
        segments = messages.after(_HEADER).first(messages.u8(3))
        if len(rows := self._rows_to_join(segments, flags)):
            parts = segments.where(rows)
            columns = (parts.source.tolist(), flags[rows].tolist(), parts.strings())
            contents = _contents_of(_likely_decoded(*columns))
            pdus = [self._add(*each, contents) for each in zip(*columns, parts.frame.tolist(), strict=True)]
            segments = with_messages(segments, rows, pdus, "RR APDU", segments.source)
        self._collector.add_pdus(segments)

    def _rows_to_join(self, segments: Spans, flags: Ints) -> Ints:
        """Return the rows of the sources that may have a segmented APDU, and learn the layout of the other sources."""
        rows = np.flatnonzero(flags)
        # After a whole PDU with the standard's C/R flag, `_layout` takes a short APDU with that flag to be whole too.
        later, earlier = (rows[each] for each in KeyGroups(segments.source[rows]).pairs())
        has_cr, is_whole = flags == FlagLayout.STANDARD ^ _EITHER_BIT, flags == 0
        is_whole[later] = has_cr[later] & has_cr[earlier] & (segments.size[later] < FULL_SEGMENT)
        tested = np.flatnonzero(~is_whole & among(flags, FlagLayout))
        contents = _contents_of(strings := segments.where(tested).strings())
        is_whole[tested] = [contents[each] is Content.WHOLE for each in strings]
        is_busy = np.isin(segments.source, [*segments.source[~is_whole].tolist(), *self._unfinished])
        for source, cr_bit in zipped(segments.source, flags, rows=tested[~is_busy[tested]]):
            self._proven.put(source, _LAYOUT_BY_CR_BIT[cr_bit])
        return np.flatnonzero(is_busy)

    def _add(self, source: int, flags: int, octets: bytes, frame: int, contents: dict[bytes, Content]) -> bytes | None:
        """Take one segment, and return the PDU that it completes."""
        apdu = self._unfinished.release(source)
        if apdu and not flags & NOT_FIRST:
            self._lose(apdu)
            apdu = None
        lacks_start = apdu is None and flags & NOT_FIRST
        apdu = apdu or _Apdu(frame, segments=0)
        apdu.octets += octets
        apdu.segments += 1
        if lacks_start or len(apdu.octets) > LONGEST_MESSAGE:
            self._lose(apdu)
            return None
        if apdu.layout is None and flags & _EITHER_BIT not in (0, _EITHER_BIT):
            content = contents.get(apdu.octets) or content_of(apdu.octets)
            apdu.layout = self._layout(source, FlagLayout(flags & _EITHER_BIT), content, len(octets))
        if flags & (apdu.layout or FlagLayout.STANDARD):
            self._lose(*self._unfinished.hold(source, apdu, len(apdu.octets)))
            return None
        # Segments have no numbers, so only the content shows that a middle one was lost.
        if apdu.segments > 1 and (contents.get(apdu.octets) or content_of(apdu.octets)) is Content.CUT_SHORT:
            self._lose(apdu)
            return None
        return apdu.octets

    def _layout(self, source: int, continuing: FlagLayout, content: Content, size: int) -> FlagLayout:
        """Choose the layout of a segment with one flag set, which means "not last" in the layout `continuing`."""
        proven = self._proven.get(source)
        if content is Content.WHOLE:
            proven = _LAYOUT_BY_CR_BIT[continuing]
            self._proven.put(source, proven)
        elif content is Content.CUT_SHORT and (proven is not FlagLayout.STANDARD or size >= FULL_SEGMENT):
            return continuing
        return proven or FlagLayout.STANDARD

"""Cuts a byte stream into messages, and finds the next message where the stream starts late or has a gap."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rrlp_pcap.arrays import Ints
from rrlp_pcap.carriers.core.spans import Slices
from rrlp_pcap.carriers.ip import proxy
from rrlp_pcap.carriers.supl.ulp_fields import encoded_size

_LONGEST_HEADER = 8
_LONGEST_OPENING = 6  # the most octets that an `opening` pattern reads
FULL_SEGMENT = 1200  # a TCP segment of this size is hardly ever the last of a message


@dataclass(frozen=True, eq=False)
class Framing:
    """How a protocol delimits messages. `opening` is strict enough to recognise it; `header` matches any message."""

    name: str
    opening: re.Pattern[bytes]
    header: re.Pattern[bytes]
    header_size: int
    length_offset: int
    uncounted: int  # octets that the length leaves out
    measure: Callable[[bytes], int | None] | None = None  # the size of the first message by its content, if it is whole

    def end_of_message(self, buffer: bytes, start: int) -> int:
        at = start + self.length_offset
        size = (buffer[at] << 8 | buffer[at + 1]) + self.uncounted
        return start + (size if size > self.header_size else self.header_size)


def _pattern(text: bytes) -> re.Pattern[bytes]:
    return re.compile(text, re.DOTALL)


# Length; version 1.x to 3.x; and at least one half of the session ID.
ULP = Framing(
    "SUPL",
    _pattern(rb"[\x00-\x27].[\x01-\x03][\x00\x01][\x00-\x0f][\x40-\xff]"),
    _pattern(rb"..[\x01-\x03][\x00-\x09]."),
    5,
    0,
    0,
    encoded_size,
)
# Length, then a stream: keep-alive and identity, SCCP, or RSL with its discriminator and channel number.
IPA = Framing(
    "IPA",
    _pattern(rb"[\x00\x01].(?:\xfe[\x00\x01\x04-\x06]|\xfd[\x01-\x12]|[\x00-\x0f][\x02\x03\x08\x09\x0c\x0d].\x01)"),
    _pattern(rb"[\x00-\x3f].[\x00-\x3f\xdd\xee\xfc-\xff]"),
    3,
    0,
    3,
)
# Content type, version and length (RFC 8446, 5.1).
_TLS_RECORD = _pattern(rb"[\x14-\x17]\x03[\x00-\x04][\x00-\x48].")
TLS = Framing("TLS", _TLS_RECORD, _TLS_RECORD, 5, 3, 5)
FRAMINGS = (TLS, ULP, IPA)


def framing_of_whole_messages(payloads: Slices) -> Ints:
    """Return the index in FRAMINGS for each payload that is exactly one recognisable message, and -1 for the others."""
    found, opening = np.full(len(payloads), -1), payloads.u32(0) << 16 | payloads.u16(4)
    for index, framing in enumerate(FRAMINGS):
        is_whole = payloads.u16(framing.length_offset) + framing.uncounted == payloads.size
        if len(rows := np.flatnonzero(is_whole & (payloads.size >= _LONGEST_OPENING))):
            distinct, which = np.unique(opening[rows], return_inverse=True)
            matches = [_recognise(each.to_bytes(_LONGEST_OPENING), FRAMINGS) is framing for each in distinct.tolist()]
            found[rows[np.array(matches)[which]]] = index
    return found


def _recognise(start: bytes, candidates: tuple[Framing, ...]) -> Framing | None:
    for framing in candidates:
        if framing.opening.match(start):
            return framing
    return None


class Framer:
    """Cuts one direction of a stream into messages. `framing` is None until one of the `candidates` is recognised."""

    def __init__(self, candidates: tuple[Framing, ...], at_start: bool) -> None:
        self.framing: Framing | None = None
        self.foreign = False  # the stream starts with none of the candidates
        self.discarded = False  # octets were passed over in search of a message
        self._candidates = candidates
        self._is_aligned = at_start
        self._may_have_proxy_header = True
        self._last_size = 0
        self.part = b""  # the start of an unfinished message
        self.missing = 0  # the octets that this message still lacks, if its header says so

    def align(self, framing: Framing | None) -> None:
        """Note that a message of this framing has just ended."""
        self.framing, self._is_aligned, self._may_have_proxy_header = framing, True, False

    def lose_alignment(self) -> None:
        self.part, self.missing, self._is_aligned = b"", 0, False

    def extend(self, segments: list[bytes]) -> None:
        """Feed full segments that together have fewer octets than are `missing`."""
        self.missing -= sum(map(len, segments))
        self.part, self._last_size = b"".join([self.part, *segments]), len(segments[-1])

    def feed(self, data: bytes) -> list[bytes]:
        """Return the messages that this data completes."""
        buffer, messages, start, self.missing = self.part + data, [], 0, 0
        if self._may_have_proxy_header:
            if (size := proxy.header_size(buffer)) is None:
                self.part = buffer
                return []
            buffer, self._may_have_proxy_header = buffer[size:], False
            self._is_aligned |= size > 0
        if self.framing is None and self._is_aligned:
            self.framing = _recognise(buffer, self._candidates)
            self.foreign = self.framing is None and len(buffer) >= _LONGEST_HEADER
        while start < len(buffer):
            if not self._is_aligned:
                start = self._hunt(buffer, start)
            framing = self.framing
            if framing is None or not self._is_aligned or len(buffer) - start < framing.header_size:
                break
            if not framing.header.match(buffer, start):
                self._is_aligned = False
                continue
            if (end := framing.end_of_message(buffer, start)) != len(buffer):
                end = self._checked_end(framing, buffer, start, end, len(data))
                if end > len(buffer):
                    self.missing = end - len(buffer)
                    break
            messages.append(buffer[start:end])
            start = end
        self.part, self._last_size = buffer[start:], len(data)
        return messages

    def _checked_end(self, framing: Framing, buffer: bytes, start: int, end: int, segment_size: int) -> int:
        """Return where a message ends. Measuring it is slow, so that is done only if its length field looks wrong."""
        if framing.measure is None or framing.header.match(buffer, end):
            return end
        if end > len(buffer) and (segment_size >= FULL_SEGMENT or (self.part and segment_size == self._last_size)):
            return end
        if (size := framing.measure(buffer[start:])) is None:
            return end
        measured = start + size
        return measured if measured == len(buffer) or framing.header.match(buffer, measured) else end

    def _hunt(self, buffer: bytes, start: int) -> int:
        """Return where the next message may start. That is certain if it ends with the buffer or at another header."""
        sure: list[tuple[int, Framing]] = []
        undecided = max(start, len(buffer) - _LONGEST_HEADER)
        for framing in (self.framing,) if self.framing else self._candidates:
            at, limit = start, sure[-1][0] + _LONGEST_HEADER if sure else len(buffer)
            while match := framing.opening.search(buffer, at, limit):
                end = framing.end_of_message(buffer, match.start())
                if end == len(buffer) or (end < len(buffer) and framing.header.match(buffer, end)):
                    sure.append((match.start(), framing))
                    break
                if end + framing.header_size > len(buffer):
                    undecided = min(undecided, match.start())
                at = match.start() + 1
        found = undecided
        if sure:
            found, self.framing = min(sure, key=lambda each: each[0])
            self._is_aligned = True
        self.discarded |= found > start
        return found

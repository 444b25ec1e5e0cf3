"""Cutting a byte stream into messages, and finding the next one where the stream starts late or has a gap."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from rrlp_pcap.carriers.ip import proxy
from rrlp_pcap.carriers.supl.ulp_fields import encoded_size

LONGEST_HEADER = 8
_FULL_SEGMENT = 1200  # a TCP segment of this size is hardly ever the last of a message


@dataclass(frozen=True, eq=False)
class Framing:
    """`opening` is strict, to recognise the protocol by; `header` matches any of its messages."""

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


class Framer:
    """One direction of a stream, in one of the `candidates`. `framing` is None until it is known which."""

    def __init__(self, candidates: tuple[Framing, ...], at_start: bool) -> None:
        self.framing: Framing | None = None
        self.foreign = False
        self.discarded = False
        self._candidates = candidates
        self._in_step = at_start
        self._may_have_proxy_header = True
        self._last_size = 0
        self.part = b""  # what waits for the rest of its message

    @property
    def is_between_messages(self) -> bool:
        return self._in_step and not (self.part or self.discarded or self._may_have_proxy_header)

    def lose_step(self) -> None:
        self.part = b""
        self._in_step = False

    def feed(self, data: bytes) -> list[bytes]:
        """The messages that this data completes. `discarded` is set if octets had to be passed over."""
        buffer, messages, start = self.part + data, [], 0
        if self._may_have_proxy_header:
            if (size := proxy.header_size(buffer)) is None:
                self.part = buffer
                return []
            buffer, self._may_have_proxy_header = buffer[size:], False
            self._in_step |= size > 0
        if self.framing is None and self._in_step:
            self.framing = next((each for each in self._candidates if each.opening.match(buffer)), None)
            self.foreign = self.framing is None and len(buffer) >= LONGEST_HEADER
        while start < len(buffer):
            if not self._in_step:
                start = self._hunt(buffer, start)
            framing = self.framing
            if framing is None or not self._in_step or len(buffer) - start < framing.header_size:
                break
            if not framing.header.match(buffer, start):
                self._in_step = False
                continue
            if (end := framing.end_of_message(buffer, start)) != len(buffer):
                end = self._checked_end(framing, buffer, start, end, len(data))
                if end > len(buffer):
                    break
            messages.append(buffer[start:end])
            start = end
        self.part, self._last_size = buffer[start:], len(data)
        return messages

    def _checked_end(self, framing: Framing, buffer: bytes, start: int, end: int, segment_size: int) -> int:
        """Where a message ends, if its length field may be wrong. Measuring is slow, so it needs a reason."""
        if framing.measure is None or framing.header.match(buffer, end):
            return end
        if end > len(buffer) and (segment_size >= _FULL_SEGMENT or (self.part and segment_size == self._last_size)):
            return end
        if (size := framing.measure(buffer[start:])) is None:
            return end
        measured = start + size
        return measured if measured == len(buffer) or framing.header.match(buffer, measured) else end

    def _hunt(self, buffer: bytes, start: int) -> int:
        """Where the next message may start. It is sure once it ends at the data's end or at another header."""
        sure: list[tuple[int, Framing]] = []
        undecided = max(start, len(buffer) - LONGEST_HEADER)
        for framing in (self.framing,) if self.framing else self._candidates:
            at, limit = start, sure[-1][0] + LONGEST_HEADER if sure else len(buffer)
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
            self._in_step = True
        self.discarded |= found > start
        return found

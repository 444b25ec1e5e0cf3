"""SCTP (RFC 9260): user messages from DATA chunks that may be bundled, fragmented and sent again."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from rrlp_pcap.arrays import Ints, Mask, find
from rrlp_pcap.carriers.core import unsupported
from rrlp_pcap.carriers.core.reassembly import Joiner, Partial, with_messages
from rrlp_pcap.carriers.core.repeats import Seen
from rrlp_pcap.carriers.core.skips import Reason, SkipCounts
from rrlp_pcap.carriers.core.spans import Spans, key_of, zipped

_COMMON_HEADER, _CHUNK_HEADER, _DATA_HEADER = 12, 4, 16
_DATA, _INTERLEAVED_DATA = 0, 64
_BEGINNING, _ENDING = 0x02, 0x01
_TSN_BITS = 32
MOST_CHUNKS, MOST_FRAGMENTS = 2048, 256  # of a packet, and of a message
_Messages = TypeVar("_Messages", bound=Spans)


@dataclass(slots=True)
class _Fragment(Partial):
    octets: bytes
    flags: int


class Retransmissions:
    """Recognises chunks that are sent again. To save memory, it is shown only those that may bear on RRLP."""

    def __init__(self) -> None:
        self._seen = Seen()

    def first_copies(self, messages: _Messages, chunks: Spans) -> _Messages:
        """Drop the messages that came in one of these chunks if it was sent before, and count them."""
        repeated = np.zeros(len(messages), bool)
        if len(messages) and len(chunks):
            rows = np.searchsorted(chunks.ordinal[:-1], messages.ordinal)
            in_chunk = chunks.ordinal[rows] == messages.ordinal
            chunks = chunks.where(rows[in_chunk])
            # Some of the content goes into the key, because hand-made captures often leave every TSN at 0.
            key = key_of(chunks.connection, chunks.i64(4), chunks.i64(36), chunks.i64(chunks.size - 8))
            repeated[in_chunk] = self._seen.before(key)
        return messages.without(repeated, Reason.RETRANSMITTED, "SCTP")


class Sctp(Joiner[_Fragment]):
    def __init__(self, skips: SkipCounts) -> None:
        super().__init__(skips, "SCTP fragments of a message that is not whole")
        self._resent = Retransmissions()

    def user_messages(self, chunks: Spans) -> Spans:
        """Give the user messages, with fragments joined.

        Unfragmented ones that were sent again are still among them.
        """
        if not (is_fragment := _is_fragment(chunks)).any():
            return chunks.after(_DATA_HEADER)
        chunks = self._resent.first_copies(chunks, chunks.where(is_fragment))
        rows, messages = np.flatnonzero(_is_fragment(chunks)), chunks.after(_DATA_HEADER)
        pieces = chunks.where(rows)
        columns = (pieces.connection, pieces.u32(4), pieces.u8(1), pieces.frame, messages.slices(rows).octets())
        joined = [self._join(*each) for each in zipped(*columns)]
        return with_messages(messages, rows, joined, "SCTP", chunks.connection)

    def _join(self, association: int, tsn: int, flags: int, frame: int, octets: bytes) -> bytes | None:
        """Hold a fragment, and return its message if that is now whole.

        The fragments of a message have consecutive TSNs, but one that is sent again comes out of order.
        """

        def key(step: int) -> int:
            return association << _TSN_BITS | (tsn + step) % (1 << _TSN_BITS)

        def reach(direction: int, flag: int) -> int | None:
            for step in range(0, direction * MOST_FRAGMENTS, direction):
                if not (held := self._unfinished.get(key(step))) or held.flags & flag:
                    return step if held else None
            return None

        self._lose(*self._unfinished.hold(key(0), _Fragment(frame, 1, octets, flags), len(octets)))
        if (last := reach(1, _ENDING)) is None or (first := reach(-1, _BEGINNING)) is None:
            return None
        fragments = map(self._unfinished.release, map(key, range(first, last + 1)))
        return b"".join(each.octets for each in fragments if each)


def data_chunks(packets: Spans) -> Spans:
    """Give the DATA chunks of SCTP packets.

    Their `connection` holds the ports and the verification tag, which name one direction of an association on any path.
    """
    rest = packets.seen_as("SCTP").replaced(connection=packets.i64(0)).after(_COMMON_HEADER)
    found, rest = [rest.where(np.empty(0, np.int64))], rest.where(rest.size > 0)
    for _ in range(MOST_CHUNKS):
        if not len(rest):
            break
        header = rest.u32(0)
        is_data, size = header >> 24 == _DATA, header & 0xFFFF
        sound = (size >= np.where(is_data, _DATA_HEADER, _CHUNK_HEADER)) & (size <= rest.size) & (header >= 0)
        rest.skip_where(~sound, Reason.MALFORMED, "SCTP chunk length")
        unsupported.count(rest, sound & (header >> 24 == _INTERLEAVED_DATA), "SCTP I-DATA chunks")
        found.append(rest.first(size).where(is_data & sound))
        padded = size + 3 & ~3
        more = sound & (padded < rest.size)
        rest = rest.where(more).after(padded[more])
        rest = rest.replaced(ordinal=rest.ordinal + 1)
    rest.skip(Reason.UNSUPPORTED, f"more than {MOST_CHUNKS} chunks in an SCTP packet")
    return Spans.merged(found)


def payload_protocols(messages: Spans, chunks: Spans) -> Ints:
    """Give the payload protocol identifier of each user message, or -1 if it came in none of these chunks."""
    return np.append(chunks.u32(12), -1)[find(chunks.ordinal, messages.ordinal)]


def _is_fragment(chunks: Spans) -> Mask:
    return ~chunks.u8(1) & (_BEGINNING | _ENDING) != 0

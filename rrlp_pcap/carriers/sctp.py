"""SCTP (RFC 9260): user messages from DATA chunks that may be bundled, fragmented and sent again."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rrlp_pcap.arrays import Ints, Mask
from rrlp_pcap.carriers.core.ledger import Ledger, Reason
from rrlp_pcap.carriers.core.reassembly import MOST_UNFINISHED, with_messages
from rrlp_pcap.carriers.core.recent import Recent
from rrlp_pcap.carriers.core.spans import Spans, key_of

_COMMON_HEADER, _CHUNK_HEADER, _DATA_HEADER = 12, 4, 16
_DATA = 0
_BEGINNING, _ENDING = 0x02, 0x01
_TSN_BITS = 32
REMEMBERED_CHUNKS = 1 << 16


class _Fragment(NamedTuple):
    octets: bytes
    flags: int
    frame: int


class Sctp:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._fragments: Recent[_Fragment] = Recent(MOST_UNFINISHED)
        self._recent_chunks: Ints = np.empty(0, np.int64)

    def user_messages(self, packets: Spans) -> Spans:
        """Their `connection` holds the ports and verification tag.

        Those name one direction of an association, whichever of its paths is used.
        """
        chunks = _data_chunks(replace(packets.seen_as("SCTP"), connection=packets.i64(0)))
        chunks = chunks.without(self._repeated(chunks), Reason.RETRANSMITTED, "SCTP")
        flags, messages = chunks.u8(1), chunks.after(_DATA_HEADER)
        if not len(rows := np.flatnonzero(~flags & (_BEGINNING | _ENDING))):
            return messages
        fragments = map(_Fragment, messages.where(rows).strings(), flags[rows].tolist(), chunks.frame[rows].tolist())
        joined = map(self._join, chunks.connection[rows].tolist(), chunks.u32(4)[rows].tolist(), fragments)
        return with_messages(messages, rows, list(joined), "SCTP", chunks.connection)

    def finish(self) -> None:
        for fragment in self._fragments.values():
            self._lose(fragment)

    def _repeated(self, chunks: Spans) -> Mask:
        # Some of the content goes into the key, because hand-made captures often leave every TSN at 0.
        key = key_of(chunks.connection, chunks.i64(4), chunks.i64(36), chunks.i64(chunks.size - 8))
        keys = np.concatenate([self._recent_chunks, key])
        self._recent_chunks = keys[-REMEMBERED_CHUNKS:]
        repeated = np.zeros(len(keys), bool)
        if (np.diff(np.sort(keys)) == 0).any():
            order = np.argsort(keys, kind="stable")
            repeated[order[1:]] = (np.diff(keys[order]) == 0) & (np.diff(order) <= REMEMBERED_CHUNKS)
        return repeated[len(keys) - len(key) :]

    def _join(self, association: int, tsn: int, fragment: _Fragment) -> bytes | None:
        """The fragments of a message have consecutive TSNs, but one that is sent again comes out of order."""

        def key(step: int) -> int:
            return association << _TSN_BITS | (tsn + step) % (1 << _TSN_BITS)

        def reach(direction: int, flag: int) -> int | None:
            step = 0
            while (held := self._fragments.get(key(step))) and not held.flags & flag:
                step += direction
            return step if held else None

        self._lose(self._fragments.put(key(0), fragment))
        if (last := reach(1, _ENDING)) is None or (first := reach(-1, _BEGINNING)) is None:
            return None
        return b"".join(self._fragments.pop(key(step)).octets for step in range(first, last + 1))

    def _lose(self, fragment: _Fragment | None) -> None:
        if fragment:
            self._ledger.count(Reason.INCOMPLETE, "SCTP fragments of a message that is not whole", 1, fragment.frame)


def _data_chunks(packets: Spans) -> Spans:
    rest = packets.after(_COMMON_HEADER)
    found = [rest.where(np.empty(0, np.int64))]
    while len(rest := rest.where(rest.size > 0)):
        header = rest.u32(0)
        is_data, size = header >> 24 == _DATA, header & 0xFFFF
        sound = (size >= np.where(is_data, _DATA_HEADER, _CHUNK_HEADER)) & (size <= rest.size) & (header >= 0)
        rest.where(~sound).skip(Reason.MALFORMED, "SCTP chunk length")
        found.append(rest.first(size).where(is_data & sound))
        rest = replace(rest.after(np.where(sound, size + -size % 4, rest.size)), place=rest.place + 1)
    return Spans.merged(found)

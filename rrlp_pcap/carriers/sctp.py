"""SCTP (RFC 9260): user messages from DATA chunks that may be bundled, fragmented and sent again."""

from dataclasses import replace

import numpy as np

from rrlp_pcap.arrays import Ints, Mask
from rrlp_pcap.carriers.ledger import Ledger, Reason
from rrlp_pcap.carriers.reassembly import Reassembly
from rrlp_pcap.carriers.spans import Spans, key_of

_COMMON_HEADER, _CHUNK_HEADER, _DATA_HEADER = 12, 4, 16
_DATA = 0
_BEGINNING, _ENDING = 0x02, 0x01
REMEMBERED_CHUNKS = 1 << 16


class Sctp:
    def __init__(self, ledger: Ledger) -> None:
        self.fragments = Reassembly("SCTP", ledger, modulus=1 << 32)
        self._recent_chunks: Ints = np.empty(0, np.int64)

    def user_messages(self, packets: Spans) -> Spans:
        # Ports and verification tag name one direction of an association, whichever of its paths is used.
        chunks = _data_chunks(replace(packets.seen_as("SCTP"), source=packets.i64(0)))
        chunks = chunks.without(self._repeated(chunks), Reason.RETRANSMITTED, "SCTP")
        flags = chunks.u8(1)
        first, last = flags & _BEGINNING != 0, flags & _ENDING != 0
        return self.fragments.join(chunks.after(_DATA_HEADER), chunks.source, first, last, chunks.u32(4))

    def _repeated(self, chunks: Spans) -> Mask:
        # Some of the content goes into the key, because hand-made captures often leave every TSN at 0.
        key = key_of(chunks.source, chunks.i64(4), chunks.i64(36), chunks.i64(chunks.size - 8))
        keys = np.concatenate([self._recent_chunks, key])
        self._recent_chunks = keys[-REMEMBERED_CHUNKS:]
        repeated = np.zeros(len(keys), bool)
        if (np.diff(np.sort(keys)) == 0).any():
            order = np.argsort(keys, kind="stable")
            repeated[order[1:]] = (np.diff(keys[order]) == 0) & (np.diff(order) <= REMEMBERED_CHUNKS)
        return repeated[len(keys) - len(key) :]


def _data_chunks(packets: Spans) -> Spans:
    rest = packets.after(_COMMON_HEADER)
    found = [rest.where(np.empty(0, np.int64))]
    while len(rest := rest.where(rest.size > 0)):
        size = rest.u16(2)
        smallest = np.where(rest.u8(0) == _DATA, _DATA_HEADER, _CHUNK_HEADER)
        rest = rest.without((size < smallest) | (size > rest.size), Reason.MALFORMED, "SCTP chunk length")
        size = rest.u16(2)
        found.append(rest.first(size).where(rest.u8(0) == _DATA))
        rest = replace(rest.after(size + -size % 4), place=rest.place + 1)
    return Spans.merged(found)

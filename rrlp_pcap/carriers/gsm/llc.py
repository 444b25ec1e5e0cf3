"""LLC UI frames and the tunnelling of messages (TOM) in them (TS 44.064)."""

from functools import cache, reduce
from operator import xor

import numpy as np

from rrlp_pcap.arrays import Array, Mask
from rrlp_pcap.carriers.core.skips import Reason
from rrlp_pcap.carriers.core.spans import Slices, Spans, among

GMM_SAPI, TOM_SAPIS = 1, (2, 8)
UI_FORMAT = 0b110
RRLP_PROTOCOL = 2
HEADER, FCS_SIZE = 3, 3
LONGEST_INFORMATION = 1520  # the most that N201-U can be
UNPROTECTED_COVER = HEADER + 4  # with PM = 0 the FCS covers the header and N202 octets (5.5)
_ENCRYPTED, _PROTECTED = 0x02, 0x01
_POLYNOMIAL, _ALL_ONES = 0xAD85DD, 0xFFFFFF
_WORD = 8


@cache
def _crc_tables() -> Array:
    """Return a table for each octet of a word, with what each of its values adds to the CRC."""
    table, tables = np.arange(256, dtype=np.uint32), []
    for _ in range(_WORD):
        for _ in range(8):
            table = table >> 1 ^ (table & 1) * _POLYNOMIAL
        tables.append(table)
    return np.array(tables[::-1])


def frame_check(covered: bytes) -> bytes:
    """Return the FCS (5.5) of the octets that it covers."""
    crc, table = _ALL_ONES, _crc_tables()[-1]
    for octet in covered:
        crc = crc >> 8 ^ table.item((crc ^ octet) & 0xFF)
    return (crc ^ _ALL_ONES).to_bytes(FCS_SIZE, "little")


def for_signalling(frames: Spans) -> Spans:
    """Return the UI frames for GMM and for TOM."""
    sapi = frames.seen_as("LLC").u8(0) & 0x8F  # the top bit is 0 in every LLC frame
    wanted = among(sapi, (GMM_SAPI, *TOM_SAPIS)) & (frames.u8(1) >> 5 == UI_FORMAT)
    frames = frames.where(wanted & (frames.size > HEADER + FCS_SIZE))
    return frames.without(frames.size > HEADER + LONGEST_INFORMATION + FCS_SIZE, Reason.MALFORMED, "LLC frame length")


def contents(frames: Spans) -> tuple[Spans, Spans]:
    """Return the GMM messages and the RRLP PDUs in UI frames. Ciphered frames that could be RRLP are counted."""
    is_tom, ciphered = frames.u8(0) & 0x0F != GMM_SAPI, frames.u8(2) & _ENCRYPTED != 0
    # Some probes decipher a frame but leave its E bit set; a correct FCS shows that they are readable.
    sound = _check_holds(frames)
    frames.skip_where(is_tom & ~sound & ciphered, Reason.ENCRYPTED, "ciphered LLC frames on a TOM SAPI")
    frames.skip_where(~sound & ~ciphered, Reason.MALFORMED, "LLC frame check sequence")
    information = frames.first(frames.size - FCS_SIZE).after(HEADER)
    return information.where(sound & ~is_tom).seen_as("GMM"), _rrlp(information.where(sound & is_tom))


def _rrlp(envelopes: Spans) -> Spans:
    envelopes = envelopes.seen_as("TOM").where(envelopes.u8(0) & 0x0F == RRLP_PROTOCOL)
    envelopes = envelopes.without(envelopes.u8(0) >> 4 >= envelopes.size, Reason.MALFORMED, "TOM header length")
    return envelopes.after(1 + (envelopes.u8(0) >> 4))


def _check_holds(frames: Slices) -> Mask:
    """Tell whether each frame's FCS is right. All frames are worked on together, a word at a time."""
    size = frames.size - FCS_SIZE
    covered = np.where(frames.u8(2) & _PROTECTED, size, np.minimum(size, UNPROTECTED_COVER))
    order = np.argsort(-covered.astype(np.int16), kind="stable")  # so the frames that go on are always the first
    start, bits = frames.start[order], 8 * covered[order].astype(np.uint64)
    crc = np.full(len(frames), _ALL_ONES, np.uint64)
    longer_than = len(frames) - np.cumsum(np.bincount(covered))
    for offset in range(0, len(longer_than) - 1, _WORD):
        rows = slice(longer_than[offset])
        # A frame's last word may be short. It is filled with leading zeros, which add nothing.
        taken = np.minimum(bits[rows] - 8 * offset, 64)
        words = (frames.batch.items(start[rows] + offset, "<u8") ^ crc[rows]) << 64 - taken
        octets = words.astype("<u8", copy=False).view(np.uint8).reshape(-1, _WORD).T
        crc[rows] = crc[rows] >> taken ^ reduce(xor, map(np.take, _crc_tables(), octets))
    holds = np.empty(len(frames), bool)
    holds[order] = crc ^ _ALL_ONES == frames.u24_little(size)[order]
    return holds

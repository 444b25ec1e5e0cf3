"""Reads session IDs, subscribers, cells, requests and positions from the fields of ULP messages."""

import struct
from functools import cached_property

import numpy as np

from rrlp_pcap.arrays import Ints, Texts, find, per_distinct
from rrlp_pcap.carriers.core.connections import Cell
from rrlp_pcap.carriers.core.spans import key_of, zipped
from rrlp_pcap.carriers.gsm import identity
from rrlp_pcap.codec.assistance_request import requested_elements
from rrlp_pcap.codec.columns import Columns
from rrlp_pcap.codec.decoder import dissect
from rrlp_pcap.codec.rows import Rows
from rrlp_pcap.codec.schema import UNKNOWN_PREFIX

MODULE, PDU_TYPE = "ulp", "ULP-PDU"
# The module has no extension additions, so those of version 2 are known by their index.
_IMEI = _VERSION_2_CELL = f"{UNKNOWN_PREFIX}0"
_LTE_CELL = "0010"  # the third alternative of Ver2-CellInfo-extension
_BITS_PER_READ = 32
# In the order of the bits of TS 49.031, whose names for the elements the tables use.
_REQUEST_FLAGS = """almanac utcModel ionosphericModel navigationModel dgpsCorrections referenceLocation referenceTime
acquisitionAssistance realTimeIntegrity"""


class SessionIds:
    """The two halves of each message's session ID. A half's key is a hash of its bits, or 0 if it is absent."""

    def __init__(self, decoded: Columns, fields: Rows) -> None:
        self._pdus = decoded.roots[0].pdus
        self._slp_start, self._end = fields.position_of("SlpSessionID"), fields.position_of("UlpMessage")
        set_end = np.where(self._slp_start < 0, self._end, self._slp_start)
        self.set_key = self._key(fields.position_of("SetSessionID"), set_end)
        self.number = np.nan_to_num(fields.numbers("SetSessionID.sessionId"), nan=-1).astype(np.int64)

    @cached_property
    def slp_key(self) -> Ints:
        return self._key(self._slp_start, self._end)

    def _key(self, start: Ints, end: Ints) -> Ints:
        key, rows = np.zeros(len(start), np.int64), np.flatnonzero((start >= 0) & (end > start))
        position, left = start[rows], (end - start)[rows]
        while len(rows):
            key[rows] = key_of(key[rows], self._pdus.numbers(position, np.minimum(left, _BITS_PER_READ)))
            more = left > _BITS_PER_READ
            rows, position, left = rows[more], position[more] + _BITS_PER_READ, left[more] - _BITS_PER_READ
        return key


def encoded_size(octets: bytes) -> int | None:
    """Return the size of the ULP message that starts here, whatever its length field says; None if it is cut short."""
    found = dissect(octets, PDU_TYPE, module=MODULE)
    if found.error:
        return None
    # The only remark on the message as a whole is that on its trailing octets.
    return next((each.bit_offset // 8 for each in found.remarks if each.bit_offset and not each.path), len(octets))


def subscribers(decoded: Columns, rows: Ints) -> dict[str, Texts]:
    """Return the IMSI, MSISDN and IMEI in the session IDs of some messages. ULP codes all three as TBCD."""
    found = {}
    for name, field in (("imsi", "imsi"), ("msisdn", "msisdn"), ("imei", _IMEI)):
        for column in decoded.at(f"SETId.{field}"):
            assert column.value is not None
            assert column.width is not None
            occurrence = find(column.pdu, rows)
            present = occurrence[occurrence >= 0]
            found[name] = np.full(len(rows), None)
            octets = column.pdus.strings(column.value[present], column.width[present])
            found[name][occurrence >= 0] = list(map(identity.tbcd_imsi, octets))
    return found


def cells(fields: Rows) -> Texts:
    """Return the cell of each LocationId. WCDMA gives no area code, and LTE gives that of the tracking area."""
    found = np.full(len(fields), None)
    if fields.may_have(address := f"CellInfo.{_VERSION_2_CELL}"):
        found = per_distinct(fields.strings(address), _lte_cell)
    for kind, names in (("Gsm", "MCC MNC LAC CI"), ("Wcdma", "MCC MNC LAC UC")):
        if fields.may_have(f"{kind}CellInformation"):
            codes = np.column_stack([fields.numbers(f"{kind}CellInformation.ref{name}") for name in names.split()])
            rows = np.flatnonzero((codes[:, 0] > 0) & (codes[:, 3] >= 0))  # a client without a cell sends MCC 0
            numbers = np.nan_to_num(codes[rows], nan=-1).astype(np.int64)
            for row, (mcc, mnc, area, cell) in zipped(rows, numbers):
                found[row] = (f"{mcc:03}", f"{mnc:02}", None if area < 0 else area, cell)
    return found


def _lte_cell(octets: bytes | None) -> Cell | None:
    """Read the start of LteCellInformation, in unaligned PER."""
    bits = "".join(f"{octet:08b}" for octet in (octets or b"")[:16])
    if not bits.startswith(_LTE_CELL) or len(bits) < 73:
        return None
    # Two extension bits and four presence bits come before that of the MCC.
    mnc_at = 11 + 12 * (bits[10] == "1")
    cell_at = mnc_at + 1 + 4 * (2 + int(bits[mnc_at]))
    area_at = cell_at + 28 + 9  # after the cell identity and the physical cell identity
    if len(bits) < area_at + 16:
        return None
    mcc, mnc = (
        "".join(str(int(bits[at : at + 4], 2)) for at in range(start, end, 4))
        for start, end in ((11, mnc_at), (mnc_at + 1, cell_at))
    )
    return mcc or None, mnc, int(bits[area_at : area_at + 16], 2), int(bits[cell_at : cell_at + 28], 2)


def timestamps(fields: Rows) -> Texts:
    """Return the UTCTime of each position, as text."""
    return per_distinct(fields.strings("Position.timestamp"), lambda packed: packed and _characters(packed))


def _characters(packed: bytes) -> str:
    """Unpack the characters, which have 7 bits each in unaligned PER."""
    bits = int.from_bytes(packed)
    return "".join(chr(bits >> shift & 0x7F) for shift in range(8 * len(packed) - 7, -1, -7)).rstrip("\0")


def requested(fields: Rows) -> Texts:
    flags = [fields.numbers(f"RequestedAssistData.{name}Requested") == 1 for name in _REQUEST_FLAGS.split()]
    return requested_elements(np.packbits(np.column_stack(flags), axis=1, bitorder="little"))


def shapes(fields: Rows) -> Texts:
    """Return each position as the shape of TS 23.032 that holds the same codes."""
    names = """latitudeSign latitude longitude uncertainty.uncertaintySemiMajor uncertainty.uncertaintySemiMinor
    uncertainty.orientationMajorAxis confidence altitudeInfo.altitudeDirection altitudeInfo.altitude
    altitudeInfo.altUncertainty"""
    codes = np.column_stack([fields.numbers(f"PositionEstimate.{name}") for name in names.split()])
    found = np.full(len(fields), None)
    rows = np.flatnonzero(~np.isnan(codes[:, 2]))
    present, numbers = ~np.isnan(codes[rows][:, [3, 8]]), np.nan_to_num(codes[rows]).astype(np.int64)
    for row, (has_ellipse, has_altitude), each in zipped(rows, present, numbers):
        south, lat, lon, major, minor, angle, confidence, depth, height, vertical = each
        point = (south << 23 | lat).to_bytes(3) + lon.to_bytes(3, signed=True)
        altitude, ellipse = struct.pack(">H", depth << 15 | height), bytes([major, minor, angle])
        if has_ellipse and has_altitude:
            found[row] = b"\x90" + point + altitude + ellipse + bytes([vertical, confidence])
        elif has_ellipse:
            found[row] = b"\x30" + point + ellipse + bytes([confidence])
        else:
            found[row] = b"\x80" + point + altitude if has_altitude else b"\x00" + point
    return found

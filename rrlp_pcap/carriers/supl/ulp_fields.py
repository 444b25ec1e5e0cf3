"""What the fields of ULP messages say: identities, cells, requests and positions."""

import struct
from zlib import crc32

import numpy as np

from rrlp_pcap.arrays import Ints, Texts, is_set, per_distinct
from rrlp_pcap.carriers.core.connections import Cell
from rrlp_pcap.carriers.core.spans import key_of
from rrlp_pcap.carriers.gsm import identity
from rrlp_pcap.codec.assistance_request import requested_elements
from rrlp_pcap.codec.decoder import dissect
from rrlp_pcap.codec.rows import Rows
from rrlp_pcap.codec.schema import UNKNOWN_PREFIX

MODULE, PDU_TYPE = "ulp", "ULP-PDU"
# The module has no extension additions, so those of version 2 are known by their index.
_IMEI = _VERSION_2_CELL = f"{UNKNOWN_PREFIX}0"
_LTE_CELL = "0010"  # the third alternative of Ver2-CellInfo-extension
_SET_IDS = ("msisdn", "mdn", "min", "imsi", "nai", "iPAddress.ipv4Address", "iPAddress.ipv6Address", _IMEI)
# In the order of the bits of TS 49.031, whose names for the elements we use.
_REQUEST_FLAGS = """almanac utcModel ionosphericModel navigationModel dgpsCorrections referenceLocation referenceTime
acquisitionAssistance realTimeIntegrity"""


def encoded_size(octets: bytes) -> int | None:
    """The size of the ULP message that these octets start with, whatever its length field says; None if it is cut."""
    found = dissect(octets, PDU_TYPE, module=MODULE)
    if found.error:
        return None
    # The only remark on the message as a whole is that on its trailing octets.
    return next((each.bit_offset // 8 for each in found.remarks if each.bit_offset and not each.path), len(octets))


def subscribers(fields: Rows, rows: Ints) -> dict[str, Texts]:
    """The IMSI, MSISDN and IMEI in the session IDs of these rows, which are in order. ULP codes all three as TBCD."""
    chosen = fields.where(np.isin(np.arange(len(fields)), rows))
    return {
        name: per_distinct(chosen.strings(f"SETId.{field}"), lambda octets: octets and identity.tbcd_imsi(octets))
        for name, field in (("imsi", "imsi"), ("msisdn", "msisdn"), ("imei", _IMEI))
        if fields.may_have(f"SETId.{field}")
    }


def cells(fields: Rows) -> Texts:
    """The cell of each LocationId. WCDMA gives no area code, and LTE gives that of the tracking area."""
    found = np.full(len(fields), None)
    if fields.may_have(address := f"CellInfo.{_VERSION_2_CELL}"):
        found = per_distinct(fields.strings(address), _lte_cell)
    for kind, names in (("Gsm", "MCC MNC LAC CI"), ("Wcdma", "MCC MNC LAC UC")):
        if fields.may_have(f"{kind}CellInformation"):
            codes = np.column_stack([fields.numbers(f"{kind}CellInformation.ref{name}") for name in names.split()])
            rows = np.flatnonzero((codes[:, 0] > 0) & (codes[:, 3] >= 0))  # a client without a cell sends MCC 0
            numbers = np.nan_to_num(codes[rows], nan=-1).astype(np.int64)
            for row, (mcc, mnc, area, cell) in zip(rows.tolist(), numbers.tolist(), strict=True):
                found[row] = (f"{mcc:03}", f"{mnc:02}", None if area < 0 else area, cell)
    return found


def _lte_cell(octets: bytes | None) -> Cell | None:
    """Reads the start of LteCellInformation, in unaligned PER."""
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
    """The UTCTime of each position, as text."""
    return per_distinct(fields.strings("Position.timestamp"), lambda packed: packed and _characters(packed))


def _characters(packed: bytes) -> str:
    """Unaligned PER gives each character 7 bits."""
    bits = int.from_bytes(packed)
    return "".join(chr(bits >> shift & 0x7F) for shift in range(8 * len(packed) - 7, -1, -7)).rstrip("\0")


def slp_keys(fields: Rows) -> Ints:
    """A key for the server's half of the session ID; 0 where there is none."""
    names = ("SlpSessionID.sessionID", *(f"SlpSessionID.slpId.iPAddress.ipv{version}Address" for version in (4, 6)))
    parts = zip(*map(fields.strings, names), fields.strings("SlpSessionID.slpId.fqdn"), strict=True)
    return np.array([crc32(repr(each).encode()) + 1 if each[0] else 0 for each in parts], np.int64)


def set_keys(fields: Rows) -> Ints:
    """A key for the handset's identity, whichever kind it has."""
    key = np.zeros(len(fields), np.int64)
    for kind, name in enumerate(_SET_IDS):
        if fields.may_have(f"SETId.{name}"):
            octets = fields.strings(f"SETId.{name}")
            given = is_set(octets)
            key[given] = key_of(kind, np.fromiter(map(crc32, octets[given].tolist()), np.int64))
    return key


def requested(fields: Rows) -> Texts:
    flags = [fields.numbers(f"RequestedAssistData.{name}Requested") == 1 for name in _REQUEST_FLAGS.split()]
    return requested_elements(np.packbits(np.column_stack(flags), axis=1, bitorder="little"))


def shapes(fields: Rows) -> Texts:
    """Each position as the shape of TS 23.032 that holds the same codes."""
    names = """latitudeSign latitude longitude uncertainty.uncertaintySemiMajor uncertainty.uncertaintySemiMinor
    uncertainty.orientationMajorAxis confidence altitudeInfo.altitudeDirection altitudeInfo.altitude
    altitudeInfo.altUncertainty"""
    codes = np.column_stack([fields.numbers(f"PositionEstimate.{name}") for name in names.split()])
    found = np.full(len(fields), None)
    rows = np.flatnonzero(~np.isnan(codes[:, 2]))
    present, numbers = ~np.isnan(codes[rows][:, [3, 8]]), np.nan_to_num(codes[rows]).astype(np.int64)
    for row, (has_ellipse, has_altitude), each in zip(rows.tolist(), present.tolist(), numbers.tolist(), strict=True):
        south, lat, lon, major, minor, angle, sure, depth, height, vertical = each
        point = (south << 23 | lat).to_bytes(3) + lon.to_bytes(3, signed=True)
        altitude, ellipse = struct.pack(">H", depth << 15 | height), bytes([major, minor, angle])
        if has_ellipse and has_altitude:
            found[row] = b"\x90" + point + altitude + ellipse + bytes([vertical, sure])
        elif has_ellipse:
            found[row] = b"\x30" + point + ellipse + bytes([sure])
        else:
            found[row] = b"\x80" + point + altitude if has_altitude else b"\x00" + point
    return found

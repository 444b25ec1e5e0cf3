"""SUPL (OMA ULP 1.0 and 2.0): its sessions, its own messages, and the RRLP in them."""

import struct
from collections.abc import Callable
from dataclasses import replace
from zlib import crc32

import numpy as np

from rrlp_pcap.arrays import Ints, Mask, Texts, is_set, objects, per_distinct
from rrlp_pcap.carriers import identity
from rrlp_pcap.carriers.core.connections import Connection, KeySpace, Step
from rrlp_pcap.carriers.core.ledger import Reason
from rrlp_pcap.carriers.core.spans import UPLINK, Spans, Window, key_of
from rrlp_pcap.carriers.core.traffic import Collector, Event
from rrlp_pcap.codec.assistance_request import requested_elements
from rrlp_pcap.codec.batch import decode_batch
from rrlp_pcap.codec.rows import Rows
from rrlp_pcap.codec.schema import UNKNOWN_PREFIX

MODULE, PDU_TYPE = "ulp", "ULP-PDU"
_VERSION_2_MESSAGES = "triggered_start triggered_response triggered_stop notify notify_response set_init report"
_EVENTS: dict[str | None, str] = {
    "msSUPLINIT": "supl_init",
    "msSUPLSTART": "supl_start",
    "msSUPLRESPONSE": "supl_response",
    "msSUPLPOSINIT": "supl_pos_init",
    "msSUPLPOS": "supl_pos",
    "msSUPLEND": Event.SUPL_END.value,
    "msSUPLAUTHREQ": "supl_auth_req",
    "msSUPLAUTHRESP": "supl_auth_resp",
}
_EVENTS |= {f"{UNKNOWN_PREFIX}{index}": f"supl_{name}" for index, name in enumerate(_VERSION_2_MESSAGES.split())}
_OPENING = ("supl_start", "supl_triggered_start", "supl_set_init")
_DIFFERENT_IN_VERSION_1 = ("supl_auth_req", "supl_auth_resp")
_OTHER_PAYLOADS = {"tia801payload": "TIA-801", "rrcPayload": "RRC", f"{UNKNOWN_PREFIX}0": "LPP"}
_SET_IDS = ("msisdn", "mdn", "min", "imsi", "nai", "iPAddress.ipv4Address", "iPAddress.ipv6Address")
# In the order of the bits of TS 49.031, whose names for the elements we use.
_REQUEST_FLAGS = """almanac utcModel ionosphericModel navigationModel dgpsCorrections referenceLocation referenceTime
acquisitionAssistance realTimeIntegrity"""


def is_ulp(messages: Window) -> Mask:
    """Whether each starts with its own length and a version."""
    return (messages.u16(0) == messages.size) & np.isin(messages.u16(2), (0x0100, 0x0200, 0x0201))


def read(messages: Spans, link_of: Callable[[int], str], collector: Collector) -> None:
    """Read ULP messages, whose `connection` is a key for the transport that `link_of` describes by row."""
    if not len(messages):
        return
    decoded = decode_batch(messages.seen_as("SUPL").strings(), PDU_TYPE, MODULE)
    fields = Rows(decoded, PDU_TYPE, failed="trust")
    event = per_distinct(fields.names("UlpMessage"), lambda name: _EVENTS.get(name, "supl_unknown"))
    broken = decoded.failed & ~_among(event, _DIFFERENT_IN_VERSION_1)
    for row in np.flatnonzero(broken).tolist():
        messages.batch.skip(messages.frame[row : row + 1], Reason.MALFORMED, f"SUPL {decoded.errors[row].path}")
    payload = fields.names("PosPayLoad")
    for name, protocol in _OTHER_PAYLOADS.items():
        messages.where(payload == name).skip(Reason.UNSUPPORTED, f"{protocol} in SUPL")

    from_handset = _among(event, (*_OPENING, "supl_pos_init"))
    messages = replace(
        messages,
        direction=np.where(from_handset, UPLINK, messages.direction),
        connection=_sessions(messages, fields, event, link_of, collector),
    )
    rrlp = fields.strings("PosPayLoad.rrlpPayload")
    # A SUPL POS with RRLP in it is a message, and needs no event as well.
    told = ~broken & ~((event == "supl_pos") & is_set(rrlp))
    method = fields.names("PosMethod")
    other_payload = per_distinct(payload, _OTHER_PAYLOADS.get)
    detail = np.where(is_set(method), method, other_payload)
    more = {
        "cause": fields.names("StatusCode"),
        "detail": detail,
        "requested": _requested(fields),
        "shape": _shapes(fields),
    }
    collector.add_events(messages.where(told), event[told], **{name: column[told] for name, column in more.items()})
    collector.add_pdus(messages.where(is_set(rrlp)), rrlp[is_set(rrlp)])


def _among(names: Texts, wanted: tuple[str, ...]) -> Mask:
    return np.isin(names, objects(wanted))


def _sessions(messages: Spans, fields: Rows, event: Texts, link_of: Callable[[int], str], collector: Collector) -> Ints:
    """A session is a transport and the handset's half of the session ID; the number alone repeats."""
    number = np.nan_to_num(fields.numbers("SetSessionID.sessionId"), nan=-1).astype(np.int64)
    imsi = fields.strings("SETId.imsi")
    key = key_of(KeySpace.SUPL, messages.connection, number, _set_keys(fields, imsi))
    step = np.select([_among(event, _OPENING), event == Event.SUPL_END], [Step.OPEN, Step.CLOSE], Step.USE)

    def create(row: int) -> Connection:
        digits = imsi[row] and identity.tbcd_imsi(imsi[row])
        return Connection("supl", f"session {number[row]} on {link_of(row)}", imsi=digits)

    return collector.connections.track(messages.place, key, step, create)


def _set_keys(fields: Rows, imsi: Texts) -> Ints:
    """A key for the handset's identity, whichever kind it has."""
    key = np.zeros(len(fields), np.int64)
    for kind, name in enumerate(_SET_IDS):
        if fields.may_have(f"SETId.{name}"):
            octets = imsi if name == "imsi" else fields.strings(f"SETId.{name}")
            given = is_set(octets)
            key[given] = key_of(kind, np.fromiter(map(crc32, octets[given].tolist()), np.int64))
    return key


def _requested(fields: Rows) -> Texts:
    flags = [fields.numbers(f"RequestedAssistData.{name}Requested") == 1 for name in _REQUEST_FLAGS.split()]
    return requested_elements(np.packbits(np.column_stack(flags), axis=1, bitorder="little"))


def _shapes(fields: Rows) -> Texts:
    """Each position as the shape of TS 23.032 that holds the same codes."""
    names = """latitudeSign latitude longitude uncertainty.uncertaintySemiMajor uncertainty.uncertaintySemiMinor
    uncertainty.orientationMajorAxis confidence altitudeInfo.altitudeDirection altitudeInfo.altitude
    altitudeInfo.altUncertainty"""
    codes = np.column_stack([fields.numbers(f"PositionEstimate.{name}") for name in names.split()])
    shapes = np.full(len(fields), None)
    rows = np.flatnonzero(~np.isnan(codes[:, 2]))
    present, numbers = ~np.isnan(codes[rows][:, [3, 8]]), np.nan_to_num(codes[rows]).astype(np.int64)
    for row, (has_ellipse, has_altitude), each in zip(rows.tolist(), present.tolist(), numbers.tolist(), strict=True):
        south, lat, lon, major, minor, angle, sure, depth, height, vertical = each
        point = (south << 23 | lat).to_bytes(3) + lon.to_bytes(3, signed=True)
        altitude, ellipse = struct.pack(">H", depth << 15 | height), bytes([major, minor, angle])
        if has_ellipse and has_altitude:
            shapes[row] = b"\x90" + point + altitude + ellipse + bytes([vertical, sure])
        elif has_ellipse:
            shapes[row] = b"\x30" + point + ellipse + bytes([sure])
        else:
            shapes[row] = b"\x80" + point + altitude if has_altitude else b"\x00" + point
    return shapes

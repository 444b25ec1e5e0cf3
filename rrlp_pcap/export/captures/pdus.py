"""Writes whole PDUs as Wireshark's exported PDUs, between made-up addresses and without identities.

Outcomes and findings also depend on what the carriers showed, such as an abort or the end of the capture. That is
written between the PDUs as records, which `carriers/extracted.py` reads.
"""

import json
import struct
from collections import defaultdict
from collections.abc import Iterator
from ipaddress import IPv4Address
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from rrlp_pcap.carriers.core.flow import PATH, Flow
from rrlp_pcap.carriers.core.skips import HARMLESS
from rrlp_pcap.carriers.core.spans import UNKNOWN_DIRECTION, UPLINK
from rrlp_pcap.carriers.core.traffic import Records, Summary, Traffic
from rrlp_pcap.carriers.exported import STATED_DIRECTIONS, Tag
from rrlp_pcap.carriers.extracted import DISSECTOR, EVENT_TEXTS, MARK, VERSION
from rrlp_pcap.codec.umts.headers import message_name
from rrlp_pcap.codec.umts.syntaxes import Syntax, members_named, pycrate_value
from rrlp_pcap.export.captures.comments import printable_line
from rrlp_pcap.inputs import blocks
from rrlp_pcap.inputs.frames import LinkType
from rrlp_pcap.tables.calls.legs import Sighting

_NETWORK, _HANDSETS = IPv4Address("192.0.2.1"), IPv4Address("198.51.100.0")  # both for documentation (RFC 5737)
_HOSTS, _FIRST_PORT, _UDP = 254, 1024, 3

EXPORTED_INTERFACE = blocks.interface(LinkType.EXPORTED_PDU, 0, [blocks.NANOSECONDS])
ExportedPdu = tuple[int | None, bytes]  # its time in ns, and its tags and content


class _Frame(NamedTuple):
    """A frame to write. `file`, `number` and `ordinal` say where its content was in the original capture."""

    time_ns: int
    flow: int = 0
    direction: int = UNKNOWN_DIRECTION
    file: int = 0
    number: int = 0
    ordinal: int = 0
    dissector: str = ""
    data: bytes = b""

    def with_record(self, kind: str, **items: Any) -> "_Frame":
        """Return this frame with a record as its content. Items without a value are left out."""
        given = {name: _printable(value) for name, value in items.items() if value is not None and value is not False}
        return self._replace(dissector=DISSECTOR, data=json.dumps({MARK: VERSION, "record": kind, **given}).encode())


def write_pdus(traffic: Traffic, flows: set[int], output: BinaryIO) -> list[int]:
    """Write the flows with these numbers, and return the frames of the messages that were left out.

    Those are PCAP messages that do not decode, so that an identity might hide in them, and messages with
    deciphering keys.
    """
    left_out: list[int] = []
    pdus = list(_pdus(traffic, flows, left_out))
    frames = sorted([*pdus, *_events(traffic, flows, pdus)], key=lambda frame: frame.ordinal)
    frames = list(_with_flows(traffic.flows, flows, _with_losses(traffic, frames)))
    start, end = capture_bounds(traffic.summary)
    output.write(bytes(blocks.section()) + bytes(EXPORTED_INTERFACE))
    for time_ns, data in (start, *map(_exported, frames), end):
        output.write(bytes(blocks.packet(0, time_ns, data, len(data))))
    return left_out


def capture_bounds(summary: Summary) -> list[ExportedPdu]:
    """Return two records, with the times at which the capture started and ended."""
    times_ns = np.array([summary.first_time, summary.last_time], "datetime64[ns]").view(np.int64).tolist()
    bounds = zip(("start", "end"), times_ns, strict=True)
    return [_exported(_Frame(time_ns).with_record("capture", at=name)) for name, time_ns in bounds]


def _exported(frame: _Frame) -> ExportedPdu:
    return None if frame.time_ns < 0 else frame.time_ns, _tags(frame) + frame.data


def _empty_frames(traffic: Traffic, records: Records, flows: set[int]) -> Iterator[tuple[int, _Frame]]:
    """Yield each row that belongs to the chosen flows, with a frame that has its time and origin but no content."""
    flow = np.array([each.number for each in traffic.flows], np.int64)[records.connection]
    columns = (records.time.view(np.int64), flow, records.direction, records.file, records.frame, records.ordinal)
    for row, values in enumerate(zip(*(column.tolist() for column in columns), strict=True)):
        if values[1] in flows:
            yield row, _Frame(*values)


def _pdus(traffic: Traffic, flows: set[int], left_out: list[int]) -> Iterator[_Frame]:
    for row, frame in _empty_frames(traffic, traffic.pdus, flows):
        pdu, syntax = traffic.pdus.octets[row], traffic.pdus.syntax[row]
        try:
            yield frame._replace(dissector=syntax or "rrlp", data=_without_identities(pdu, syntax))
        except ValueError:
            left_out.append(frame.number)


def _without_identities(pdu: bytes, syntax: Syntax | None) -> bytes:
    """Return a PDU with PCAP's identities as zeros. Raises ValueError for keys, or for PCAP that does not decode.

    The positioning messages of RRLP and RRC have no identities.
    """
    if syntax == Syntax.DL_DCCH and message_name(pdu, syntax) == "downlinkDirectTransfer":
        raise ValueError("it holds deciphering keys")
    for identity in members_named(pycrate_value(pdu, syntax), "IMSI", "IMEI") if syntax == Syntax.PCAP else ():
        pdu = pdu.replace(identity, bytes(len(identity)))
    return pdu


def _events(traffic: Traffic, flows: set[int], pdus: list[_Frame]) -> Iterator[_Frame]:
    events, with_pdu = traffic.events, {(each.flow, each.ordinal) for each in pdus}
    for row, frame in _empty_frames(traffic, events, flows):
        texts = {name: getattr(events, name)[row] for name in EVENT_TEXTS}
        shape = events.shape[row].hex() if events.shape[row] else None
        yield frame.with_record("event", **texts, shape=shape, with_last_pdu=(frame.flow, frame.ordinal) in with_pdu)


def _with_losses(traffic: Traffic, frames: list[_Frame]) -> list[_Frame]:
    """Put a record where frames could not be read, because the rules blame nobody for what may be missing there."""
    inputs, following = traffic.summary.inputs, defaultdict(list)
    files, numbers = np.array([(each.file, each.number) for each in frames], np.int64).reshape(-1, 2).T
    for loss in traffic.summary.skipped if frames else ():
        # Damage behind a file's last frame is only where the file ends.
        if loss.reason in HARMLESS or loss.first_frame > inputs[loss.file].last_frame or loss.file not in files:
            continue
        own = np.flatnonzero(files == loss.file)
        before = own[numbers[own] <= loss.first_frame]
        neighbour = frames[before[-1] if len(before) else own[0]]
        items = {"reason": loss.reason, "frames": loss.frames, "first_frame": loss.first_frame}
        record = neighbour.with_record("loss", **items, with_last_pdu=neighbour.number == loss.first_frame)
        following[before[-1] if len(before) else own[0] - 1].append(record)
    return [*following[-1], *(each for row, frame in enumerate(frames) for each in (frame, *following.get(row, ())))]


def _with_flows(flows: list[Flow], chosen: set[int], frames: list[_Frame]) -> Iterator[_Frame]:
    """Put a record that describes each flow before its first frame."""
    waiting, seen = {each.number: each for each in flows if each.number in chosen}, set()
    nearest: dict[int, int] = {}  # for each call, the rank of its interface nearest to the node that asks
    for each in waiting.values():
        nearest[each.call] = min(_rank(each), nearest.get(each.call, len(PATH)))
    for frame in frames:
        if flow := waiting.pop(frame.flow, None):
            # Only a handover gives one call a second connection on the interface of the node that asks.
            by_handover = _rank(flow) == nearest[flow.call] and (flow.call, flow.interface) in seen
            seen.add((flow.call, flow.interface))
            items = {name: getattr(flow, name) for name in ("number", "carrier", "interface", "method", "group")}
            yield frame.with_record("flow", **items, by_handover=by_handover, one_way=flow.is_one_way)
        yield frame


def _rank(flow: Flow) -> int:
    return PATH.index(flow.interface) if flow.interface in PATH else 0


def _printable(value: Any) -> Any:
    return printable_line(value) if isinstance(value, str) else value


def _tags(frame: _Frame) -> bytes:
    values = {Tag.DISSECTOR: frame.dissector.encode() + bytes(-len(frame.dissector) % 4)}
    if frame.flow:
        values |= _addresses(frame) | {Tag.ORIGINAL_FRAME: frame.number.to_bytes(4)}
    if frame.direction in STATED_DIRECTIONS:
        values[Tag.DIRECTION] = STATED_DIRECTIONS[frame.direction].to_bytes(4)
    return b"".join(struct.pack(">HH", tag, len(value)) + value for tag, value in (values | {Tag.END: b""}).items())


def _addresses(frame: _Frame) -> dict[Tag, bytes]:
    """Return the tags of a frame's two ends. Each flow has its own address and port for the handset."""
    turn, host = divmod(frame.flow - 1, _HOSTS)
    ends = [(_HANDSETS + 1 + host, _FIRST_PORT + turn), (_NETWORK, _FIRST_PORT)]
    is_uplink = frame.direction == UPLINK
    if frame.direction == UNKNOWN_DIRECTION and frame.dissector == "rrlp":
        is_uplink = not Sighting(0, frame.data).is_request
    (source, source_port), (target, target_port) = ends if is_uplink else ends[::-1]
    return {
        Tag.IPV4_SOURCE: source.packed,
        Tag.IPV4_DESTINATION: target.packed,
        Tag.PORT_TYPE: _UDP.to_bytes(4),
        Tag.SOURCE_PORT: source_port.to_bytes(4),
        Tag.DESTINATION_PORT: target_port.to_bytes(4),
    }

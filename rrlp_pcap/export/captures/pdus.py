"""Whole PDUs alone, as Wireshark's exported PDUs, between made-up addresses."""

import struct
from ipaddress import IPv4Address
from typing import BinaryIO

from rrlp_pcap.carriers.exported import Tag
from rrlp_pcap.codec.umts.syntaxes import Syntax, members_named, pycrate_value
from rrlp_pcap.inputs import blocks
from rrlp_pcap.inputs.frames import LinkType
from rrlp_pcap.tables.source import TableSource

_NETWORK, _HANDSETS = IPv4Address("192.0.2.1"), IPv4Address("198.51.100.0")  # both for documentation (RFC 5737)
_HOSTS, _FIRST_PORT, _UDP = 254, 1024, 3


def write_pdus(capture: TableSource, output: BinaryIO) -> list[int]:
    """Returns the frames of the messages left out: PCAP that does not decode, so that an identity might hide in it."""
    messages, left_out = capture.polars("messages"), []
    output.write(bytes(blocks.section()) + bytes(blocks.interface(LinkType.EXPORTED_PDU, 0, [blocks.NANOSECONDS])))
    columns = [messages[name] for name in ("flow", "frame", "protocol", "direction", "pdu")]
    rows = zip(*(column.to_list() for column in (*columns, messages["time"].dt.epoch("ns"))), strict=True)
    for flow, frame, protocol, direction, pdu, time_ns in rows:
        uplink = direction == "uplink"
        try:
            pdu = _without_identities(pdu) if protocol == Syntax.PCAP else pdu
        except ValueError:
            left_out.append(frame)
            continue
        dissector = (Syntax.UL_DCCH if uplink else Syntax.DL_DCCH) if protocol == "rrc" else protocol
        data = _tags(dissector, flow, uplink) + pdu
        output.write(bytes(blocks.packet(0, None if time_ns is None or time_ns < 0 else time_ns, data, len(data))))
    return left_out


def _without_identities(pdu: bytes) -> bytes:
    """RRLP and RRC's positioning messages have none. PCAP's are whole octets, and become zeros."""
    for identity in members_named(pycrate_value(pdu, Syntax.PCAP), "IMSI", "IMEI"):
        pdu = pdu.replace(identity, bytes(len(identity)))
    return pdu


def _tags(dissector: str, flow: int, uplink: bool) -> bytes:
    """Each flow has a handset's address and port of its own, and so is still a flow when it is read again."""
    turn, host = divmod(flow - 1, _HOSTS)
    ends = [(_HANDSETS + 1 + host, _FIRST_PORT + turn), (_NETWORK, _FIRST_PORT)]
    (source, source_port), (target, target_port) = ends if uplink else ends[::-1]
    values = {
        Tag.DISSECTOR: dissector.encode() + bytes(-len(dissector) % 4),
        Tag.IPV4_SOURCE: source.packed,
        Tag.IPV4_DESTINATION: target.packed,
        Tag.PORT_TYPE: _UDP.to_bytes(4),
        Tag.SOURCE_PORT: source_port.to_bytes(4),
        Tag.DESTINATION_PORT: target_port.to_bytes(4),
        Tag.END: b"",
    }
    return b"".join(struct.pack(">HH", tag, len(value)) + value for tag, value in values.items())

"""M3UA (RFC 4666), M2UA (RFC 3331) and M2PA (RFC 4165), recognised by their header on any port."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from rrlp_pcap.arrays import Ints
from rrlp_pcap.carriers.core import unsupported
from rrlp_pcap.carriers.core.elements import Elements, find_elements
from rrlp_pcap.carriers.core.skips import Reason
from rrlp_pcap.carriers.core.spans import Slices, Spans, among, key_of
from rrlp_pcap.carriers.ip import sctp
from rrlp_pcap.carriers.ss7 import mtp
from rrlp_pcap.carriers.ss7.routing_label import LinkLabels

VERSION, HEADER = 1, 8
M3UA_CLASS, M2UA_CLASS, SUA_CONNECTIONLESS_CLASS, SUA_CONNECTION_CLASS, M2PA_CLASS = 1, 6, 7, 8, 11
DATA_TYPE = 1
M3UA_PROTOCOL_DATA, M2UA_PROTOCOL_DATA = 0x0210, 0x0300
_M2UA_TTC_PROTOCOL_DATA = 0x0301
_LAST_SUA_CONNECTION_TYPE = 11
# Management of errors, networks, processes, traffic, routing keys and interfaces; all of M2UA and M2PA but their data.
_MANAGEMENT_CLASSES = (0, 2, 3, 4, 9, 10, M2UA_CLASS, M2PA_CLASS)
# H.248, BICC, H.323, S1AP, HNBAP, SBc-AP, NBAP, X2AP, SABP, M2AP, M3AP, Diameter, NGAP, XnAP, F1AP and E1AP.
_PROTOCOLS_WITHOUT_RRLP = (7, 8, 13, 18, 20, 24, 25, 27, 31, 43, 44, 46, 60, 61, 62, 64)
# H.248, Diameter, SIP, SGsAP, S1AP and NGAP, for senders that leave the payload protocol at 0.
_PORTS_WITHOUT_RRLP = (2944, 2945, 3868, 5060, 29118, 36412, 38412)
_ROUTING_LABEL = 12
_M2PA_HEADER = HEADER + 9  # two sequence numbers and the priority


class Payloads(NamedTuple):
    sccp: Spans
    sua: Spans
    unread: Spans


def payloads(user_messages: Spans, labels: LinkLabels) -> Payloads:
    """Sort SCTP's user messages into SCCP, SUA, and those of other protocols. Management is dropped."""
    is_sigtran = user_messages.u16(0) == VERSION << 8
    messages = user_messages.where(is_sigtran).seen_as("SIGTRAN management")
    message_class, kind = messages.u8(2), messages.u8(3)
    is_m3ua, is_m2ua, is_m2pa = (
        (kind == DATA_TYPE) & (message_class == each) for each in (M3UA_CLASS, M2UA_CLASS, M2PA_CLASS)
    )
    is_sua = (message_class == SUA_CONNECTIONLESS_CLASS) & (kind == DATA_TYPE)
    is_sua |= (message_class == SUA_CONNECTION_CLASS) & (kind <= _LAST_SUA_CONNECTION_TYPE)
    found = [_sccp_in_m3ua(messages.where(is_m3ua))]
    if is_m2ua.any() or is_m2pa.any():
        m2pa = messages.where(is_m2pa).seen_as("M2PA").after(_M2PA_HEADER)
        mtp3 = Spans.merged([_mtp3_in_m2ua(messages.where(is_m2ua)), m2pa.where(m2pa.size > 0)])
        link = key_of(mtp3.source + mtp3.target, np.add(*ports(mtp3)))  # the sums are the same in both directions
        found.append(mtp.sccp_messages(mtp3.replaced(connection=link), labels))
    others = messages.where(~(is_m3ua | is_m2ua | is_m2pa | is_sua))
    unread = [user_messages.where(~is_sigtran), others.where(~among(others.u8(2), _MANAGEMENT_CLASSES))]
    return Payloads(Spans.merged(found), messages.where(is_sua), Spans.merged(unread))


def count_unread(messages: Spans, chunks: Spans) -> None:
    """Count the user messages of other protocols as unsupported, unless their protocol cannot hold RRLP."""
    if not len(messages):
        return
    protocol, (source_port, target_port) = sctp.payload_protocols(messages, chunks), ports(messages)
    by_port = (protocol == 0) & (among(source_port, _PORTS_WITHOUT_RRLP) | among(target_port, _PORTS_WITHOUT_RRLP))
    harmless = among(protocol, _PROTOCOLS_WITHOUT_RRLP) | by_port | (messages.size == 0)
    messages.batch.reached(messages.frame[harmless], "SCTP")
    is_sigtran = (messages.u16(0) == VERSION << 8) & (messages.u32(4) == messages.size)
    unsupported.count_by(
        messages, ~harmless & is_sigtran, messages.u16(2), lambda code: f"SIGTRAN class {code >> 8}, type {code & 0xFF}"
    )
    unsupported.count_by(messages, ~harmless & ~is_sigtran, np.maximum(protocol, 0), "SCTP payload protocol {}".format)


def ports(messages: Spans) -> tuple[Ints, Ints]:
    """Return the source and the destination port, which SCTP has put into the upper half of the `connection`."""
    return messages.connection >> 48 & 0xFFFF, messages.connection >> 32 & 0xFFFF


def parameters(body: Slices, tags: Iterable[int], until: int = -1) -> Elements:
    return find_elements(body, _parameter, tags, until)


def _sccp_in_m3ua(messages: Spans) -> Spans:
    found = parameters(messages.seen_as("M3UA").after(HEADER), [M3UA_PROTOCOL_DATA], until=M3UA_PROTOCOL_DATA)
    data = messages.moved_to(found.values[M3UA_PROTOCOL_DATA])
    data = data.without(data.size < _ROUTING_LABEL, Reason.MALFORMED, "M3UA protocol data")
    network = data.u8(9)
    source, target = mtp.node(network, data.u32(0)), mtp.node(network, data.u32(4))
    return mtp.for_sccp(data.replaced(source=source, target=target), data.u8(8)).after(_ROUTING_LABEL)


def _mtp3_in_m2ua(messages: Spans) -> Spans:
    """Return the protocol data. Its Japanese form starts with an octet for the priority (RFC 3331, 3.3.1.1)."""
    found = parameters(messages.seen_as("M2UA").after(HEADER), [M2UA_PROTOCOL_DATA, _M2UA_TTC_PROTOCOL_DATA])
    usual, japanese = found.values[M2UA_PROTOCOL_DATA], found.values[_M2UA_TTC_PROTOCOL_DATA].after(1)
    is_usual = found.found[M2UA_PROTOCOL_DATA]
    data = messages.replaced(
        start=np.where(is_usual, usual.start, japanese.start), end=np.where(is_usual, usual.end, japanese.end)
    )
    return data.without(data.size == 0, Reason.MALFORMED, "M2UA protocol data")


def _parameter(rest: Slices) -> tuple[Ints, int, Ints, Ints]:
    header = rest.u32(0)
    size = np.where(header < 0, 0, header & 0xFFFF)
    return header >> 16, 4, size - 4, -size & 3

"""M3UA (RFC 4666), M2UA (RFC 3331) and M2PA (RFC 4165), recognised by their header on any port."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rrlp_pcap.arrays import Ints
from rrlp_pcap.carriers import mtp
from rrlp_pcap.carriers.core.elements import Elements, find_elements
from rrlp_pcap.carriers.core.ledger import Reason
from rrlp_pcap.carriers.core.spans import Spans, Window, among

VERSION, HEADER = 1, 8
M3UA_CLASS, M2UA_CLASS, SUA_CONNECTIONLESS_CLASS, SUA_CONNECTION_CLASS, M2PA_CLASS = 1, 6, 7, 8, 11
DATA_TYPE = 1
M3UA_PROTOCOL_DATA, M2UA_PROTOCOL_DATA = 0x0210, 0x0300
_ROUTING_LABEL = 12
_M2PA_HEADER = HEADER + 9  # two sequence numbers and the priority


class Payloads(NamedTuple):
    sccp: Spans
    sua: Spans


def payloads(user_messages: Spans) -> Payloads:
    messages = user_messages.where(user_messages.u16(0) == VERSION << 8).seen_as("SIGTRAN management")
    message_class, is_data = messages.u8(2), messages.u8(3) == DATA_TYPE
    m2ua = _protocol_data(messages.where(is_data & (message_class == M2UA_CLASS)), "M2UA", M2UA_PROTOCOL_DATA, 1)
    m2pa = messages.where(is_data & (message_class == M2PA_CLASS)).seen_as("M2PA").after(_M2PA_HEADER)
    m3ua = messages.where(is_data & (message_class == M3UA_CLASS))
    return Payloads(
        Spans.merged([_sccp_in_m3ua(m3ua), mtp.sccp_messages(Spans.merged([m2ua, m2pa.where(m2pa.size > 0)]))]),
        messages.where(among(message_class, (SUA_CONNECTIONLESS_CLASS, SUA_CONNECTION_CLASS))),
    )


def parameters(body: Window, tags: Iterable[int], until: int | None = None) -> Elements:
    return find_elements(body, _parameter, tags, until)


def _sccp_in_m3ua(messages: Spans) -> Spans:
    data = _protocol_data(messages, "M3UA", M3UA_PROTOCOL_DATA, _ROUTING_LABEL)
    network = data.u8(9)
    source, target = mtp.node(network, data.u32(0)), mtp.node(network, data.u32(4))
    return mtp.for_sccp(replace(data, source=source, target=target), data.u8(8)).after(_ROUTING_LABEL)


def _protocol_data(messages: Spans, protocol: str, tag: int, smallest: int) -> Spans:
    data = messages.moved_to(parameters(messages.seen_as(protocol).after(HEADER), [tag], until=tag).values[tag])
    return data.without(data.size < smallest, Reason.MALFORMED, f"{protocol} protocol data")


def _parameter(rest: Window) -> tuple[Ints, int, Ints, Ints]:
    header = rest.u32(0)
    size = np.where(header < 0, 0, header & 0xFFFF)
    return header >> 16, 4, size - 4, -size & 3

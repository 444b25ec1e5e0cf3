"""SCCP (ITU-T Q.713): connections, and the user data in and outside them."""

from collections import defaultdict
from dataclasses import replace
from enum import IntEnum

import numpy as np

from rrlp_pcap.arrays import Ints, Mask
from rrlp_pcap.carriers.connections import Connection, KeySpace, Step
from rrlp_pcap.carriers.elements import OctetTags, find_elements
from rrlp_pcap.carriers.ledger import Reason
from rrlp_pcap.carriers.m3ua import point_code
from rrlp_pcap.carriers.reassembly import Reassembly
from rrlp_pcap.carriers.spans import Spans, key_of
from rrlp_pcap.carriers.traffic import Collector, Event


class Type(IntEnum):
    CR = 0x01
    CC = 0x02
    CREF = 0x03
    RLSD = 0x04
    RLC = 0x05
    DT1 = 0x06
    UDT = 0x09
    IT = 0x10


DATA_PARAMETER, END_OF_OPTIONS = 0x0F, 0x00
BSC_LE_SSN, MSC_LE_SSN, SMLC_SSN, BSSAP_SSN = 250, 251, 252, 254
_CARRIERS = {BSC_LE_SSN: "lb", MSC_LE_SSN: "lb", SMLC_SSN: "lb", BSSAP_SSN: "a"}
_UNKNOWN_CARRIER = "lb_or_a"

# Type: what it does to its connection, the size of its fixed part, and the offset of its pointer to options.
_CONNECTION_ORIENTED: dict[int, tuple[int, int, int]] = {
    Type.CR: (Step.OPEN, 7, 6),
    Type.CC: (Step.CONFIRM, 9, 8),
    Type.CREF: (Step.CLOSE, 6, 5),
    Type.RLSD: (Step.PAIR, 9, 8),  # not CLOSE: data from the other end may cross it
    Type.RLC: (Step.CLOSE, 7, 0),
    Type.DT1: (Step.USE, 6, 0),
    Type.IT: (Step.PAIR, 7, 0),
}
_STEP, _FIXED_SIZE, _OPTIONS_POINTER = np.array([_CONNECTION_ORIENTED.get(kind, (0, 0, 0)) for kind in range(256)]).T
_WITH_BOTH_REFERENCES = (Type.CC, Type.RLSD, Type.RLC, Type.IT)
_RELEASES = (Type.CREF, Type.RLSD, Type.RLC)
_OPTIONS = OctetTags(fixed_size=((END_OF_OPTIONS, 0),))


class Sccp:
    def __init__(self, collector: Collector) -> None:
        self._collector = collector
        self.segments = Reassembly("SCCP", collector.ledger)
        self._since_reset: dict[int, list[Connection]] = defaultdict(list)

    def user_data(self, messages: Spans) -> tuple[Spans, Spans]:
        """The data of connections, each with its connection's number, and the connectionless data."""
        kind = messages.seen_as("SCCP").u8(0)
        unit_data = _pointed_to(messages.where(kind == Type.UDT), 4)
        messages = messages.where(np.isin(kind, list(_CONNECTION_ORIENTED)))
        messages = messages.without(messages.size < _FIXED_SIZE[messages.u8(0)], Reason.MALFORMED, "SCCP header")
        kind = messages.u8(0)
        messages = replace(messages, connection=self._track(messages, kind))
        control = messages.where(kind != Type.DT1).used()
        self._collector.add_events(control.where(np.isin(control.u8(0), _RELEASES)), Event.RELEASE)
        return Spans.merged([_optional_data(control), self._joined(messages.where(kind == Type.DT1))]), unit_data

    def reset(self, resets: Spans) -> None:
        """A global reset ends every connection between its two nodes (TS 48.008, 3.1.4)."""
        for row, (place, peers) in enumerate(zip(resets.place.tolist(), _peers(resets).tolist(), strict=True)):
            candidates = self._since_reset[peers]
            self._since_reset[peers] = [each for each in candidates if each.opened > place]
            ended = [each.number for each in candidates if each.opened < place < (each.ended or place + 1)]
            copies = resets.where(np.full(len(ended), row))
            self._collector.add_events(replace(copies, connection=np.array(ended, np.int64)), Event.RESET)

    def finish(self) -> None:
        """Only a CR has a subsystem number. A connection without one is like the others between its nodes."""
        self.segments.finish()
        seen: dict[int, set[str]] = defaultdict(set)
        for connection in self._collector.connections.all:
            if connection.carrier in _CARRIERS.values():
                seen[connection.peers].add(connection.carrier)
        for connection in self._collector.connections.all:
            if connection.carrier == _UNKNOWN_CARRIER and len(seen[connection.peers]) == 1:
                (connection.carrier,) = seen[connection.peers]

    def _track(self, messages: Spans, kind: Ints) -> Ints:
        # A reference is unique only within the node that chose it. A CR starts with its sender's.
        is_request = kind == Type.CR
        chooser = np.where(is_request, messages.source, messages.target)
        other = np.where(is_request, messages.target, messages.source)
        reference = messages.u24_little(1)
        key = key_of(KeySpace.SCCP, chooser, reference)
        second_key = key_of(KeySpace.SCCP, other, messages.u24_little(4))
        partner = np.where(np.isin(kind, _WITH_BOTH_REFERENCES), second_key, key)
        subsystem, peers = np.zeros(len(kind), np.int64), _peers(messages)
        subsystem[is_request] = _called_subsystem(messages.where(is_request))

        def create(row: int) -> Connection:
            link = (
                f"SCCP reference {reference.item(row):#08x} of point code {point_code(chooser.item(row))}, "
                f"with {point_code(other.item(row))}"
            )
            connection = Connection(_CARRIERS.get(subsystem.item(row), _UNKNOWN_CARRIER), link, peers.item(row))
            self._since_reset[connection.peers].append(connection)
            return connection

        return self._collector.connections.track(messages.place, key, _STEP[kind], create, partner=partner)

    def _joined(self, messages: Spans) -> Spans:
        messages = messages.without(~_has_parameter(messages, 5), Reason.MALFORMED, "SCCP data length")
        key, last = key_of(messages.connection, messages.target), messages.u8(4) & 1 == 0
        return self.segments.join(_pointed_to(messages, 5), key, None, last)


def _peers(messages: Spans) -> Ints:
    return key_of(np.minimum(messages.source, messages.target), np.maximum(messages.source, messages.target))


def _has_parameter(messages: Spans, pointer: int) -> Mask:
    length_offset = pointer + messages.u8(pointer)
    size = messages.u8(length_offset)
    return (length_offset > pointer) & (size >= 0) & (length_offset + size < messages.size)


def _pointed_to(messages: Spans, pointer: int) -> Spans:
    """The value of a variable parameter. A pointer counts from its own position."""
    length_offset = pointer + messages.u8(pointer)
    return messages.after(length_offset + 1).first(messages.u8(length_offset))


def _called_subsystem(requests: Spans) -> Ints:
    address = _pointed_to(requests, 5)
    indicator = address.u8(0)
    return np.where(indicator & 0x02, address.u8(1 + 2 * (indicator & 0x01)), 0)


def _optional_data(messages: Spans) -> Spans:
    pointer = _OPTIONS_POINTER[messages.u8(0)]
    distance = messages.u8(pointer) * (pointer > 0)
    messages = messages.after(pointer + distance).where(distance > 0)
    options = find_elements(messages, _OPTIONS, [DATA_PARAMETER], until=END_OF_OPTIONS)
    messages.where(options.broken).skip(Reason.MALFORMED, "SCCP optional part")
    return messages.moved_to(options.values[DATA_PARAMETER]).where(options.found[DATA_PARAMETER])

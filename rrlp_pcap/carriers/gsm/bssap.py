"""BSSAP-LE on Lb (TS 49.031) and BSSAP on A (TS 48.008), whose location messages have the same form."""

from collections.abc import Callable, Mapping
from enum import IntEnum

import numpy as np

from rrlp_pcap.arrays import Ints, Mask, Texts, is_set, per_distinct
from rrlp_pcap.carriers.core.connections import Cell, Connection, KeySpace, TmsiUse
from rrlp_pcap.carriers.core.elements import find_elements
from rrlp_pcap.carriers.core.idle_timeout import IdleTimeout
from rrlp_pcap.carriers.core.reassembly import Reassembly
from rrlp_pcap.carriers.core.skips import Reason
from rrlp_pcap.carriers.core.spans import (
    DOWNLINK,
    UNKNOWN_DIRECTION,
    UPLINK,
    Slices,
    Spans,
    among,
    key_of,
    looked_up,
    zipped,
)
from rrlp_pcap.carriers.core.traffic import Collector, Event
from rrlp_pcap.carriers.gsm import bsslap, identity
from rrlp_pcap.carriers.gsm.apdu import NOT_FIRST, Apdus
from rrlp_pcap.carriers.gsm.bssmap_elements import read_header
from rrlp_pcap.carriers.gsm.causes import LCS_CAUSE_NAMES
from rrlp_pcap.carriers.gsm.layer3 import APPLICATION_INFORMATION
from rrlp_pcap.carriers.ss7.sccp_connections import KNOWN_CARRIERS, UNKNOWN_CARRIER, nodes_text, peers_of

BSSMAP, DTAP = 0x00, 0x01
BSSLAP_PROTOCOL = 1


class Type(IntEnum):
    HANDOVER_REQUEST = 0x10
    CLEAR_COMMAND = 0x20
    CLEAR_COMPLETE = 0x21
    CONNECTION_ORIENTED_INFORMATION = 0x2A
    PERFORM_LOCATION_REQUEST = 0x2B
    PERFORM_LOCATION_RESPONSE = 0x2D
    PERFORM_LOCATION_ABORT = 0x2E
    COMMON_ID = 0x2F  # on Lb this is Perform Location Information, which has no IMSI element
    RESET = 0x30
    RESET_ACKNOWLEDGE = 0x31
    CONNECTIONLESS_INFORMATION = 0x3A
    PAGING = 0x52
    CIPHER_MODE_COMPLETE = 0x55
    COMPLETE_LAYER_3_INFORMATION = 0x57


class Tag(IntEnum):
    LE_IMSI = 0x00
    CAUSE = 0x04
    CELL_IDENTIFIER = 0x05
    IMSI = 0x08
    TMSI = 0x09
    LAYER_3_INFORMATION = 0x17
    LAYER_3_MESSAGE_CONTENTS = 0x20
    LCS_QOS = 0x3E
    LOCATION_TYPE = 0x44
    LOCATION_ESTIMATE = 0x45
    LCS_CAUSE = 0x47
    LCS_CLIENT_TYPE = 0x48
    APDU = 0x49
    SEGMENTATION = 0x4F
    A_IMEI = 0x68
    IMEI = 0x80


ELEMENTS = read_header
_IDENTIFYING = (
    *(Type.PERFORM_LOCATION_REQUEST, Type.COMMON_ID, Type.COMPLETE_LAYER_3_INFORMATION),
    *(Type.HANDOVER_REQUEST, Type.CIPHER_MODE_COMPLETE),
)
# Tag: the field of a connection that the element gives, and its decoder.
_IDENTITIES: dict[int, tuple[str, Callable[[Slices], Texts]]] = {
    Tag.LE_IMSI: ("imsi", identity.imsi),
    Tag.IMSI: ("imsi", identity.imsi),
    Tag.IMEI: ("imei", identity.imei),
    Tag.A_IMEI: ("imei", identity.imei),
    Tag.CELL_IDENTIFIER: ("cell", lambda identifiers: per_distinct(identifiers.octets(), _cell)),
}
_LAYER_3 = (Tag.LAYER_3_INFORMATION, Tag.LAYER_3_MESSAGE_CONTENTS)
_WHOLE_CELL, _LAC_AND_CELL, _CELL_ALONE = range(3)  # the discriminators of TS 48.008, 3.2.2.17
_WITH_APDU = (Type.CONNECTION_ORIENTED_INFORMATION, Type.CONNECTIONLESS_INFORMATION)
_MORE_SEGMENTS = 0x10
_HEADER = 3  # discriminator, length and type; or discriminator, DLCI and length


class Bssap:
    def __init__(self, collector: Collector) -> None:
        self._collector = collector
        self.segments = Reassembly("BSSAP-LE", collector.skips, modulus=16)
        self.apdus = Apdus(collector)
        self._idle_timeout = IdleTimeout(collector.connections, KeySpace.UNIT_DATA)

    def read(self, data: Spans, known_since: Mapping[int, int]) -> None:
        """Read the user data of SCCP connections.

        If a connection's carrier became known only in this batch, `known_since` has the ordinal at which it did.
        """
        discriminator, kind, fits = data.u8(0), data.u8(2), _length_fits(data)
        is_dtap = (discriminator == DTAP) & (kind == data.size - _HEADER)
        is_bssmap = (discriminator == BSSMAP) & (fits | among(kind, Type))
        self._count_tails(data.where(~is_dtap & ~is_bssmap), known_since)
        self._read_dtap(data.where(is_dtap).seen_as("DTAP").after(_HEADER))

        data.skip_where(is_bssmap & ~fits, Reason.MALFORMED, "BSSMAP length")
        kind, bodies = kind[is_bssmap & fits], data.where(is_bssmap & fits).seen_as("BSSMAP").after(_HEADER)
        self._read_identities(bodies.where(among(kind, _IDENTIFYING)))
        for number in bodies.connection[kind == Type.HANDOVER_REQUEST].tolist():
            self._collector.connections.all[number].by_handover = True
        self._collector.add_events(bodies.where(kind == Type.PERFORM_LOCATION_REQUEST), Event.LOCATION_REQUEST)
        self._collector.add_events(bodies.where(kind == Type.CLEAR_COMMAND), Event.RELEASE)
        self._add_results(bodies.where(kind == Type.PERFORM_LOCATION_RESPONSE), Event.LOCATION_RESPONSE)
        self._add_results(bodies.where(kind == Type.PERFORM_LOCATION_ABORT), Event.LOCATION_ABORT)
        bsslap.read(self._bsslap_in(bodies.where(kind == Type.CONNECTION_ORIENTED_INFORMATION)), self._collector)

    def read_connectionless(self, unit_data: Spans) -> Spans:
        """Read connectionless data, in which a flow can only be a pair of nodes. Return the global resets."""
        if not len(unit_data):
            return unit_data
        messages = unit_data.where(_is_bssmap(unit_data)).seen_as("BSSMAP")
        kind = messages.u8(2)
        self._read_pagings(messages.where(_pages_by_tmsi(messages)).after(_HEADER))
        bodies = messages.where(among(kind, _WITH_APDU)).after(_HEADER)
        if len(bodies):
            peers = peers_of(bodies)

            def create(row: int) -> Connection:
                link = f"SCCP unit data{nodes_text(bodies.source.item(row), bodies.target.item(row))}"
                return Connection(UNKNOWN_CARRIER, link, peers.item(row))

            bodies = self._idle_timeout.tracked(bodies.replaced(connection=peers), create)
            bsslap.read(self._bsslap_in(bodies), self._collector)
        return messages.where(kind == Type.RESET)

    def _count_tails(self, others: Spans, known_since: Mapping[int, int]) -> None:
        """Count the data that is no message. On a known carrier it is the rest of one whose first segment was lost."""
        numbers, which = np.unique(others.connection, return_inverse=True)
        known = np.array([self._collector.connections.all[each].carrier in KNOWN_CARRIERS for each in numbers], bool)
        since = np.array([known_since.get(each, 0) for each in numbers.tolist()], np.int64)
        is_tail = known[which] & (others.ordinal > since[which])
        others.skip_where(is_tail, Reason.INCOMPLETE, "SCCP segments of a message that is not whole")

    def _read_dtap(self, messages: Spans) -> None:
        """Read DTAP. An MSC that asks for the position itself sends RR APPLICATION INFORMATION through the BSS."""
        if len(messages):
            self._learn_from_layer3(messages)
            apdus = messages.where(messages.u16(0) == APPLICATION_INFORMATION)
            self._collector.note_server(apdus, _dtap_direction(apdus))
            self.apdus.read(apdus.replaced(source=key_of(apdus.connection, apdus.target)))

    def _read_identities(self, bodies: Spans) -> None:
        if not len(bodies):
            return
        elements = find_elements(bodies, ELEMENTS, [*_IDENTITIES, *_LAYER_3])
        for tag, values in elements.values.items():
            if not len(found := bodies.moved_to(values).where(elements.found[tag])):
                continue
            if tag in _LAYER_3:
                self._learn_from_layer3(found)
            else:
                field, decode = _IDENTITIES[tag]
                self._collector.connections.identify(found.connection, **{field: decode(found)})

    def _learn_from_layer3(self, messages: Spans) -> None:
        rows, learned = identity.learned_from_layer3(messages)
        self._collector.connections.identify(messages.connection[rows], **learned)

    def _read_pagings(self, bodies: Spans) -> None:
        imsi, tmsi = identity.imsi(bodies.after(2).first(bodies.u8(1))), bodies.u32(4 + bodies.u8(1))
        self._collector.connections.tmsi_uses += [
            TmsiUse(ordinal, ordinal, each, -1, int(f"1{digits}"))
            for ordinal, each, digits in zipped(bodies.ordinal, tmsi, imsi, rows=is_set(imsi))
        ]

    def _add_results(self, bodies: Spans, event: Event) -> None:
        if not len(bodies):
            return
        values = find_elements(bodies, ELEMENTS, [Tag.LOCATION_ESTIMATE, Tag.LCS_CAUSE]).values
        cause = LCS_CAUSE_NAMES[values[Tag.LCS_CAUSE].u8(0)]
        self._collector.add_events(bodies, event, cause=cause, shape=values[Tag.LOCATION_ESTIMATE].octets())

    def _bsslap_in(self, bodies: Spans) -> Spans:
        """Return the BSSLAP messages in APDU elements. Each segment of one repeats the APDU's protocol octet."""
        elements = find_elements(bodies, ELEMENTS, [Tag.APDU, Tag.SEGMENTATION])
        apdus = bodies.moved_to(elements.values[Tag.APDU])
        apdus.skip_where(apdus.size == 0, Reason.MALFORMED, "BSSMAP APDU element")
        wanted = apdus.u8(0) & 0x7F == BSSLAP_PROTOCOL
        apdus = apdus.where(wanted)
        segmentation = np.maximum(elements.values[Tag.SEGMENTATION].u8(0)[wanted], 0)
        number, last = segmentation & 0x0F, segmentation & _MORE_SEGMENTS == 0
        return self.segments.join(apdus.after(1), key_of(apdus.connection, apdus.target), number == 0, last, number)


def starts_message(segments: Spans, more: Mask) -> Mask:
    """Tell which SCCP segments surely start a message, so that a lost last segment costs no further message."""
    known = (segments.u8(0) == BSSMAP) & among(segments.u8(2), Type)
    has_apdu = segments.u16(2) == Type.CONNECTION_ORIENTED_INFORMATION << 8 | Tag.APDU
    return known & np.where(more, has_apdu, _length_fits(segments))


def matters_connectionless(unit_data: Spans) -> Mask:
    """Tell which messages `read_connectionless` would use. Most are paging by IMSI, or no BSSMAP at all."""
    is_bssmap = _is_bssmap(unit_data)
    unit_data.batch.reached(unit_data.frame.compress(is_bssmap), "BSSMAP")
    return is_bssmap & (among(unit_data.u8(2), (*_WITH_APDU, Type.RESET)) | _pages_by_tmsi(unit_data))


def _dtap_direction(apdus: Spans) -> Ints:
    """Take the direction from the RRLP component that starts each APDU, since DTAP does not state it."""
    component = np.where(apdus.u8(2) & NOT_FIRST, -1, apdus.u8(4) >> 1 & 0x0F)  # with its extension bit
    return looked_up(component, {0: DOWNLINK, 1: UPLINK, 2: DOWNLINK, 3: UPLINK}, UNKNOWN_DIRECTION)


def _pages_by_tmsi(messages: Spans) -> Mask:
    """Tell which are a PAGING with a TMSI, which comes right behind the IMSI (TS 48.008, 3.2.1.19)."""
    rows = np.flatnonzero(found := messages.u16(2) == Type.PAGING << 8 | Tag.IMSI)
    found[rows] = messages.slices(rows).u16(5 + messages.u8(4)[rows]) == Tag.TMSI << 8 | 4
    return found


def _cell(identifier: bytes) -> Cell | None:
    kind, cell = identifier[0] & 0x0F if identifier else None, identifier[1:]
    if kind == _WHOLE_CELL and len(cell) >= 7:
        return identity.cell(cell[:7])
    if kind == _LAC_AND_CELL and len(cell) >= 4:
        return None, None, int.from_bytes(cell[:2]), int.from_bytes(cell[2:4])
    return (None, None, None, int.from_bytes(cell[:2])) if kind == _CELL_ALONE and len(cell) >= 2 else None


def _is_bssmap(unit_data: Spans) -> Mask:
    return (unit_data.u8(0) == BSSMAP) & _length_fits(unit_data)


def _length_fits(data: Spans) -> Mask:
    """Check the length. It has one octet, so for a longer message it may have wrapped round or stopped at 255."""
    length, actual = data.u8(1), data.size - 2
    return (actual > 0) & ((length == actual & 0xFF) | ((length == 0xFF) & (actual > 0xFF)))

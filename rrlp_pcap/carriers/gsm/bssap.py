"""BSSAP-LE on Lb (TS 49.031) and BSSAP on A (TS 48.008), whose location messages have the same form."""

import struct
from collections.abc import Mapping
from dataclasses import replace
from enum import IntEnum

import numpy as np

from rrlp_pcap.arrays import Ints, Mask, Texts, is_set
from rrlp_pcap.carriers.core.connections import Connection, KeySpace, TmsiUse
from rrlp_pcap.carriers.core.elements import find_elements
from rrlp_pcap.carriers.core.idle_timeout import IdleTimeout
from rrlp_pcap.carriers.core.reassembly import Reassembly
from rrlp_pcap.carriers.core.skips import Reason
from rrlp_pcap.carriers.core.spans import DOWNLINK, UNKNOWN_DIRECTION, UPLINK, Slices, Spans, among, key_of
from rrlp_pcap.carriers.core.traffic import Collector, Event
from rrlp_pcap.carriers.gsm import bsslap, identity
from rrlp_pcap.carriers.gsm.apdu import NOT_FIRST, Apdus
from rrlp_pcap.carriers.gsm.bssmap_elements import BssmapTags
from rrlp_pcap.carriers.gsm.causes import LCS_CAUSES, cause_names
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


ELEMENTS = BssmapTags()
_IDENTIFYING = (
    *(Type.PERFORM_LOCATION_REQUEST, Type.COMMON_ID, Type.COMPLETE_LAYER_3_INFORMATION),
    *(Type.HANDOVER_REQUEST, Type.CIPHER_MODE_COMPLETE),
)
_IDENTITIES = {"imsi": (Tag.LE_IMSI, Tag.IMSI), "imei": (Tag.IMEI, Tag.A_IMEI)}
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
        """Read the user data of SCCP connections. Some have had a known carrier only since a place in this batch."""
        discriminator, kind, fits = data.u8(0), data.u8(2), _length_fits(data)
        is_dtap = (discriminator == DTAP) & (kind == data.size - _HEADER)
        is_bssmap = (discriminator == BSSMAP) & (fits | among(kind, Type))
        self._count_tails(data.where(~is_dtap & ~is_bssmap), known_since)
        self._dtap(data.where(is_dtap).seen_as("DTAP").after(_HEADER))

        data.where(is_bssmap & ~fits).skip(Reason.MALFORMED, "BSSMAP length")
        kind, bodies = kind[is_bssmap & fits], data.where(is_bssmap & fits).seen_as("BSSMAP").after(_HEADER)
        self._identities(bodies.where(among(kind, _IDENTIFYING)))
        for number in bodies.connection[kind == Type.HANDOVER_REQUEST].tolist():
            self._collector.connections.all[number].by_handover = True
        self._collector.add_events(bodies.where(kind == Type.PERFORM_LOCATION_REQUEST), Event.LOCATION_REQUEST)
        self._collector.add_events(bodies.where(kind == Type.CLEAR_COMMAND), Event.RELEASE)
        self._results(bodies.where(kind == Type.PERFORM_LOCATION_RESPONSE), Event.LOCATION_RESPONSE)
        self._results(bodies.where(kind == Type.PERFORM_LOCATION_ABORT), Event.LOCATION_ABORT)
        bsslap.read(self._apdus(bodies.where(kind == Type.CONNECTION_ORIENTED_INFORMATION)), self._collector)

    def read_connectionless(self, unit_data: Spans) -> Spans:
        """Read connectionless data, in which a flow can only be a pair of nodes. Return the global resets."""
        messages = unit_data.where(_is_bssmap(unit_data)).seen_as("BSSMAP")
        kind = messages.u8(2)
        self._pagings(messages.where(_pages_by_tmsi(messages)).after(_HEADER))
        bodies = messages.where(among(kind, _WITH_APDU)).after(_HEADER)
        if len(bodies):
            peers = peers_of(bodies)

            def create(row: int) -> Connection:
                link = f"SCCP unit data{nodes_text(bodies.source.item(row), bodies.target.item(row))}"
                return Connection(UNKNOWN_CARRIER, link, peers.item(row))

            bsslap.read(
                self._apdus(self._idle_timeout.tracked(replace(bodies, connection=peers), create)), self._collector
            )
        return messages.where(kind == Type.RESET)

    def _count_tails(self, others: Spans, known_since: Mapping[int, int]) -> None:
        """On a connection of ours, data that is no message is the rest of one whose first segment was lost."""
        numbers, which = np.unique(others.connection, return_inverse=True)
        ours = np.array([self._collector.connections.all[each].carrier in KNOWN_CARRIERS for each in numbers], bool)
        since = np.array([known_since.get(each, 0) for each in numbers.tolist()], np.int64)
        tails = others.where(ours[which] & (others.ordinal > since[which]))
        tails.skip(Reason.INCOMPLETE, "SCCP segments of a message that is not whole")

    def _dtap(self, messages: Spans) -> None:
        """An MSC that asks for the position itself sends RR APPLICATION INFORMATION, which the BSS passes on."""
        if len(messages):
            self._learn_from_layer3(messages)
            apdus = messages.where(messages.u16(0) == APPLICATION_INFORMATION)
            self._collector.note_server(apdus, _dtap_direction(apdus))
            self.apdus.read(replace(apdus, source=key_of(apdus.connection, apdus.target)))

    def _identities(self, bodies: Spans) -> None:
        if not len(bodies):
            return
        tags = [*_IDENTITIES["imsi"], *_IDENTITIES["imei"], *_LAYER_3, Tag.CELL_IDENTIFIER]
        values, identify = find_elements(bodies, ELEMENTS, tags).values, self._collector.connections.identify
        for name, read in (("imsi", identity.imsi), ("imei", identity.imei)):
            for tag in _IDENTITIES[name]:
                identify(bodies.connection, **{name: read(values[tag])})
        identify(bodies.connection, cell=_cells(values[Tag.CELL_IDENTIFIER]))
        for tag in _LAYER_3:
            self._learn_from_layer3(bodies.moved_to(values[tag]))

    def _learn_from_layer3(self, messages: Spans) -> None:
        rows, learned = identity.learned_from_layer3(messages)
        self._collector.connections.identify(messages.connection[rows], **learned)

    def _pagings(self, bodies: Spans) -> None:
        imsi, tmsi = identity.imsi(bodies.after(2).first(bodies.u8(1))), bodies.u32(4 + bodies.u8(1))
        known = is_set(imsi)
        self._collector.connections.tmsi_uses += [
            TmsiUse(ordinal, ordinal, each, -1, int(f"1{digits}"))
            for ordinal, each, digits in zip(
                bodies.ordinal[known].tolist(), tmsi[known].tolist(), imsi[known], strict=True
            )
        ]

    def _results(self, bodies: Spans, event: Event) -> None:
        values = find_elements(bodies, ELEMENTS, [Tag.LOCATION_ESTIMATE, Tag.LCS_CAUSE]).values
        cause = cause_names(LCS_CAUSES, values[Tag.LCS_CAUSE].u8(0))
        self._collector.add_events(bodies, event, cause=cause, shape=values[Tag.LOCATION_ESTIMATE].octets())

    def _apdus(self, bodies: Spans) -> Spans:
        """The BSSLAP messages. Each segment of one repeats the APDU's protocol octet."""
        elements = find_elements(bodies, ELEMENTS, [Tag.APDU, Tag.SEGMENTATION])
        apdus = bodies.moved_to(elements.values[Tag.APDU])
        apdus.where(apdus.size == 0).skip(Reason.MALFORMED, "BSSMAP APDU element")
        wanted = apdus.u8(0) & 0x7F == BSSLAP_PROTOCOL
        apdus = apdus.where(wanted)
        segmentation = np.maximum(elements.values[Tag.SEGMENTATION].u8(0)[wanted], 0)
        number, last = segmentation & 0x0F, segmentation & _MORE_SEGMENTS == 0
        return self.segments.join(apdus.after(1), key_of(apdus.connection, apdus.target), number == 0, last, number)


def starts_message(segments: Spans, more: Mask) -> Mask:
    """Whether SCCP segments are surely first ones, so that a lost last segment costs no further message."""
    known = (segments.u8(0) == BSSMAP) & among(segments.u8(2), Type)
    has_apdu = segments.u16(2) == Type.CONNECTION_ORIENTED_INFORMATION << 8 | Tag.APDU
    return known & np.where(more, has_apdu, _length_fits(segments))


def matters_connectionless(unit_data: Spans) -> Mask:
    """Whether `read_connectionless` would do more than count each. Most are paging, or no BSSMAP at all."""
    is_bssmap = _is_bssmap(unit_data)
    unit_data.batch.reached(unit_data.frame.compress(is_bssmap), "BSSMAP")
    return is_bssmap & (among(unit_data.u8(2), (*_WITH_APDU, Type.RESET)) | _pages_by_tmsi(unit_data))


def _dtap_direction(apdus: Spans) -> Ints:
    """DTAP does not say which end sent it, so the component at the start of an APDU has to."""
    component = np.where(apdus.u8(2) & NOT_FIRST, -1, apdus.u8(4) >> 1 & 0x0F)  # with its extension bit
    return np.select([among(component, (0, 2)), among(component, (1, 3))], [DOWNLINK, UPLINK], UNKNOWN_DIRECTION)


def _pages_by_tmsi(messages: Spans) -> Mask:
    """In a PAGING the IMSI comes first, and then the TMSI if there is one (TS 48.008, 3.2.1.19)."""
    is_paging = messages.u16(2) == Type.PAGING << 8 | Tag.IMSI
    return is_paging & (messages.u16(5 + messages.u8(4)) == Tag.TMSI << 8 | 4)


def _cells(identifiers: Slices) -> Texts:
    kind = np.where(identifiers.size > 0, identifiers.u8(0) & 0x0F, -1)
    cells = identity.cells(identifiers.after(1), np.where(kind == _WHOLE_CELL, identifiers.u16(6), -1))
    for row in np.flatnonzero((kind == _LAC_AND_CELL) & (identifiers.size >= 5)).tolist():
        cells[row] = None, None, *struct.unpack_from(">HH", identifiers.batch.data, identifiers.start[row] + 1)
    for row in np.flatnonzero((kind == _CELL_ALONE) & (identifiers.size >= 3)).tolist():
        cells[row] = None, None, None, *struct.unpack_from(">H", identifiers.batch.data, identifiers.start[row] + 1)
    return cells


def _is_bssmap(unit_data: Spans) -> Mask:
    return (unit_data.u8(0) == BSSMAP) & _length_fits(unit_data)


def _length_fits(data: Spans) -> Mask:
    """The length has one octet, so that of a longer message can only have wrapped round or stopped at 255."""
    length, actual = data.u8(1), data.size - 2
    return (actual > 0) & ((length == actual & 0xFF) | ((length == 0xFF) & (actual > 0xFF)))

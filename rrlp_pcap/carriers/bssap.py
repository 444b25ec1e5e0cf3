"""BSSAP-LE on Lb (TS 49.031) and BSSAP on A (TS 48.008), whose location messages have the same form."""

from enum import IntEnum

import numpy as np

from rrlp_pcap.arrays import Mask
from rrlp_pcap.carriers import bsslap, identity
from rrlp_pcap.carriers.causes import LCS_CAUSES, cause_names
from rrlp_pcap.carriers.elements import OctetTags, find_elements
from rrlp_pcap.carriers.ledger import Reason
from rrlp_pcap.carriers.reassembly import Reassembly
from rrlp_pcap.carriers.spans import Spans, key_of
from rrlp_pcap.carriers.traffic import Collector, Event

BSSMAP, DTAP = 0x00, 0x01
BSSLAP_PROTOCOL = 1


class Type(IntEnum):
    CLEAR_COMMAND = 0x20
    CLEAR_COMPLETE = 0x21
    CONNECTION_ORIENTED_INFORMATION = 0x2A
    PERFORM_LOCATION_REQUEST = 0x2B
    PERFORM_LOCATION_RESPONSE = 0x2D
    PERFORM_LOCATION_ABORT = 0x2E
    COMMON_ID = 0x2F  # on Lb this is Perform Location Information, which has no IMSI element
    RESET = 0x30
    RESET_ACKNOWLEDGE = 0x31
    PAGING = 0x52
    COMPLETE_LAYER_3_INFORMATION = 0x57


class Tag(IntEnum):
    LE_IMSI = 0x00
    CAUSE = 0x04
    CELL_IDENTIFIER = 0x05
    IMSI = 0x08
    LAYER_3_INFORMATION = 0x17
    LCS_QOS = 0x3E
    LOCATION_TYPE = 0x44
    LOCATION_ESTIMATE = 0x45
    LCS_CAUSE = 0x47
    LCS_CLIENT_TYPE = 0x48
    APDU = 0x49
    SEGMENTATION = 0x4F
    IMEI = 0x80


ELEMENTS = OctetTags(two_octet_length=(Tag.APDU,))
_IDENTIFYING = (Type.PERFORM_LOCATION_REQUEST, Type.COMMON_ID, Type.COMPLETE_LAYER_3_INFORMATION)
_MORE_SEGMENTS = 0x10
_HEADER = 3  # discriminator, length and type; or discriminator, DLCI and length


class Bssap:
    def __init__(self, collector: Collector) -> None:
        self._collector = collector
        self.segments = Reassembly("BSSAP-LE", collector.ledger, modulus=16)

    def read(self, data: Spans) -> None:
        """Read the user data of SCCP connections."""
        discriminator = data.u8(0)
        dtap = data.where((discriminator == DTAP) & (data.u8(2) == data.size - _HEADER)).seen_as("DTAP")
        self._collector.connections.identify(dtap.connection, identity.imsi_in_layer3(dtap.after(_HEADER)))

        messages = data.where((discriminator == BSSMAP) & (_length_fits(data) | np.isin(data.u8(2), list(Type))))
        messages = messages.seen_as("BSSMAP").without(~_length_fits(messages), Reason.MALFORMED, "BSSMAP length")
        kind, bodies = messages.u8(2), messages.after(_HEADER)
        self._identities(bodies.where(np.isin(kind, _IDENTIFYING)))
        self._collector.add_events(bodies.where(kind == Type.PERFORM_LOCATION_REQUEST), Event.LOCATION_REQUEST)
        self._collector.add_events(bodies.where(kind == Type.CLEAR_COMMAND), Event.RELEASE)
        self._results(bodies.where(kind == Type.PERFORM_LOCATION_RESPONSE), Event.LOCATION_RESPONSE)
        self._results(bodies.where(kind == Type.PERFORM_LOCATION_ABORT), Event.LOCATION_ABORT)
        bsslap.read(self._apdus(bodies.where(kind == Type.CONNECTION_ORIENTED_INFORMATION)), self._collector)

    def _identities(self, bodies: Spans) -> None:
        values = find_elements(bodies, ELEMENTS, [Tag.LE_IMSI, Tag.IMSI, Tag.LAYER_3_INFORMATION]).values
        for imsi in (
            identity.imsi(values[Tag.LE_IMSI]),
            identity.imsi(values[Tag.IMSI]),
            identity.imsi_in_layer3(values[Tag.LAYER_3_INFORMATION]),
        ):
            self._collector.connections.identify(bodies.connection, imsi)

    def _results(self, bodies: Spans, event: Event) -> None:
        values = find_elements(bodies, ELEMENTS, [Tag.LOCATION_ESTIMATE, Tag.LCS_CAUSE]).values
        cause = cause_names(LCS_CAUSES, values[Tag.LCS_CAUSE].u8(0))
        self._collector.add_events(bodies, event, cause, values[Tag.LOCATION_ESTIMATE])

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


def resets(unit_data: Spans) -> Spans:
    """The global resets among connectionless messages."""
    messages = unit_data.where((unit_data.u8(0) == BSSMAP) & _length_fits(unit_data)).seen_as("BSSMAP")
    return messages.where(messages.u8(2) == Type.RESET)


def _length_fits(data: Spans) -> Mask:
    """The length has one octet, so that of a longer message can only have wrapped round or stopped at 255."""
    length, actual = data.u8(1), data.size - 2
    return (actual > 0) & ((length == actual & 0xFF) | ((length == 0xFF) & (actual > 0xFF)))

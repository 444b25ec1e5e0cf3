"""Gb over UDP: NS (TS 48.016) and BSSGP (TS 48.018), recognised by their structure on any port."""

from dataclasses import replace
from enum import IntEnum

import numpy as np

from rrlp_pcap.arrays import Ints, Texts, find, is_set, pick
from rrlp_pcap.carriers import identity, llc
from rrlp_pcap.carriers.causes import LCS_CAUSES, cause_names
from rrlp_pcap.carriers.connections import Connection, KeySpace, Step
from rrlp_pcap.carriers.elements import find_elements
from rrlp_pcap.carriers.ledger import Reason
from rrlp_pcap.carriers.spans import DOWNLINK, UPLINK, Spans, Window, key_of
from rrlp_pcap.carriers.traffic import Collector, Event

NS_UNITDATA, NS_HEADER = 0x00, 4
UNITDATA_HEADER = 8  # type, TLLI and QoS profile
SHORT_LENGTH = 0x80


class Type(IntEnum):
    DL_UNITDATA = 0x00
    UL_UNITDATA = 0x01
    PERFORM_LOCATION_REQUEST = 0x60
    PERFORM_LOCATION_RESPONSE = 0x61
    PERFORM_LOCATION_ABORT = 0x62
    POSITION_COMMAND = 0x63
    POSITION_RESPONSE = 0x64


class Tag(IntEnum):
    BVCI = 0x04
    CELL_IDENTIFIER = 0x08
    IMSI = 0x0D
    LLC_PDU = 0x0E
    PDU_LIFETIME = 0x16
    TLLI = 0x1F
    RRLP_APDU = 0x3F
    LOCATION_ESTIMATE = 0x44
    LCS_CAUSE = 0x48
    RRLP_FLAGS = 0x4A


_DETACH_REQUEST, _DETACH_ACCEPT = 0x0805, 0x0806


def read(payloads: Spans, collector: Collector) -> None:
    """Read the Gb among UDP payloads."""
    pdus = payloads.where((payloads.u8(0) == NS_UNITDATA) & (payloads.u8(1) & 0xFC == 0)).after(NS_HEADER)
    kind = pdus.u8(0)
    _unit_data(pdus.where((kind == Type.DL_UNITDATA) | (kind == Type.UL_UNITDATA)), collector)
    is_location = (kind >= Type.PERFORM_LOCATION_REQUEST) & (kind <= Type.POSITION_RESPONSE)
    _location(pdus.where(is_location & (pdus.u8(1) == Tag.TLLI)), collector)


def _unit_data(pdus: Spans, collector: Collector) -> None:
    """RRLP between the SGSN and the handset. A connection is a TLLI, from attach to detach."""
    elements = find_elements(pdus.after(UNITDATA_HEADER), _element, [Tag.IMSI, Tag.LLC_PDU], until=Tag.LLC_PDU)
    pdus = replace(pdus, source=pdus.u32(1), direction=np.where(pdus.u8(0) == Type.UL_UNITDATA, UPLINK, DOWNLINK))
    gmm, rrlp = llc.signalling(pdus.moved_to(elements.values[Tag.LLC_PDU]).where(elements.found[Tag.LLC_PDU]))
    messages = Spans.merged([gmm, rrlp])
    is_gmm = np.isin(messages.place, gmm.place)

    code = np.where(is_gmm, identity.message_code(messages), -1)
    detaches = (code == _DETACH_REQUEST) | (code == _DETACH_ACCEPT)
    step = np.select([code == identity.ATTACH_REQUEST, detaches], [Step.OPEN, Step.CLOSE], Step.USE)
    imsi = identity.imsi(elements.values[Tag.IMSI].where(find(pdus.place, messages.place)))
    imsi = np.where(is_set(imsi), imsi, pick(identity.imsi_in_layer3(gmm), find(gmm.place, messages.place)))
    messages = _tracked(messages, KeySpace.GB_LLC, step, imsi, collector)
    collector.add_events(messages.where(detaches), Event.RELEASE)
    collector.add_pdus(messages.where(~is_gmm))


def _location(pdus: Spans, collector: Collector) -> None:
    """RRLP between the BSS and the SGSN. A connection is a TLLI, from location request to response."""
    kind = pdus.seen_as("BSSGP").u8(0)
    elements = find_elements(pdus.after(1), _element, Tag)
    values = elements.values
    is_request, is_response = kind == Type.PERFORM_LOCATION_REQUEST, kind == Type.PERFORM_LOCATION_RESPONSE
    step = np.select([is_request, is_response], [Step.OPEN, Step.CLOSE], Step.USE)
    # A POSITION-COMMAND goes from the BSS to the SGSN, yet is on its way to the handset.
    direction = np.where(kind == Type.POSITION_RESPONSE, UPLINK, DOWNLINK)
    pdus = replace(pdus, source=values[Tag.TLLI].u32(0), direction=direction)
    pdus = _tracked(pdus, KeySpace.GB_LOCATION, step, identity.imsi(values[Tag.IMSI]), collector)

    collector.add_events(pdus.where(is_request), Event.LOCATION_REQUEST)
    cause = cause_names(LCS_CAUSES, values[Tag.LCS_CAUSE].u8(0))
    is_abort = kind == Type.PERFORM_LOCATION_ABORT
    for rows, event in ((is_response, Event.LOCATION_RESPONSE), (is_abort, Event.LOCATION_ABORT)):
        collector.add_events(pdus.where(rows), event, cause[rows], values[Tag.LOCATION_ESTIMATE].where(rows))
    pdus.where(elements.broken).skip(Reason.MALFORMED, "BSSGP element length")
    collector.add_pdus(pdus.moved_to(values[Tag.RRLP_APDU]).where(elements.found[Tag.RRLP_APDU]))


def _tracked(messages: Spans, space: KeySpace, step: Ints, imsi: Texts, collector: Collector) -> Spans:
    """Messages whose `source` is their TLLI."""
    protocol = "LLC" if space is KeySpace.GB_LLC else "BSSGP location"

    def create(row: int) -> Connection:
        return Connection("gb", f"TLLI {messages.source.item(row):#010x}, {protocol}")

    numbers = collector.connections.track(messages.place, key_of(space, messages.source), step, create, imsi=imsi)
    return replace(messages, connection=numbers)


def _element(rest: Window) -> tuple[Ints, Ints, Ints, int]:
    """The length takes one octet if its top bit is set, else two (TS 48.016, 10.1.2)."""
    first = rest.u8(1)
    short = first >= SHORT_LENGTH
    return rest.u8(0), np.where(short, 2, 3), np.where(short, first - SHORT_LENGTH, rest.u16(1)), 0

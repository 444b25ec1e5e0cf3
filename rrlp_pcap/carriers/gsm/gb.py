"""Gb over UDP: NS (TS 48.016) and BSSGP (TS 48.018), recognised by their structure on any port."""

from enum import IntEnum

import numpy as np

from rrlp_pcap.arrays import Ints, Mask, Texts, find, is_set
from rrlp_pcap.carriers.core.connections import Connection, KeySpace, Step
from rrlp_pcap.carriers.core.elements import find_elements
from rrlp_pcap.carriers.core.flow import GB_BSSGP, GB_LLC
from rrlp_pcap.carriers.core.grouping import KeyGroups, first_of_each
from rrlp_pcap.carriers.core.repeats import Repeats
from rrlp_pcap.carriers.core.skips import Reason
from rrlp_pcap.carriers.core.spans import DOWNLINK, UPLINK, Slices, Spans, among, key_of
from rrlp_pcap.carriers.core.traffic import Collector, Event
from rrlp_pcap.carriers.gsm import gmm, identity, llc
from rrlp_pcap.carriers.gsm.causes import LCS_CAUSE_NAMES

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
    IMEI = 0x70


class Gb:
    def __init__(self, collector: Collector) -> None:
        self._collector = collector
        self._mirrored = Repeats.from_mirror_ports()

    def read(self, payloads: Spans) -> None:
        """Read those of the UDP payloads that are Gb."""
        pdus = payloads.where(is_ns_unit_data(payloads)).after(NS_HEADER)
        kind = pdus.u8(0)
        self._unit_data(pdus.where(among(kind, (Type.DL_UNITDATA, Type.UL_UNITDATA))))
        is_location = (kind >= Type.PERFORM_LOCATION_REQUEST) & (kind <= Type.POSITION_RESPONSE)
        location = pdus.where(is_location & (pdus.u8(1) == Tag.TLLI))
        self._location(self._mirrored.first_copies(location, key_of(location.u32(3))))

    def _unit_data(self, pdus: Spans) -> None:
        """Read RRLP between SGSN and handset. A connection is a TLLI and its successors, from attach to detach."""
        tags = [Tag.TLLI, Tag.IMSI, Tag.CELL_IDENTIFIER, Tag.LLC_PDU]
        elements = find_elements(pdus.after(UNITDATA_HEADER), _element, tags, until=Tag.LLC_PDU)
        direction = np.where(pdus.u8(0) == Type.UL_UNITDATA, UPLINK, DOWNLINK)
        frames = pdus.replaced(source=pdus.u32(1), target=elements.values[Tag.TLLI].u32(0), direction=direction)
        frames = frames.moved_to(elements.values[Tag.LLC_PDU]).where(elements.found[Tag.LLC_PDU])
        signalling = llc.for_signalling(frames)
        gmm_messages, rrlp = llc.contents(self._mirrored.first_copies(signalling, signalling.source))
        # Any downlink frame may name the old TLLI, so those that do are followed too, whatever they carry.
        others = frames.where(frames.target >= 0)
        others = others.where(~others.is_in(gmm_messages) & ~others.is_in(rrlp))
        messages = Spans.merged([gmm_messages, rrlp, others.first(0)])
        is_rrlp = messages.is_in(rrlp)
        layer3 = messages.first(messages.size * ~is_rrlp)

        code, next_tlli = identity.message_code(layer3), gmm.next_tlli(layer3)
        detaches, renamed = among(code, gmm.DETACH), (next_tlli >= 0) | (messages.target >= 0)
        step = np.select(
            [code == identity.ATTACH_REQUEST, detaches, renamed], [Step.OPEN, Step.CLOSE, Step.RENAME], Step.USE
        )
        origin = find(pdus.ordinal, messages.ordinal)
        imsi = identity.imsi(elements.values[Tag.IMSI].where(origin))
        rows, learned = identity.learned_from_layer3(layer3)
        imsi[rows] = np.where(is_set(imsi[rows]), imsi[rows], learned["imsi"])
        old = np.where((step == Step.RENAME) & (next_tlli < 0), messages.target, messages.source)
        new = np.where(next_tlli >= 0, next_tlli, messages.source)
        messages = self._tracked(messages, KeySpace.GB_LLC, old, new, step, imsi)
        self._collector.connections.identify(messages.connection[rows], imei=learned["imei"])
        # The handset may move and change its TLLI, so its TLLI and cell are taken from its RRLP messages.
        self._learn(messages.where(is_rrlp), old[is_rrlp], elements.values[Tag.CELL_IDENTIFIER].where(origin[is_rrlp]))
        self._collector.add_events(messages.where(detaches), Event.RELEASE)
        self._collector.add_pdus(messages.where(is_rrlp))

    def _location(self, pdus: Spans) -> None:
        """Read RRLP between BSS and SGSN. A connection is a TLLI, from location request to response."""
        kind = pdus.seen_as("BSSGP").u8(0)
        elements = find_elements(pdus.after(1), _element, Tag)
        values, collector = elements.values, self._collector
        is_request, is_response = kind == Type.PERFORM_LOCATION_REQUEST, kind == Type.PERFORM_LOCATION_RESPONSE
        step = np.select([is_request, is_response], [Step.OPEN, Step.CLOSE], Step.USE)
        # A POSITION-COMMAND goes from the BSS to the SGSN, yet is on its way to the handset.
        pdus = pdus.replaced(direction=np.where(kind == Type.POSITION_RESPONSE, UPLINK, DOWNLINK))
        tlli = values[Tag.TLLI].u32(0)
        pdus = self._tracked(pdus, KeySpace.GB_LOCATION, tlli, tlli, step, identity.imsi(values[Tag.IMSI]))

        self._learn(pdus, tlli, values[Tag.CELL_IDENTIFIER])
        collector.connections.identify(pdus.connection, imei=identity.imei(values[Tag.IMEI]))
        collector.add_events(pdus.where(is_request), Event.LOCATION_REQUEST)
        cause, estimate = LCS_CAUSE_NAMES[values[Tag.LCS_CAUSE].u8(0)], values[Tag.LOCATION_ESTIMATE].octets()
        is_abort = kind == Type.PERFORM_LOCATION_ABORT
        # The SGSN answers with a cause where it could not pass the command on, or got no answer (TS 48.018, 8b.3).
        is_refusal = (kind == Type.POSITION_RESPONSE) & elements.found[Tag.LCS_CAUSE]
        events = ((is_response, Event.LOCATION_RESPONSE), (is_abort, Event.LOCATION_ABORT), (is_refusal, Event.REJECT))
        for rows, event in events:
            collector.add_events(pdus.where(rows), event, cause=cause[rows], shape=estimate[rows])
        pdus.skip_where(elements.broken, Reason.MALFORMED, "BSSGP element length")
        collector.add_pdus(pdus.moved_to(values[Tag.RRLP_APDU]).where(elements.found[Tag.RRLP_APDU]))

    def _learn(self, messages: Spans, tlli: Ints, cell_identifiers: Slices) -> None:
        """Note each connection's first TLLI, and its first Cell Identifier: a routeing area and a cell identity."""
        identify, first = self._collector.connections.identify, KeyGroups(messages.connection).first_rows()
        identify(messages.connection[first], tmsi=gmm.as_local(tlli[first]).astype(object))
        first = first_of_each(messages.connection, cell_identifiers.size > 0)
        chosen = cell_identifiers.where(first)
        identify(messages.connection[first], cell=identity.cells(chosen, chosen.u16(6)))

    def _tracked(self, messages: Spans, space: KeySpace, tlli: Ints, next_tlli: Ints, step: Ints, imsi: Texts) -> Spans:
        protocol, interface = ("LLC", GB_LLC) if space is KeySpace.GB_LLC else ("BSSGP location", GB_BSSGP)

        def create(row: int) -> Connection:
            return Connection("gb", f"TLLI {tlli.item(row):#010x}, {protocol}", interface=interface)

        key, partner = (key_of(space, gmm.as_local(each)) for each in (tlli, next_tlli))
        numbers = self._collector.connections.track(messages.ordinal, key, step, create, partner=partner, imsi=imsi)
        return messages.replaced(connection=numbers)


def is_ns_unit_data(payloads: Slices) -> Mask:
    return (payloads.u8(0) == NS_UNITDATA) & (payloads.u8(1) & 0xFC == 0)


def _element(rest: Slices) -> tuple[Ints, Ints, Ints, int]:
    """Read an element's header. Its length has one octet if the top bit is set, else two (TS 48.016, 10.1.2)."""
    first = rest.u8(1)
    short = first >= SHORT_LENGTH
    return rest.u8(0), np.where(short, 2, 3), np.where(short, first - SHORT_LENGTH, rest.u16(1)), 0

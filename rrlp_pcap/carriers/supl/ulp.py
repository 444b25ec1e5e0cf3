"""SUPL (OMA ULP 1.0 and 2.0): reads its messages, the RRLP in them, and the endings of its connections."""

from collections.abc import Callable

import numpy as np

from rrlp_pcap.arrays import Ints, Mask, Texts, is_set, objects, per_distinct
from rrlp_pcap.carriers.core.connections import Connection, KeySpace, Step
from rrlp_pcap.carriers.core.grouping import first_of_each
from rrlp_pcap.carriers.core.skips import Reason
from rrlp_pcap.carriers.core.spans import (
    DOWNLINK,
    UNKNOWN_DIRECTION,
    UPLINK,
    LinkOf,
    Slices,
    Spans,
    among,
    key_of,
    zipped,
)
from rrlp_pcap.carriers.core.traffic import Collector, Event
from rrlp_pcap.carriers.ip.addresses import address_text
from rrlp_pcap.carriers.ip.streams import Streams
from rrlp_pcap.carriers.supl import ulp_fields
from rrlp_pcap.carriers.supl.sessions import Sessions
from rrlp_pcap.carriers.supl.ulp_fields import MODULE, PDU_TYPE, SessionIds
from rrlp_pcap.codec.batch import decode_batch
from rrlp_pcap.codec.columns import Columns
from rrlp_pcap.codec.rows import Rows
from rrlp_pcap.codec.schema import UNKNOWN_PREFIX

__all__ = ["MODULE", "PDU_TYPE", "SENDERS", "Supl", "is_supl_init"]

SENDERS = {UPLINK: "the handset", DOWNLINK: "the server", UNKNOWN_DIRECTION: "one side"}
_VERSIONS = (0x0100, 0x0200, 0x0201)
_ONLY_SLP_SESSION_ID = 0b01
_VERBS: dict[Event | None, str] = {Event.CONNECTION_CLOSE: "closed", Event.CONNECTION_RESET: "reset"}
_VERSION_2_MESSAGES = "triggered_start triggered_response triggered_stop notify notify_response set_init report"
_EVENTS: dict[str | None, str] = {
    "msSUPLINIT": Event.SUPL_INIT.value,
    "msSUPLSTART": Event.SUPL_START.value,
    "msSUPLRESPONSE": Event.SUPL_RESPONSE.value,
    "msSUPLPOSINIT": Event.SUPL_POS_INIT.value,
    "msSUPLPOS": Event.SUPL_POS.value,
    "msSUPLEND": Event.SUPL_END.value,
    "msSUPLAUTHREQ": "supl_auth_req",
    "msSUPLAUTHRESP": "supl_auth_resp",
}
_EVENTS |= {f"{UNKNOWN_PREFIX}{index}": f"supl_{name}" for index, name in enumerate(_VERSION_2_MESSAGES.split())}
_OPENING = (Event.SUPL_START, "supl_triggered_start", "supl_set_init")
_DIFFERENT_IN_VERSION_1 = ("supl_auth_req", "supl_auth_resp")
_OTHER_PAYLOADS = {"tia801payload": "TIA-801", "rrcPayload": "RRC", f"{UNKNOWN_PREFIX}0": "LPP"}


def is_supl_init(payloads: Slices) -> Mask:
    """Return whether each payload is a whole ULP message that has only the server's half of the session ID."""
    found = payloads.u16(0) == payloads.size
    if found.any():
        found &= among(payloads.u16(2), _VERSIONS) & (payloads.u8(5) >> 6 == _ONLY_SLP_SESSION_ID)
    return found


class Supl:
    def __init__(self, collector: Collector) -> None:
        self._collector = collector
        self._sessions = Sessions(collector.connections)

    def read(self, messages: Spans, link_of: LinkOf) -> None:
        """Read ULP messages, whose `connection` is a key for the transport that `link_of` describes by row."""
        self._read(messages, np.arange(len(messages)), link_of, lambda _, address: address)
        self._sessions.settle([])

    def read_datagrams(self, payloads: Spans) -> Spans:
        """Read each SUPL INIT, the one message that may come over UDP. Return the other payloads."""
        if (is_init := is_supl_init(payloads)).any():
            inits = payloads.where(is_init)
            self.read(inits, lambda row: f"UDP from {address_text(inits.source.item(row))}")
        return payloads.where(~is_init)

    def read_streams(self, streams: Streams) -> None:
        """Read the messages of TCP or TLS connections, and end the sessions that are open when one closes."""
        spans, peers = streams.messages, streams.peers
        if not len(spans):
            return
        messages = spans.where(rows := np.flatnonzero(spans.size))
        self._read(
            messages,
            rows,
            lambda row: peers[messages.connection.item(row)].link,
            lambda serial, side: peers[serial].addresses[side],
        )
        endings = dict(zip(np.flatnonzero(spans.size == 0).tolist(), streams.endings, strict=True))
        if not (ended := self._sessions.settle([(row, each.peers.serial, each.side) for row, each in endings.items()])):
            return
        row, number, direction = np.array(ended, np.int64).T
        direction = np.where(direction == UNKNOWN_DIRECTION, spans.direction[row], direction)
        kinds = [endings[each].ending for each in row.tolist()]
        causes = (f"{SENDERS[by]} {_VERBS[kind]} the connection" for by, kind in zip(direction, kinds, strict=True))
        # A FIN comes after the data in its own frame.
        closings = spans.where(row).replaced(ordinal=spans.ordinal[row] + 1, connection=number, direction=direction)
        self._collector.add_events(closings, objects(map(str, kinds)), cause=objects(causes))

    def read_failed_handshakes(self, failures: Streams) -> None:
        """Add a flow for each failed TLS handshake, as a session that ended before its first message."""
        spans, endings = failures.messages.seen_as("SUPL"), failures.endings

        def create(row: int) -> Connection:
            ending = endings[row]
            server = ending.peers.addresses[1 - ending.side if ending.direction == UPLINK else ending.side]
            return Connection("supl", f"TLS on {ending.peers.link}", server=address_text(server), is_flow=True)

        key, step = key_of(KeySpace.SUPL, spans.connection), np.full(len(spans), Step.CLOSE)
        spans = spans.replaced(connection=self._collector.connections.track(spans.ordinal, key, step, create))
        causes = (
            f"{SENDERS[each.direction]} ended the TLS handshake with {each.alert}"
            if each.alert
            else f"{SENDERS[each.direction]} closed the connection during the TLS handshake"
            for each in endings
        )
        self._collector.add_events(spans, Event.TLS_FAILURE, cause=objects(causes))

    def _read(self, messages: Spans, index: Ints, link_of: LinkOf, address_of: Callable[[int, int], int]) -> None:
        """Decode ULP messages, and give the collector their PDUs and events.

        `index` orders the messages among the closings. `address_of` gives the IP address of a `connection`'s node.
        """
        if not len(messages):
            return
        decoded = decode_batch(messages.seen_as("SUPL").strings(), PDU_TYPE, MODULE)
        fields = Rows(decoded, PDU_TYPE, failed="trust")
        # Most messages are a SUPL POS with RRLP in it. That is a PDU, and needs no event as well.
        has_rrlp = fields.has("PosPayLoad.rrlpPayload")
        is_other = ~(has_rrlp & fields.has("UlpMessage.msSUPLPOS"))
        other_names = fields.names("UlpMessage")[is_other]
        other_events = per_distinct(other_names, lambda name: _EVENTS.get(name, "supl_unknown"))

        def is_event(*events: str) -> Mask:
            found = is_other.copy()
            found[is_other] = np.isin(other_events, objects(events))
            return found

        decodes = ~decoded.failed | is_event(*_DIFFERENT_IN_VERSION_1)
        has_wrong_length = messages.u16(0) != messages.size
        for row in np.flatnonzero(~decodes).tolist():
            fault = "message whose ULP length is wrong" if has_wrong_length[row] else decoded.errors[row].path
            messages.batch.skip(messages.frame[row : row + 1], Reason.MALFORMED, f"SUPL {fault}")
        for name, protocol in _OTHER_PAYLOADS.items():
            messages.skip_where(fields.has(f"PosPayLoad.{name}"), Reason.UNSUPPORTED, f"{protocol} in SUPL")

        opens, is_init = is_event(*_OPENING), is_event(Event.SUPL_INIT)
        senders = [opens | is_event(Event.SUPL_POS_INIT), is_init | is_event(Event.SUPL_RESPONSE)]
        messages = messages.replaced(direction=np.select(senders, [UPLINK, DOWNLINK], messages.direction))
        step = np.select([opens, is_event(Event.SUPL_END)], [Step.OPEN, Step.CLOSE], Step.USE)
        numbers = self._sessions.track(messages, SessionIds(decoded, fields), step, is_init, decodes, index, link_of)
        self._identify(messages, numbers, decoded, fields.has("SetSessionID"), address_of)

        messages, has_event = messages.replaced(connection=numbers), is_other & decodes
        self._add_wrong_lengths(messages.where(has_wrong_length & decodes))
        self._add_events(messages.where(has_event), other_events[decodes[is_other]], fields.where(has_event))
        self._collector.add_pdus(messages.where(has_rrlp), fields.strings("PosPayLoad.rrlpPayload")[has_rrlp])

    def _add_events(self, messages: Spans, events: Texts, fields: Rows) -> None:
        method = fields.names("PosMethod")
        self._collector.connections.identify(messages.connection, cell=ulp_fields.cells(fields), method=method)
        self._collector.add_events(
            messages,
            events,
            cause=fields.names("StatusCode"),
            detail=np.where(is_set(method), method, per_distinct(fields.names("PosPayLoad"), _OTHER_PAYLOADS.get)),
            requested=ulp_fields.requested(fields),
            shape=ulp_fields.shapes(fields),
            timestamp=ulp_fields.timestamps(fields),
        )

    def _add_wrong_lengths(self, messages: Spans) -> None:
        sizes = zipped(messages.u16(0), messages.size)
        details = objects(
            f"the length field says {stated} octets, but the message has {size}" for stated, size in sizes
        )
        self._collector.add_events(messages, Event.WRONG_ULP_LENGTH, detail=details)

    def _identify(
        self, messages: Spans, numbers: Ints, decoded: Columns, has_id: Mask, address_of: Callable[[int, int], int]
    ) -> None:
        """Note each session's subscriber and server, from the first message that shows them."""
        rows = first_of_each(numbers, has_id)
        self._collector.connections.identify(numbers[rows], **ulp_fields.subscribers(decoded, rows))
        server = np.where(messages.direction == UPLINK, messages.target, messages.source)
        rows = first_of_each(numbers, (messages.direction != UNKNOWN_DIRECTION) & (server != -1))
        addresses = objects(map(address_of, messages.connection[rows].tolist(), server[rows].tolist()))
        self._collector.connections.identify(numbers[rows], server=per_distinct(addresses, address_text))

"""SUPL (OMA ULP 1.0 and 2.0): its own messages, the RRLP in them, and the endings of its connections."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rrlp_pcap.arrays import Ints, Mask, Texts, is_set, objects, per_distinct
from rrlp_pcap.carriers.core.connections import Connection, KeySpace, Step
from rrlp_pcap.carriers.core.skips import Reason
from rrlp_pcap.carriers.core.spans import DOWNLINK, UNKNOWN_DIRECTION, UPLINK, Slices, Spans, among, key_of
from rrlp_pcap.carriers.core.traffic import Collector, Event
from rrlp_pcap.carriers.ip.packets import address_text
from rrlp_pcap.carriers.ip.streams import Streams
from rrlp_pcap.carriers.supl import ulp_fields
from rrlp_pcap.carriers.supl.sessions import Sessions
from rrlp_pcap.carriers.supl.ulp_fields import MODULE, PDU_TYPE
from rrlp_pcap.codec.batch import decode_batch
from rrlp_pcap.codec.rows import Rows
from rrlp_pcap.codec.schema import UNKNOWN_PREFIX

__all__ = ["MODULE", "PDU_TYPE", "SENDERS", "Supl", "is_ulp"]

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
    """Whether each is a whole ULP message that has only the server's half of the session ID."""
    found = payloads.u16(0) == payloads.size
    if found.any():
        found &= among(payloads.u16(2), _VERSIONS) & (payloads.u8(5) >> 6 == _ONLY_SLP_SESSION_ID)
    return found


def is_ulp(messages: Slices) -> Mask:
    """Whether each has a version of ULP, and either starts with its own length or decodes to its very end."""
    found = among(messages.u16(2), _VERSIONS)
    doubtful = np.flatnonzero(found & (messages.u16(0) != messages.size))
    found[doubtful] = [ulp_fields.encoded_size(each) == len(each) for each in messages.where(doubtful).strings()]
    return found


class Supl:
    def __init__(self, collector: Collector) -> None:
        self._collector = collector
        self._sessions = Sessions(collector.connections)

    def read(self, messages: Spans, link_of: Callable[[int], str]) -> None:
        """Read ULP messages, whose `connection` is a key for the transport that `link_of` describes by row."""
        self._read(messages, link_of, np.column_stack([messages.source, messages.target]), np.arange(len(messages)))
        self._sessions.settle([])

    def read_datagrams(self, payloads: Spans) -> Spans:
        """Read each SUPL INIT, the one message that may come over UDP. Returns the other payloads."""
        if (is_init := is_supl_init(payloads)).any():
            inits = payloads.where(is_init)
            self.read(inits, lambda row: f"UDP from {address_text(inits.source.item(row))}")
        return payloads.where(~is_init)

    def read_streams(self, streams: Streams) -> None:
        """Read the messages of TCP or TLS connections, and end the sessions that are open when one closes."""
        spans, deliveries = streams.messages, streams.deliveries
        if not deliveries:
            return
        rows, endings = np.flatnonzero(spans.size > 0), np.flatnonzero(spans.size == 0)
        self._read(spans.where(rows), lambda row: deliveries[rows[row]].peers.link, _addresses(streams)[rows], rows)
        ended = self._sessions.settle(
            [(row, deliveries[row].peers.serial, deliveries[row].side) for row in endings.tolist()]
        )
        if not ended:
            return
        row, number, direction = np.array(ended, np.int64).T
        direction = np.where(direction == UNKNOWN_DIRECTION, spans.direction[row], direction)
        kinds = [deliveries[each].ending for each in row.tolist()]
        causes = (f"{SENDERS[by]} {_VERBS[kind]} the connection" for by, kind in zip(direction, kinds, strict=True))
        # A FIN comes after the data in its own frame.
        closings = replace(spans.where(row), ordinal=spans.ordinal[row] + 1, connection=number, direction=direction)
        self._collector.add_events(closings, objects(map(str, kinds)), cause=objects(causes))

    def read_failed_handshakes(self, failures: Streams) -> None:
        """Each is a session that ended before its first message."""
        spans, deliveries, addresses = failures.messages.seen_as("SUPL"), failures.deliveries, _addresses(failures)

        def create(row: int) -> Connection:
            server = address_text(addresses.item(row, int(spans.direction[row] == UPLINK)))
            return Connection("supl", f"TLS on {deliveries[row].peers.link}", server=server, is_flow=True)

        key, step = key_of(KeySpace.SUPL, spans.connection), np.full(len(spans), Step.CLOSE)
        spans = replace(spans, connection=self._collector.connections.track(spans.ordinal, key, step, create))
        causes = (
            f"{SENDERS[each.direction]} ended the TLS handshake with {each.alert}"
            if each.alert
            else f"{SENDERS[each.direction]} closed the connection during the TLS handshake"
            for each in deliveries
        )
        self._collector.add_events(spans, Event.TLS_FAILURE, cause=objects(causes))

    def _read(self, messages: Spans, link_of: Callable[[int], str], addresses: Ints, turn: Ints) -> None:
        """`addresses` has each message's source and target. `turn` orders the messages among the endings."""
        if not len(messages):
            return
        decoded = decode_batch(messages.seen_as("SUPL").strings(), PDU_TYPE, MODULE)
        fields = Rows(decoded, PDU_TYPE, failed="trust")
        event = per_distinct(fields.names("UlpMessage"), lambda name: _EVENTS.get(name, "supl_unknown"))
        broken = decoded.failed & ~_among(event, _DIFFERENT_IN_VERSION_1)
        has_wrong_length = messages.u16(0) != messages.size
        for row in np.flatnonzero(broken).tolist():
            fault = "message whose ULP length is wrong" if has_wrong_length[row] else decoded.errors[row].path
            messages.batch.skip(messages.frame[row : row + 1], Reason.MALFORMED, f"SUPL {fault}")
        payload = fields.names("PosPayLoad")
        for name, protocol in _OTHER_PAYLOADS.items():
            messages.where(payload == name).skip(Reason.UNSUPPORTED, f"{protocol} in SUPL")

        opens = _among(event, _OPENING)
        senders = [opens | (event == Event.SUPL_POS_INIT), _among(event, (Event.SUPL_INIT, Event.SUPL_RESPONSE))]
        messages = replace(messages, direction=np.select(senders, [UPLINK, DOWNLINK], messages.direction))
        rrlp = fields.strings("PosPayLoad.rrlpPayload")
        # A SUPL POS with RRLP in it is a message, and needs no event as well.
        told = ~broken & ~((event == Event.SUPL_POS) & is_set(rrlp))
        step = np.select([opens, event == Event.SUPL_END], [Step.OPEN, Step.CLOSE], Step.USE)
        numbers = self._sessions.track(messages, fields, step, event == Event.SUPL_INIT, ~broken, turn, link_of)
        messages, method = replace(messages, connection=numbers), fields.names("PosMethod")
        self._identify(messages, fields, addresses, method, ~broken)

        more = {
            "cause": fields.names("StatusCode"),
            "detail": np.where(is_set(method), method, per_distinct(payload, _OTHER_PAYLOADS.get)),
            "requested": ulp_fields.requested(fields),
            "shape": ulp_fields.shapes(fields),
            "timestamp": ulp_fields.timestamps(fields),
        }
        self._add_wrong_lengths(messages.where(has_wrong_length & ~broken))
        self._collector.add_events(
            messages.where(told), event[told], **{name: each[told] for name, each in more.items()}
        )
        self._collector.add_pdus(messages.where(is_set(rrlp)), rrlp[is_set(rrlp)])

    def _add_wrong_lengths(self, messages: Spans) -> None:
        sizes = zip(messages.u16(0).tolist(), messages.size.tolist(), strict=True)
        details = objects(
            f"the length field says {stated} octets, but the message has {size}" for stated, size in sizes
        )
        self._collector.add_events(messages, Event.WRONG_ULP_LENGTH, detail=details)

    def _identify(self, messages: Spans, fields: Rows, addresses: Ints, method: Texts, decodes: Mask) -> None:
        connections, numbers = self._collector.connections, messages.connection

        def first_of_sessions(chosen: Mask) -> Ints:
            return np.sort(np.flatnonzero(chosen)[np.unique(numbers[chosen], return_index=True)[1]])

        rows = first_of_sessions(fields.has("SetSessionID"))
        connections.identify(numbers[rows], **ulp_fields.subscribers(fields, rows))
        connections.identify(numbers[decodes], cell=ulp_fields.cells(fields)[decodes], method=method[decodes])
        server = np.where(messages.direction == UPLINK, addresses[:, 1], addresses[:, 0])
        rows = first_of_sessions((messages.direction != UNKNOWN_DIRECTION) & (server != -1))
        connections.identify(numbers[rows], server=per_distinct(server[rows].astype(object), address_text))


def _among(names: Texts, wanted: tuple[str, ...]) -> Mask:
    return np.isin(names, objects(wanted))


def _addresses(streams: Streams) -> Ints:
    """The source and the target of each."""
    _, firsts, which = np.unique(streams.messages.connection, return_index=True, return_inverse=True)
    by_side = np.array([streams.deliveries[row].peers.addresses for row in firsts.tolist()], np.int64)[which]
    return np.where(streams.messages.source[:, None] == 0, by_side, by_side[:, ::-1])

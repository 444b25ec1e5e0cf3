"""Tracks SCCP connections, and joins the user data that is sent on them or without one."""

from collections import defaultdict
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from rrlp_pcap.arrays import Ints, Mask
from rrlp_pcap.carriers.core.connections import Connection, KeySpace, Step, merge
from rrlp_pcap.carriers.core.grouping import KeyGroups
from rrlp_pcap.carriers.core.nodes import has_point_code, point_code
from rrlp_pcap.carriers.core.reassembly import Reassembly
from rrlp_pcap.carriers.core.skips import Reason
from rrlp_pcap.carriers.core.spans import Spans, among, key_of, pair_key, zipped
from rrlp_pcap.carriers.core.traffic import Collector, Event
from rrlp_pcap.carriers.ss7 import sccp
from rrlp_pcap.carriers.ss7.sccp import SccpMessages, Type
from rrlp_pcap.carriers.ss7.transfer_points import Relayed

PCAP_CARRIER = "iupc"
_CARRIERS = {
    sccp.PCAP_SSN: PCAP_CARRIER,
    sccp.BSC_LE_SSN: "lb",
    sccp.MSC_LE_SSN: "lb",
    sccp.SMLC_SSN: "lb",
    sccp.BSSAP_SSN: "a",
}
KNOWN_CARRIERS, UNKNOWN_CARRIER = frozenset(_CARRIERS.values()), "lb_or_a"
_STEPS: dict[int, int] = {
    Type.CR: Step.OPEN,
    Type.CC: Step.CONFIRM,
    Type.CREF: Step.CLOSE,
    Type.RLSD: Step.PAIR,  # not CLOSE: data from the other end may cross it
    Type.RLC: Step.CLOSE,
    Type.IT: Step.PAIR,
}
_STEP = np.array([_STEPS.get(kind, Step.USE) for kind in range(256)])
_WITH_BOTH_REFERENCES = (Type.CC, Type.RLSD, Type.RLC, Type.IT)
_RELAYED = "the same message on the other side of a transfer point"
_RELEASES = (Type.CREF, Type.RLSD, Type.RLC)


class SccpConnections:
    """Reads the SCCP of all transports.

    A DT1 has no flag for a first segment, so `starts_message` tells that from its content and its "more" flag.
    """

    def __init__(self, collector: Collector, starts_message: Callable[[Spans, Mask], Mask]) -> None:
        self._collector = collector
        self._starts_message = starts_message
        self._relayed, self._relayed_set_up, self._relayed_data = Relayed(), Relayed(), Relayed()
        self._data_segments = Reassembly("SCCP", collector.skips, marks_first=False)
        self._unit_segments = Reassembly("SCCP XUDT", collector.skips, modulus=16)

    def user_data(self, signals: SccpMessages) -> tuple[Spans, Spans]:
        """Return the data of connections, each with its connection's number, and the connectionless data."""
        signals = self._without_relayed(signals)
        connectionless = among(signals.kind, sccp.CONNECTIONLESS)
        unit_data, signals = self._unit_data(signals.where(connectionless)), signals.where(~connectionless)
        signals = signals.replaced(connection=self._track(signals))
        self._merge_relayed(signals)
        data, is_dt1 = signals.as_type(Spans), signals.kind == Type.DT1
        self._collector.add_events(data.where(among(signals.kind, _RELEASES)), Event.RELEASE)
        control, segments, more = data.where(~is_dt1).used(), data.where(is_dt1), signals.more[is_dt1]
        if self._data_segments.is_needed(~more):
            key, first = key_of(segments.connection, segments.target), self._starts_message(segments, more)
            segments = self._data_segments.join(segments, key, first, ~more)
        return self._without_relayed_data(Spans.merged([control.where(control.size > 0), segments])), unit_data

    def reset(self, resets: Spans) -> None:
        """End every connection between the two nodes of each global reset (TS 48.008, 3.1.4)."""
        if not len(resets):
            return
        between: dict[int, list[Connection]] = defaultdict(list)
        for connection in sorted(self._collector.connections.all.values(), key=lambda each: -each.opened):
            if connection.resettable:
                between[connection.peers].append(connection)
        for row, (ordinal, peers) in enumerate(zipped(resets.ordinal, peers_of(resets))):
            candidates, ended = between[peers], []
            while candidates and candidates[-1].opened < ordinal:
                connection = candidates.pop()
                connection.resettable = False
                if ordinal < (connection.ended or ordinal + 1):
                    ended.append(connection.number)
            copies = resets.where(np.full(len(ended), row))
            self._collector.add_events(copies.replaced(connection=np.array(ended, np.int64)), Event.RESET)

    def finish(self) -> None:
        """Count what is unfinished, and give connections without a CR the carrier of the others between their nodes."""
        self._data_segments.finish()
        self._unit_segments.finish()
        for peers, carriers in self._collector.connections.carriers_by_peers().items():
            if len(known := carriers & KNOWN_CARRIERS) == 1:
                (self._collector.carriers[UNKNOWN_CARRIER, peers],) = known

    def _without_relayed(self, signals: SccpMessages) -> SccpMessages:
        """Drop the copies where both sides of a transfer point name the nodes alike. `connection` names the link."""
        key = key_of(signals.source, signals.target, signals.kind, signals.reference, signals.source_reference)
        return signals.without(self._relayed.copies(signals, key, signals.connection), Reason.RETRANSMITTED, _RELAYED)

    def _merge_relayed(self, signals: SccpMessages) -> None:
        """Merge connections that are set up alike at once. One looks like two if a side of it has no point codes."""
        set_up = signals.where(((signals.kind == Type.CR) & (signals.size > 0)) | (signals.kind == Type.CC))
        key = key_of(set_up.kind, set_up.reference, np.where(set_up.kind == Type.CC, set_up.source_reference, 0))
        originals = self._relayed_set_up.originals(set_up, key, _side_of(set_up), set_up.connection)
        connections = self._collector.connections.all
        for own, original in zipped(set_up.connection, originals, rows=originals >= 0):
            first, second = connections.get(min(own, original)), connections.get(max(own, original))
            if first and second and first is not second and second.merged_into is None:
                merge(second, first)

    def _without_relayed_data(self, data: Spans) -> Spans:
        """Drop the user data that a merged connection has already had on the other side of a transfer point."""
        groups = KeyGroups(data.connection)
        connections = map(self._collector.connections.all.__getitem__, data.connection[groups.first_rows()].tolist())
        flows = np.array([each.number if each.merged_into is None else each.merged_into for each in connections], int)
        copies = self._relayed_data.copies(data, flows[groups.index()], _side_of(data))
        return data.without(copies, Reason.RETRANSMITTED, _RELAYED)

    def _unit_data(self, signals: SccpMessages) -> Spans:
        data, segmented = signals.as_type(Spans), signals.segmentation >= 0
        flags = np.where(segmented, signals.segmentation >> 24, sccp.FIRST_SEGMENT)
        key, remaining = key_of(data.source, data.target, signals.segmentation & 0xFFFFFF, segmented), flags & 0x0F
        return self._unit_segments.join(data, key, flags & sccp.FIRST_SEGMENT != 0, remaining == 0, -remaining)

    def _track(self, signals: SccpMessages) -> Ints:
        # A reference is unique only within the node that chose it. A CR starts with its sender's.
        kind, reference = signals.kind, signals.reference
        chooser = np.where(kind == Type.CR, signals.source, signals.target)
        other = np.where(kind == Type.CR, signals.target, signals.source)
        key, peers = key_of(KeySpace.SCCP, chooser, reference), peers_of(signals)
        second_key = key_of(KeySpace.SCCP, other, signals.source_reference)
        partner = np.where(among(kind, _WITH_BOTH_REFERENCES), second_key, key)

        columns = np.column_stack([reference, chooser, other, peers, signals.subsystem, kind])

        def create(row: int) -> Connection:
            own_reference, node, other_node, pair, subsystem, own_kind = columns[row].tolist()
            link = f"SCCP reference {own_reference:#08x}{nodes_text(node, other_node)}"
            connection = Connection(_CARRIERS.get(subsystem, UNKNOWN_CARRIER), link, pair, resettable=True)
            if own_kind == Type.DT1:
                # A text does not name the nodes, so there any two references may be those of opposite ends.
                connection.receiver = node if node != other_node else key.item(row)
            return connection

        return self._collector.connections.track(signals.ordinal, key, _STEP[kind], create, partner=partner)


def peers_of(messages: Spans) -> Ints:
    return pair_key(messages.source, messages.target)


def _side_of(messages: Spans) -> Ints:
    """Return a key for each message's side of a transfer point.

    All links with point codes are one side, since different point codes there mean different nodes.
    """
    return np.where(has_point_code(messages.source), 0, peers_of(messages))


@lru_cache(maxsize=1024)
def nodes_text(one: int, other: int) -> str:
    code = point_code(one)
    return "" if code is None else f" of point code {code}, with {point_code(other)}"

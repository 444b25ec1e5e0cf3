"""Turns the connections of a whole capture into numbered flows and calls."""

from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from rrlp_pcap.arrays import Ints
from rrlp_pcap.carriers.core.connections import LEARNED, NO_TMSI, Connection
from rrlp_pcap.carriers.core.flow import INTERFACES, PATH, Flow
from rrlp_pcap.carriers.core.traffic import Columns
from rrlp_pcap.pipeline.message_store import MessageStore
from rrlp_pcap.tables.calls.directions import paired_directions
from rrlp_pcap.tables.calls.joining import CallJoiner
from rrlp_pcap.tables.calls.legs import Leg, Sighting
from rrlp_pcap.tables.calls.tmsi import resolve_tmsis

_NEVER = np.iinfo(np.int64).max
_OF_THE_CALL = ("imsi", "imei", "msisdn", "cell", "server")


class FlowOfConnection(NamedTuple):
    """Maps connections to flows. `connection` has their numbers in order, and `flow` the index of each one's flow."""

    connection: Ints
    flow: Ints

    def of(self, connections: Ints) -> Ints:
        if not len(self.connection):
            return np.full(len(connections), -1)
        rows = np.searchsorted(self.connection[:-1], connections)
        return np.where(self.connection[rows] == connections, self.flow[rows], -1)


def flows_of(store: MessageStore) -> tuple[list[Flow], FlowOfConnection]:
    """Give the flows, numbered by their first messages. One without messages is numbered by its first event."""
    connections = sorted(store.connections(), key=lambda each: each.number)
    wholes, mapping = _merged(store, connections)
    halves = [index for index, each in enumerate(wholes) if _is_half(each)]
    if len(halves) > 1:
        for pair in paired_directions(_legs(store, wholes, mapping, halves)):
            first, second = sorted((wholes[index] for index in pair), key=lambda each: each.number)
            second.merged_into, first.paired = first.number, True
        wholes, mapping = _merged(store, connections)
    for each in wholes:
        each.carrier = store.summary.carriers.get((each.carrier, each.peers), each.carrier)
        each.interface = each.interface or INTERFACES.get(each.carrier)
    if unnamed := [each for each in wholes if not each.imsi and each.carrier != "gb" and _has_tmsi(each)]:
        resolve_tmsis(unnamed, store.tmsi_uses())
    return _with_calls(store, wholes, mapping), mapping


def _is_half(connection: Connection) -> bool:
    """Whether a connection is only one direction of an SCCP connection."""
    return connection.receiver is not None and not connection.paired


def _has_tmsi(connection: Connection) -> bool:
    return connection.tmsi not in (None, NO_TMSI)


def _merged(store: MessageStore, connections: list[Connection]) -> tuple[list[Connection], FlowOfConnection]:
    """Merge the connections that proved to be one.

    Give the first of each, with what the others know, and the mapping.
    """
    numbers = np.array([each.number for each in connections], np.int64)
    root = np.searchsorted(
        numbers, [each.number if each.merged_into is None else each.merged_into for each in connections]
    )
    while (root[root] != root).any():
        root = root[root]
    for row in np.flatnonzero(root != np.arange(len(root))).tolist():
        part, whole = connections[row], connections[root[row]]
        for name in (*LEARNED, "is_flow", "by_handover"):
            if getattr(whole, name) is None or getattr(whole, name) is False:
                setattr(whole, name, getattr(part, name))

    roots = FlowOfConnection(numbers, root)
    first_ordinal, first_rank = np.full((2, len(numbers)), _NEVER)
    found = 0  # of messages with the same ordinal, as in one TCP segment, the one that was found first comes first
    for chunk in store.chunks:
        pdus = chunk.pdus()
        np.minimum.at(first_ordinal, rows := roots.of(pdus["connection"]), pdus["ordinal"])
        np.minimum.at(first_rank, rows, found + np.arange(len(rows)))
        found += len(rows)
    is_empty = np.array([*(each.is_flow for each in connections), False]) & np.append(first_ordinal == _NEVER, False)
    for chunk in store.chunks if is_empty.any() else ():
        events = chunk.events()
        rows = roots.of(events["connection"])
        np.minimum.at(first_ordinal, rows[is_empty[rows]], events["ordinal"][is_empty[rows]])
    in_order = np.lexsort((first_rank, first_ordinal))[: np.count_nonzero(first_ordinal != _NEVER)]
    flow = np.full(len(numbers), -1)
    flow[in_order] = np.arange(len(in_order))
    kept = flow[root] >= 0
    return [connections[row] for row in in_order.tolist()], FlowOfConnection(numbers[kept], flow[root][kept])


def _with_calls(store: MessageStore, wholes: list[Connection], mapping: FlowOfConnection) -> list[Flow]:
    on_path = [index for index, each in enumerate(wholes) if each.interface in PATH]
    first, group = {}, {}
    if len({wholes[index].interface for index in on_path}) > 1 or any(wholes[index].by_handover for index in on_path):
        calls = CallJoiner(_legs(store, wholes, mapping, on_path))
        first, group = calls.call, calls.group
    members = defaultdict(list)
    for index, lowest in first.items():
        members[lowest].append(wholes[index])
    for own in members.values():
        own.sort(key=lambda each: PATH.index(each.interface or ""))
        for name in _OF_THE_CALL:
            known = next(filter(None, (getattr(each, name) for each in own)), None)
            for each in own:
                setattr(each, name, getattr(each, name) or known)
    numbers: dict[int, int] = {}
    unpaired = defaultdict(set)
    for each in filter(_is_half, wholes):
        unpaired[each.peers].add(each.receiver)
    return [
        Flow(
            *(each.carrier, each.link, each.interface, each.imsi, each.imei, each.msisdn, each.cell, each.server),
            method=each.method,
            number=index + 1,
            call=numbers.setdefault(first.get(index, index), len(numbers) + 1),
            group=group.get(index, index),
            is_one_way=each.is_one_way or (_is_half(each) and len(unpaired[each.peers]) > 1),
        )
        for index, each in enumerate(wholes)
    ]


def _legs(
    store: MessageStore, wholes: list[Connection], mapping: FlowOfConnection, chosen: Collection[int]
) -> dict[int, Leg]:
    """Give the chosen flows with the times and octets of their messages. Those without times are left out."""
    is_chosen = np.zeros(len(wholes) + 1, bool)
    is_chosen[list(chosen)] = True
    start_s, end_s = np.full((2, len(wholes)), np.nan)
    messages = defaultdict(list)

    def timed(records: Columns) -> tuple[Ints, list[int], list[float]]:
        flow = mapping.of(records["connection"])
        rows = np.flatnonzero(is_chosen[flow] & ~np.isnat(records["time"]))
        time_s = records["time"][rows].view(np.int64) / 1e9
        np.fmin.at(start_s, flow[rows], time_s)
        np.fmax.at(end_s, flow[rows], time_s)
        return rows, flow[rows].tolist(), time_s.tolist()

    for chunk in store.chunks:
        timed(chunk.events())
        rows, flows, times = timed(chunk.pdus())
        for flow, sighting in zip(flows, map(Sighting, times, chunk.octets().at(rows)), strict=True):
            messages[flow].append(sighting)
    return {
        flow: Leg(wholes[flow], start_s.item(flow), end_s.item(flow), sorted(own, key=lambda each: each.time_s))
        for flow, own in sorted(messages.items())
    }

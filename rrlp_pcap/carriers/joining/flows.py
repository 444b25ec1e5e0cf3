"""A spool's connections as flows and calls."""

from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from rrlp_pcap.arrays import Ints
from rrlp_pcap.carriers.core.connections import LEARNED, NO_TMSI, Connection, TmsiUse
from rrlp_pcap.carriers.core.flow import INTERFACES, PATH, Flow
from rrlp_pcap.carriers.core.ranks import ranks_of
from rrlp_pcap.carriers.core.spool import Columns, Spool
from rrlp_pcap.carriers.joining.calls import Calls
from rrlp_pcap.carriers.joining.directions import paired_directions
from rrlp_pcap.carriers.joining.sightings import Leg, Sighting
from rrlp_pcap.carriers.joining.tmsi import resolve_tmsis

_NEVER = np.iinfo(np.int64).max
_OF_THE_CALL = ("imsi", "imei", "msisdn", "cell", "server")


class FlowOfConnection(NamedTuple):
    """The numbers of connections, in order, and the index of each one's flow, or -1."""

    connection: Ints
    flow: Ints

    def of(self, connections: Ints) -> Ints:
        if not len(self.connection):
            return np.full(len(connections), -1)
        rows = np.searchsorted(self.connection[:-1], connections)
        return np.where(self.connection[rows] == connections, self.flow[rows], -1)


def flows_of(spool: Spool) -> tuple[list[Flow], FlowOfConnection]:
    """The flows, numbered by their first messages. One without messages is numbered by its first event."""
    connections = sorted(
        (each for chunk in spool.chunks for each in chunk.all_connections()), key=lambda each: each.number
    )
    wholes, mapping = _merged(spool, connections)
    halves = [index for index, each in enumerate(wholes) if _is_half(each)]
    if len(halves) > 1:
        for pair in paired_directions(_legs(spool, wholes, mapping, halves)):
            first, second = sorted((wholes[index] for index in pair), key=lambda each: each.number)
            second.merged_into, first.paired = first.number, True
        wholes, mapping = _merged(spool, connections)
    for each in wholes:
        each.carrier = spool.summary.carriers.get((each.carrier, each.peers), each.carrier)
        each.interface = each.interface or INTERFACES.get(each.carrier)
    if unnamed := [each for each in wholes if not each.imsi and each.carrier != "gb" and _has_tmsi(each)]:
        uses = (TmsiUse(*row) for chunk in spool.chunks for row in chunk.tmsi_uses.get()["rows"].tolist())
        resolve_tmsis(unnamed, uses)
    return _with_calls(spool, wholes, mapping), mapping


def _is_half(connection: Connection) -> bool:
    """Whether it is one direction of an SCCP connection."""
    return connection.receiver is not None and not connection.paired


def _has_tmsi(connection: Connection) -> bool:
    return connection.tmsi not in (None, NO_TMSI)


def _merged(spool: Spool, connections: list[Connection]) -> tuple[list[Connection], FlowOfConnection]:
    """For each flow, the first of the connections that proved to be one, with what the others know."""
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
    first_place, first_rank = np.full((2, len(numbers)), _NEVER)
    for index, chunk in enumerate(spool.chunks):
        pdus = chunk.pdus.get()
        np.minimum.at(first_place, rows := roots.of(pdus["connection"]), pdus["place"])
        np.minimum.at(first_rank, rows, ranks_of(spool.places, index))
    is_empty = np.array([*(each.is_flow for each in connections), False]) & np.append(first_place == _NEVER, False)
    for chunk in spool.chunks if is_empty.any() else ():
        events = chunk.events.get()
        rows = roots.of(events["connection"])
        np.minimum.at(first_place, rows[is_empty[rows]], events["place"][is_empty[rows]])
    in_order = np.lexsort((first_rank, first_place))[: np.count_nonzero(first_place != _NEVER)]
    flow = np.full(len(numbers), -1)
    flow[in_order] = np.arange(len(in_order))
    kept = flow[root] >= 0
    return [connections[row] for row in in_order.tolist()], FlowOfConnection(numbers[kept], flow[root][kept])


def _with_calls(spool: Spool, wholes: list[Connection], mapping: FlowOfConnection) -> list[Flow]:
    on_path = [index for index, each in enumerate(wholes) if each.interface in PATH]
    first, group = {}, {}
    if len({wholes[index].interface for index in on_path}) > 1 or any(wholes[index].by_handover for index in on_path):
        calls = Calls(_legs(spool, wholes, mapping, on_path))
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
            is_one_way=_is_half(each) and len(unpaired[each.peers]) > 1,
        )
        for index, each in enumerate(wholes)
    ]


def _legs(spool: Spool, wholes: list[Connection], mapping: FlowOfConnection, chosen: Collection[int]) -> dict[int, Leg]:
    """Those of the chosen flows that have times."""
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

    for chunk in spool.chunks:
        timed(chunk.events.get())
        rows, flows, times = timed(chunk.pdus.get())
        for flow, sighting in zip(flows, map(Sighting, times, chunk.octets.get().at(rows)), strict=True):
            messages[flow].append(sighting)
    return {
        flow: Leg(wholes[flow], start_s.item(flow), end_s.item(flow), sorted(own, key=lambda each: each.time_s))
        for flow, own in sorted(messages.items())
    }

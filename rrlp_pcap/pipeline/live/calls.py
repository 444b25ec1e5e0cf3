"""Groups the backlog into calls, and builds and checks those that have ended."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import polars as pl

from rrlp_pcap.carriers.core.flow import PATH, Flow
from rrlp_pcap.gnss.broadcast import Broadcast
from rrlp_pcap.pipeline.building import ORDER, PartitionBuilder
from rrlp_pcap.pipeline.live.backlog import Activity, Backlog
from rrlp_pcap.pipeline.live.endings import CallState
from rrlp_pcap.pipeline.message_store import MessageStore
from rrlp_pcap.pipeline.options import Options
from rrlp_pcap.pipeline.partitions import FlowIndex
from rrlp_pcap.tables.catalogue import TABLES
from rrlp_pcap.tables.frames import empty_frame

_MOST_EPHEMERIDES = 2000  # several hours of every system
_MOST_IONOSPHERE_DAYS = 7
_SECOND = 10**9
_OUTCOME = ("call", "outcome", "cause")


class EndedCalls(NamedTuple):
    """The tables `calls`, `flows` and `findings` of some calls. A call that resumes is reported again."""

    tables: dict[str, pl.DataFrame]
    flows: list[Flow]


@dataclass(eq=False)
class _Call:
    flows: list[Flow] = field(default_factory=list)
    activity: dict[int, list[Activity]] = field(default_factory=lambda: defaultdict(list))  # by the flow's number

    @property
    def connections(self) -> list[Activity]:
        return [each for own in self.activity.values() for each in own]

    @property
    def number(self) -> int:
        return self.flows[0].call

    @property
    def has_unreported(self) -> bool:
        return any(each.reported != each.records for each in self.connections)

    def state(self, now_ns: int) -> CallState:
        ranks = {each.number: PATH.index(each.interface) if each.interface in PATH else 0 for each in self.flows}
        nearest, asking, others = min(ranks.values()), list[Activity](), list[Activity]()
        for flow, own in self.activity.items():
            (asking if ranks[flow] == nearest else others).extend(own)
        return CallState.of(asking, others, now_ns)


class LiveCalls:
    """Joins flows and calls anew on each pass. Each is numbered once, in the order of the first messages."""

    def __init__(self, backlog: Backlog, options: Options) -> None:
        self._backlog, self._options = backlog, options
        self._counts = {"flow": 0, "call": 0}
        self._pool = Broadcast.merged([])
        self._tidied_at_s = 0

    def is_due(self, now_ns: int) -> bool:
        """Whether a call may have ended or can be forgotten. This is much cheaper than finding out."""
        now_s = now_ns // _SECOND
        for each in self._backlog.activity.values():
            state = CallState.of([each], [], now_ns)
            has_unreported = (each.has_messages or each.connection.is_flow) and each.reported != each.records
            if state.can_be_forgotten and now_s != self._tidied_at_s:
                return True
            if has_unreported and state.may_have_ended and (state.is_closed or each.judged_at_s != now_s):
                return True
        return False

    def ended(self, store: MessageStore, now_ns: int, is_last: bool) -> EndedCalls | None:
        """Return the calls that have ended since the last pass, or all that are left if this `is_last`."""
        index = FlowIndex(store)
        calls = self._calls(index)
        due = [call for call in calls if call.has_unreported]
        if not is_last:
            due = self._ended_calls(index, due, now_ns)
        ended = self._build(index, calls, due) if due else None
        self._forget(calls, now_ns)
        self._tidied_at_s = now_ns // _SECOND
        return ended

    def _calls(self, index: FlowIndex) -> list[_Call]:
        calls: dict[int, _Call] = defaultdict(_Call)
        for flow in index.flows:
            calls[flow.call].flows.append(flow)
        mapping = index.partitions(1)[0].mapping
        for connection, row in zip(mapping.connection.tolist(), mapping.flow.tolist(), strict=True):
            if activity := self._backlog.activity.get(connection):
                calls[index.flows[row].call].activity[row + 1].append(activity)
        return list(calls.values())

    def _ended_calls(self, index: FlowIndex, calls: list[_Call], now_ns: int) -> list[_Call]:
        """Select the calls that have ended. One that its carrier has not closed is judged by its outcome so far."""
        states = {call: state for call in calls if (state := call.state(now_ns)).may_have_ended}
        outcomes, waiting = dict[int, tuple[str, str | None]](), set[int]()
        if unclosed := [call for call, state in states.items() if not state.is_closed]:
            builder = self._builder(index, unclosed)
            tables = builder.build(("calls", "procedures"), builder.survey(with_pool=False, with_openers=True))
            outcomes = {call: (outcome, cause) for call, outcome, cause in tables["calls"][_OUTCOME].rows()}
            last = dict(tables["procedures"]["flow", "outcome"].rows()) if "procedures" in tables else {}
            waiting = {index.flows[flow - 1].call for flow, outcome in last.items() if outcome == "incomplete"}
        for call in unclosed:
            for each in call.connections:
                each.judged_at_s = now_ns // _SECOND
        return [
            call
            for call, state in states.items()
            if state.has_ended(*outcomes.get(call.number, ("", None)), is_waiting=call.number in waiting)
        ]

    def _builder(self, index: FlowIndex, calls: list[_Call]) -> PartitionBuilder:
        (partition,) = index.partitions(1, [call.flows[0].number for call in calls])
        return PartitionBuilder(partition, self._options.for_building, keeps=True)

    def _build(self, index: FlowIndex, calls: list[_Call], due: list[_Call]) -> EndedCalls:
        builder = self._builder(index, due)
        survey = builder.survey(with_pool=True, with_openers=True)
        for call in due:
            for each in call.connections:
                each.reported = each.pooled = each.records
        pools = [self._pool, survey.pool, self._pool_of_unfinished(index, calls)]
        self._pool = _trimmed(Broadcast.merged(filter(None, pools)))
        built = builder.build(names := ("calls", "flows", "findings"), survey._replace(pool=self._pool))
        numbers, is_due = self._numbers(calls, set(due)), pl.col("call").is_in([call.number for call in due])
        tables = {
            name: _renumbered(built[name].filter(is_due).drop(ORDER), numbers)
            if name in built
            else empty_frame(TABLES[name])
            for name in names
        }
        flows = [flow for call in due for flow in call.flows]
        flows = [replace(each, number=numbers["flow"][each.number], call=numbers["call"][each.call]) for each in flows]
        return EndedCalls(tables, flows)

    def _pool_of_unfinished(self, index: FlowIndex, calls: list[_Call]) -> Broadcast | None:
        """Return the new ephemerides of the calls in progress, which a call that has ended may borrow."""
        unread = [call for call in calls if any(each.pooled != each.records for each in call.connections)]
        for call in unread:
            for each in call.connections:
                each.pooled = each.records
        return self._builder(index, unread).survey(with_pool=True).pool if unread else None

    def _numbers(self, calls: list[_Call], due: set[_Call]) -> dict[str, dict[int, int]]:
        """Return the permanent number of each flow and call, up to the last that is due.

        A SUPL session that has had no message yet is left out, since its first message decides its number.
        """
        last = max(flow.number for call in due for flow in call.flows)
        members: dict[str, dict[int, list[Activity]]] = {"flow": {}, "call": {}}
        for call in calls:
            if call in due or (call.flows[0].number < last and any(each.has_messages for each in call.connections)):
                members["call"][call.number] = call.connections
                members["flow"] |= {flow: own for flow, own in call.activity.items() if flow <= last}
        return {
            what: {number: self._number(what, own) for number, own in sorted(each.items())}
            for what, each in members.items()
        }

    def _number(self, what: str, connections: list[Activity]) -> int:
        if not (number := min(filter(None, (getattr(each, what) for each in connections)), default=0)):
            number = self._counts[what] = self._counts[what] + 1
        for each in connections:
            setattr(each, what, number)
        return int(number)

    def _forget(self, calls: list[_Call], now_ns: int) -> None:
        """Drop the calls that are long over. The calls of a group share messages, so they are dropped together."""
        in_use = {
            call.flows[0].group for call in calls if call.has_unreported or not call.state(now_ns).can_be_forgotten
        }
        group_of = {each.connection.number: call.flows[0].group for call in calls for each in call.connections}
        self._backlog.forget(
            [
                number
                for number, each in self._backlog.activity.items()
                if group_of.get(number) not in in_use
                and (number in group_of or CallState.of([each], [], now_ns).can_be_forgotten)
            ]
        )


def _renumbered(table: pl.DataFrame, numbers: dict[str, dict[int, int]]) -> pl.DataFrame:
    return table.with_columns(
        pl.col(name).replace_strict(own, default=0, return_dtype=pl.Int64)
        for name, own in numbers.items()
        if name in table.columns
    )


def _trimmed(pool: Broadcast) -> Broadcast:
    """Keep only the latest part of the pool from which calls borrow ephemerides, so that it stays bounded."""
    rows = np.sort(np.argsort(pool.orbits.epoch_s, kind="stable")[-_MOST_EPHEMERIDES:])
    return Broadcast(pool.orbits[rows], pool.days[-_MOST_IONOSPHERE_DAYS:], pool.ionosphere[-_MOST_IONOSPHERE_DAYS:])

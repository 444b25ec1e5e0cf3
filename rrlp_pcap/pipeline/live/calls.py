"""Makes calls of the backlog, and builds and checks those that have ended."""

from collections import defaultdict
from collections.abc import Iterable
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
    """The tables `calls`, `flows` and `findings` of some calls. A call that goes on is given again."""

    tables: dict[str, pl.DataFrame]
    flows: list[Flow]


@dataclass(slots=True)
class _Known:
    """A connection's numbers, and how many of its records were reported and were searched for orbits."""

    flow: int = 0
    call: int = 0
    reported: int = 0
    pooled: int = 0
    looked_at_s: int | None = None  # when its call's outcome was last worked out


@dataclass
class _Call:
    flows: list[Flow] = field(default_factory=list)
    activity: dict[int, list[Activity]] = field(default_factory=lambda: defaultdict(list))  # by the flow's number

    @property
    def connections(self) -> list[Activity]:
        return [each for own in self.activity.values() for each in own]

    def state(self, now_ns: int) -> CallState:
        ranks = {each.number: PATH.index(each.interface) if each.interface in PATH else 0 for each in self.flows}
        nearest, asking, others = min(ranks.values()), list[Activity](), list[Activity]()
        for flow, own in self.activity.items():
            (asking if ranks[flow] == nearest else others).extend(own)
        return CallState.of(asking, others, now_ns)


class LiveCalls:
    """Flows and calls are joined anew each time. Each is numbered once, in the order of their first messages."""

    def __init__(self, backlog: Backlog, options: Options) -> None:
        self._backlog, self._options = backlog, options
        self._known: dict[int, _Known] = {}
        self._counts = {"flow": 0, "call": 0}
        self._pool = Broadcast.merged([])
        self._tidied_at_s = 0

    def is_due(self, now_ns: int) -> bool:
        """Whether a call may have ended or can be forgotten. This is much cheaper than finding out."""
        for number, each in self._backlog.activity.items():
            state, known = CallState.of([each], [], now_ns), self._known.get(number, _Known())
            has_news = (each.has_messages or each.connection.is_flow) and known.reported != each.records
            if state.can_be_forgotten and now_ns // _SECOND != self._tidied_at_s:
                return True
            if has_news and state.may_have_ended and (state.is_closed or known.looked_at_s != now_ns // _SECOND):
                return True
        return False

    def ended(self, store: MessageStore, now_ns: int, is_last: bool) -> EndedCalls | None:
        """The calls that have ended since the last time; if this `is_last`, all that are left."""
        index = FlowIndex(store)
        calls = self._calls(index)
        states = {number: call.state(now_ns) for number, call in calls.items()}
        due = [number for number, call in calls.items() if self._has_news(call)]
        if not is_last:
            due = self._that_have_ended(index, calls, {each: states[each] for each in due}, now_ns)
        ended = self._built(index, calls, due) if due else None
        self._forget(calls, states, now_ns)
        self._tidied_at_s = now_ns // _SECOND
        return ended

    def _calls(self, index: FlowIndex) -> dict[int, _Call]:
        calls: dict[int, _Call] = defaultdict(_Call)
        for flow in index.flows:
            calls[flow.call].flows.append(flow)
        mapping = index.partitions(1)[0].mapping
        for connection, row in zip(mapping.connection.tolist(), mapping.flow.tolist(), strict=True):
            if activity := self._backlog.activity.get(connection):
                calls[index.flows[row].call].activity[row + 1].append(activity)
                self._known.setdefault(connection, _Known())
        return calls

    def _has_news(self, call: _Call) -> bool:
        return any(self._known[each.connection.number].reported != each.records for each in call.connections)

    def _that_have_ended(
        self, index: FlowIndex, calls: dict[int, _Call], states: dict[int, CallState], now_ns: int
    ) -> list[int]:
        """A call that its carrier has not closed is judged by its outcome so far."""
        states = {number: state for number, state in states.items() if state.may_have_ended}
        outcomes, waiting = dict[int, tuple[str, str | None]](), set[int]()
        if unclosed := [number for number, state in states.items() if not state.is_closed]:
            builder = self._builder(index, calls, unclosed)
            tables = builder.build(("calls", "procedures"), builder.survey(with_pool=False, with_openers=True))
            outcomes = {call: (outcome, cause) for call, outcome, cause in tables["calls"][_OUTCOME].rows()}
            last = dict(tables["procedures"]["flow", "outcome"].rows()) if "procedures" in tables else {}
            waiting = {index.flows[flow - 1].call for flow, outcome in last.items() if outcome == "incomplete"}
        for each in (each for number in unclosed for each in calls[number].connections):
            self._known[each.connection.number].looked_at_s = now_ns // _SECOND
        return [
            number
            for number, state in states.items()
            if state.has_ended(*outcomes.get(number, ("", None)), is_waiting=number in waiting)
        ]

    def _builder(self, index: FlowIndex, calls: dict[int, _Call], numbers: Iterable[int]) -> PartitionBuilder:
        (partition,) = index.partitions(1, [calls[each].flows[0].number for each in numbers])
        return PartitionBuilder(partition, self._options.for_building, keeps=True)

    def _built(self, index: FlowIndex, calls: dict[int, _Call], due: list[int]) -> EndedCalls:
        builder = self._builder(index, calls, due)
        survey = builder.survey(with_pool=True, with_openers=True)
        pools = [self._pool, survey.pool, self._pool_of_unfinished(index, calls, set(due))]
        self._pool = _latest(Broadcast.merged(filter(None, pools)))
        built = builder.build(names := ("calls", "flows", "findings"), survey._replace(pool=self._pool))
        numbers = self._numbers(calls, set(due))
        tables = {
            name: _renumbered(built[name].filter(pl.col("call").is_in(due)).drop(ORDER), numbers)
            if name in built
            else empty_frame(TABLES[name])
            for name in names
        }
        for each in (each for number in due for each in calls[number].connections):
            self._known[each.connection.number].reported = each.records
        flows = [flow for number in due for flow in calls[number].flows]
        flows = [replace(each, number=numbers["flow"][each.number], call=numbers["call"][each.call]) for each in flows]
        return EndedCalls(tables, flows)

    def _pool_of_unfinished(self, index: FlowIndex, calls: dict[int, _Call], due: set[int]) -> Broadcast | None:
        """A call may borrow the ephemerides of one that began before it and is still in progress."""
        unread = set()
        for number, call in calls.items():
            for each in call.connections:
                known = self._known[each.connection.number]
                if number not in due and known.pooled != each.records:
                    unread.add(number)
                known.pooled = each.records
        return self._builder(index, calls, unread).survey(with_pool=True).pool if unread else None

    def _numbers(self, calls: dict[int, _Call], due: set[int]) -> dict[str, dict[int, int]]:
        """The lasting number of each flow and call, up to the last that is due.

        A SUPL session that has had no message yet is left out, since its first message decides its number.
        """
        last = max(flow.number for each in due for flow in calls[each].flows)
        members: dict[str, dict[int, list[Activity]]] = {"flow": {}, "call": {}}
        for number, call in calls.items():
            if number in due or (call.flows[0].number < last and any(each.has_messages for each in call.connections)):
                members["call"][number] = call.connections
                members["flow"] |= {flow: own for flow, own in call.activity.items() if flow <= last}
        return {
            what: {number: self._number(what, own) for number, own in sorted(each.items())}
            for what, each in members.items()
        }

    def _number(self, what: str, connections: list[Activity]) -> int:
        known = [self._known[each.connection.number] for each in connections]
        if not (number := min(filter(None, (getattr(each, what) for each in known)), default=0)):
            number = self._counts[what] = self._counts[what] + 1
        for each in known:
            setattr(each, what, number)
        return int(number)

    def _forget(self, calls: dict[int, _Call], states: dict[int, CallState], now_ns: int) -> None:
        """The calls of a group share messages, so they are forgotten together."""
        in_use = {
            call.flows[0].group
            for number, call in calls.items()
            if self._has_news(call) or not states[number].can_be_forgotten
        }
        group_of = {each.connection.number: call.flows[0].group for call in calls.values() for each in call.connections}
        self._backlog.forget(
            [
                number
                for number, each in self._backlog.activity.items()
                if group_of.get(number) not in in_use
                and (number in group_of or CallState.of([each], [], now_ns).can_be_forgotten)
            ]
        )
        self._known = {number: each for number, each in self._known.items() if number in self._backlog.activity}


def _renumbered(table: pl.DataFrame, numbers: dict[str, dict[int, int]]) -> pl.DataFrame:
    return table.with_columns(
        pl.col(name).replace_strict(own, default=0, return_dtype=pl.Int64)
        for name, own in numbers.items()
        if name in table.columns
    )


def _latest(pool: Broadcast) -> Broadcast:
    """Keep the pool from which calls borrow ephemerides from growing for ever."""
    rows = np.sort(np.argsort(pool.orbits.epoch_s, kind="stable")[-_MOST_EPHEMERIDES:])
    return Broadcast(pool.orbits[rows], pool.days[-_MOST_IONOSPHERE_DAYS:], pool.ionosphere[-_MOST_IONOSPHERE_DAYS:])

"""Builds the tables of a run when they are first asked for, and keeps them."""

from collections.abc import Collection, Iterable, Mapping
from functools import cached_property

import polars as pl

from rrlp_pcap.checks.own_rules import own_rules
from rrlp_pcap.pipeline.run import Run, Selection
from rrlp_pcap.tables.catalogue import table_named

MANY_FLOWS = 2000  # above this, a few calls are built on their own and are not cut from whole tables
_MOST_SEPARATE_BUILDS = 400


class TableCache:
    """The tables of all calls, or of at least the calls of some `flows`.

    A table that `whole` has is not built again.
    """

    def __init__(self, run: Run, flows: tuple[int, ...] | None = None, whole: "TableCache | None" = None) -> None:
        self.run, self._flows, self._whole = run, flows, whole
        self._tables: dict[str, pl.DataFrame] = {}
        self._rules = own_rules()
        self._separate_builds = 0

    @property
    def whole(self) -> "TableCache":
        """A cache of all calls."""
        return self if self._flows is None else self._whole.whole if self._whole else TableCache(self.run)

    def __getitem__(self, name: str) -> pl.DataFrame:
        whole = self._whole
        if whole and not self._has(name):
            # A caller that goes through the calls one by one is better served by one pass over all of them.
            if whole._has(name) or whole._separate_builds >= _MOST_SEPARATE_BUILDS:
                return whole[name]
            whole._separate_builds += 1
        self.build([name])
        return self._tables[name]

    def build(self, names: Iterable[str]) -> None:
        """Build several tables in one pass over the messages.

        If `names` maps each name to some columns, only those are kept, and the cache serves no one who needs others.
        """
        parts: dict[str, list[pl.DataFrame]] = {table_named(name).name: [] for name in names if not self._has(name)}
        wanted = {name: names[name] for name in parts} if isinstance(names, Mapping) else list(parts)
        for tables in self.run.stream(Selection(wanted, self._flows, whole_call=True)) if parts else ():
            for name, table in tables.items():
                parts[name].append(table)
        self._tables |= {name: pl.concat(each) for name, each in parts.items()}

    def for_flows(self, flows: Collection[int]) -> "TableCache":
        """Give the cache from which the calls of these flows are best taken."""
        holder: TableCache | None = self
        while holder and not holder._holds(flows):
            holder = holder._whole
        if holder is None:
            return TableCache(self.run, tuple(flows))
        size = len(self.run.flows if holder._flows is None else holder._flows)
        return TableCache(self.run, tuple(flows), holder) if size > max(MANY_FLOWS, 2 * len(flows)) else holder

    def first_flows(self, calls: Iterable[int]) -> list[int]:
        """Give the first flow of each of these calls."""
        return self._whole.first_flows(calls) if self._whole else [self._first_flow[call] for call in calls]

    @cached_property
    def _first_flow(self) -> dict[int, int]:
        return {flow.call: flow.number for flow in reversed(self.run.flows)}

    def _holds(self, flows: Collection[int]) -> bool:
        return self._flows is None or all(self.run.flows[each - 1].group in self._groups for each in flows)

    @cached_property
    def _groups(self) -> set[int]:
        return {self.run.flows[each - 1].group for each in self._flows or ()}

    def _has(self, name: str) -> bool:
        if self._rules != own_rules():
            self._rules = own_rules()
            self._tables.pop("findings", None)
        return name in self._tables

    def of_flows(self, name: str, flows: Collection[int]) -> pl.DataFrame:
        """Give a table's rows of these flows. `calls` keeps their calls, and `files` and `skipped` stay whole."""
        table = self[name]
        if name == "calls":
            return table.filter(pl.col("call").is_in([self.run.flows[each - 1].call for each in flows]))
        return table.filter(pl.col("flow").is_in(flows)) if "flow" in table.columns else table

    def of_calls(self, name: str, calls: Collection[int]) -> pl.DataFrame:
        """Give a table's rows of these calls.

        A flow that outlasts its call is listed in the next too, but not its messages.
        """
        table, in_calls = self[name], pl.col("call").is_in(calls)
        if name != "flows" and "call" in table.columns:
            return table.filter(in_calls)
        if "flow" not in table.columns:
            return table
        own = self["flows"].filter(in_calls)["flow"]
        if not self._has_long_flows:
            return table.filter(pl.col("flow").is_in(own.implode()))
        messages = self["messages"].filter(in_calls)
        table = table.filter(pl.col("flow").is_in(pl.concat([own, messages["flow"].unique()]).implode()))
        if "message" not in table.columns:
            return table
        at_event = pl.col("message").fill_null(0) == 0
        return table.filter(at_event | pl.col("message").is_in(messages["message"].implode()))

    @cached_property
    def _has_long_flows(self) -> bool:
        """Whether a flow of the capture may outlast its call."""
        if self._whole:
            return self._whole._has_long_flows
        return len({flow.group for flow in self.run.flows}) != self.run.call_count

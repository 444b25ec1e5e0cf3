"""`read()` and `Capture`: from a source to its tables."""

import datetime
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import polars as pl

from rrlp_pcap.checks.own_rules import own_rules
from rrlp_pcap.inputs.files import inputs_of
from rrlp_pcap.inputs.navigation import NavSource
from rrlp_pcap.inputs.source import Source
from rrlp_pcap.pipeline.options import Options
from rrlp_pcap.pipeline.reading import warn_of_damage
from rrlp_pcap.pipeline.run import Run
from rrlp_pcap.pipeline.table_cache import TableCache
from rrlp_pcap.report import time_bounds
from rrlp_pcap.report.words import counted
from rrlp_pcap.tables.access import TableAccess

if TYPE_CHECKING:
    import pandas as pd

    from rrlp_pcap.report.diff.result import Diff
    from rrlp_pcap.report.plots import Plots
    from rrlp_pcap.tables.evaluation import Instant
    from rrlp_pcap.tables.store import Store


def read(
    source: Source,
    *,
    dialect: Literal["standard", "rel10", "rel7-draft"] = "standard",
    nav: NavSource | None = None,
    keylog: str | os.PathLike[str] | None = None,
    engine: Literal["native", "tshark"] = "native",
    decode_as: Mapping[str, str] | None = None,
    preferences: Mapping[str, str] | None = None,
    text_form: str | None = None,
    layer: str | None = None,
    date: str | datetime.date | None = None,
    progress: Callable[[float], None] | None = None,
) -> "Capture":
    """Read a path, folder, pattern or binary file, or a list of those, as one capture; or read scapy packets.

    `dialect` says which RRLP it holds. `nav` is a RINEX navigation file, or several: orbits to solve with where
    the capture has none, and to check its assistance against.
    `keylog` is a file of TLS secrets or the server's RSA key, for SUPL.
    With `engine="tshark"` Wireshark finds the RRLP, and takes
    `decode_as` (`{"tcp.port==7276": "ulp"}`) and `preferences` (`{"lapd.use_gsm_sapi_values": "TRUE"}`).
    `text_form` and `layer` say how a text input is written and what its octets are, where the guess is wrong.
    `date`, such as "2025-03-12", settles the GPS era if the capture has no times or its clock is years off.
    `progress` is called now and then with the share read, from 0 to 1.

    Raises CaptureError if an input that is named cannot be read at all, or if none can. One that is cut short
    or damaged gives all frames before that point, and a CaptureWarning.
    """
    options = Options.of(dialect, nav, keylog, engine, decode_as, preferences, date)
    run = Run(inputs_of(source, text_form, layer), options, progress=progress)
    warn_of_damage(run.summary.inputs)
    return Capture(run)


class Capture(TableAccess):
    """The tables of a capture, or of some of its flows or calls. Get one from `read()`.

    Each table is an attribute that gives a pandas DataFrame, such as `flows`, `findings` or `measurements`, and is
    built on first use. `table_names` lists them, and the command `rrlp-pcap explain NAME` describes their columns.
    """

    def __init__(
        self,
        run: Run,
        cache: TableCache | None = None,
        flow: int | None = None,
        call: int | None = None,
        *,
        flows: Sequence[int] | None = None,
        calls: Sequence[int] | None = None,
        only_calls_of: tuple[int, ...] | None = None,
    ) -> None:
        super().__init__()
        self._run, self._flow, self._call = run, flow, call
        self._flows, self._calls = [flow] if flow else flows, [call] if call else calls
        cache = cache or TableCache(run, only_calls_of)
        needed = self._flows if self._calls is None else cache.first_flows(self._calls)
        self._cache = cache if needed is None else cache.for_flows(needed)
        self._polars: dict[str, pl.DataFrame] = {}
        self._rules = own_rules()

    @property
    def name(self) -> str:
        """The input's name; of several, the first one's and their number. A selection of calls says that it is one."""
        if self._calls is None or self._call:
            return self._run.summary.name
        total = counted(self._run.call_count, "flow" if self.calls_are_flows else "call")
        return f"{self._run.summary.name} ({len(self._calls):,} of {total} selected)"

    @property
    def dialect(self) -> str:
        """The dialect in which its RRLP is read."""
        return self._run.options.dialect.value

    @property
    def flow_number(self) -> int | None:
        """The flow to which it is narrowed; None for a whole capture or a call."""
        return self._flow

    @property
    def call_number(self) -> int | None:
        """The call to which it is narrowed; None for a whole capture or a flow."""
        return self._call

    @property
    def calls_are_flows(self) -> bool:
        """Whether every call of the whole capture is one flow."""
        return self._run.call_count == len(self._run.flows)

    @property
    def outcome(self) -> str:
        """How its one flow or call ended, such as "position" or "unanswered". Raises ValueError if it has several."""
        return str(self._only_row()["outcome"][0])

    @property
    def cause(self) -> str | None:
        """Why its one flow or call failed, such as "notEnoughSats". Raises ValueError if it has several."""
        return self._only_row()["cause"][0]

    @property
    def verdict(self) -> str:
        """Whether its calls worked, in the words of `check` and the report, such as "3 of 6 flows failed"."""
        from rrlp_pcap.report.verdict import call_counts

        return call_counts(self._whole_calls()).headline

    @property
    def plot(self) -> "Plots":
        """The plots, such as `plot.sky()`. `help(capture.plot)` lists them."""
        from rrlp_pcap.report.plots import Plots

        return Plots(self)

    def flow(self, number: int) -> "Capture":
        """The same tables, narrowed to one flow. `files` and `skipped` stay whole."""
        self._run.check_number("flow", number)
        return Capture(self._run, self._cache, int(number))

    def call(self, number: int) -> "Capture":
        """The same tables, narrowed to all the flows of one call. `files` and `skipped` stay whole."""
        self._run.check_number("call", number)
        return Capture(self._run, self._cache, call=int(number))

    def select(
        self,
        *,
        flow: int | Iterable[int] | None = None,
        call: int | Iterable[int] | None = None,
        imsi: str | Iterable[str] | None = None,
        cell: int | str | Iterable[int | str] | None = None,
        failed: bool = False,
        finding: str | Iterable[str] | None = None,
        since: time_bounds.Instant | None = None,
        until: time_bounds.Instant | None = None,
    ) -> "Capture":
        """The same tables, narrowed to the flows that match every argument. Flows and calls keep their numbers.

        Several values of one argument are alternatives, and so are `flow` and `call`. A `cell` is its CI, or
        "LAC-CI" or "MCC-MNC-LAC-CI". `failed` and `finding`, a rule's code, take all the flows of a call.
        `since` and `until` bound a flow's start and include their ends. They are in UTC unless they name a zone,
        and a time of day is on the capture's date. Raises CaptureError for a value that makes no sense.
        """
        from rrlp_pcap.report.selection import FlowFilter, admitted_flows

        wanted = FlowFilter.of(flow, call, imsi, cell, failed, finding, since, until)
        numbers = set(admitted_flows(self._run, wanted))
        if self._flows is not None or self._calls is not None:
            numbers &= set(self.polars("flows")["flow"] if self._flows is None else self._flows)
        if numbers and wanted.tables:
            cache = self._cache.for_flows(sorted(numbers))
            numbers &= wanted.dated(self._run).matching({name: cache[name] for name in wanted.tables})
        return Capture(self._run, self._cache, flows=sorted(numbers))

    def stats(self, by: str | Sequence[str] = ()) -> "pd.DataFrame":
        """Failure rate, latency percentiles and commonest cause for groups of calls, the most failures first.

        `by` is "cell", "server", "tac" (the handset's model), "method", "hour", "day", a column of `calls`, or a list.
        """
        from rrlp_pcap.report.stats import statistics

        return statistics(self, by).to_pandas(types_mapper=_nullable_integers)

    def report(self, path: str | os.PathLike[str] | None = None, *, show_identities: bool = False) -> str:
        """The HTML report on its calls, which is also written to `path` if one is given. Identities are masked."""
        from rrlp_pcap.export.safely import whole_file
        from rrlp_pcap.report.html.page import page

        html = page(self._whole_calls(), (), show_identities)
        if path is not None:
            with whole_file(Path(path).expanduser(), [each.name for each in self._run.summary.inputs]) as file:
                file.write(html.encode())
        return html

    def diff(self, other: "Capture | None" = None) -> "Diff":
        """Set a working flow of this capture beside a failing one of the `other`, or of this one.

        `capture.flow(1).diff(capture.flow(3))` names both. Otherwise they are chosen as the command `diff` does.
        Raises ValueError if there are no such two.
        """
        from rrlp_pcap.report.diff.result import Diff
        from rrlp_pcap.report.diff.selection import choose

        captures = [self] if other is None else [self, other]
        among = [None if each._is_whole else set(each.polars("flows")["flow"]) for each in captures]
        return Diff(*choose([each._whole() for each in captures], [], among))

    def losses(self) -> list[str]:
        """A sentence for each way in which RRLP may have been lost in reading the whole capture."""
        from rrlp_pcap.report.overview import losses_of_run

        return list(losses_of_run(self._run))

    def store(self, at: "int | Instant | None" = None) -> "Store":
        """The assistance that the handset holds after a frame, at a time, or after the flow's last message.

        The capture must be of one flow; see `flow`.
        """
        from rrlp_pcap.tables.store import Store

        if (count := len(self.polars("flows"))) != 1:
            raise ValueError(f"{self.name}: a store is one handset's, and there are {count} flows; choose one")
        return Store(self.table, at, self.dialect)

    def polars(self, name: str) -> pl.DataFrame:
        """A table by its name, as a Polars frame."""
        if name == "findings" and self._rules != own_rules():
            self._rules = own_rules()
            self._polars.pop(name, None)
            self._forget(name)
        if name not in self._polars:
            if self._flows is not None:
                self._polars[name] = self._cache.of_flows(name, self._flows)
            else:
                self._polars[name] = (
                    self._cache[name] if self._calls is None else self._cache.of_calls(name, self._calls)
                )
        return self._polars[name]

    @property
    def _is_whole(self) -> bool:
        return self._flows is None and self._calls is None

    def _whole(self) -> "Capture":
        return self if self._is_whole else Capture(self._run, self._cache.whole)

    def _whole_calls(self) -> "Capture":
        """A verdict is on whole calls, because a call's findings may lie on any of its flows."""
        if self._flows is None and not self._call:
            return self
        calls = self._calls or sorted({self._run.flows[each - 1].call for each in self._flows or ()})
        return Capture(self._run, self._cache, calls=calls)

    def _only_row(self) -> pl.DataFrame:
        for name in ("calls",) if self._call else ("flows", "calls"):
            if len(rows := self.polars(name)) == 1:
                return rows
        raise ValueError(f"{self.name}: there are {len(rows)} calls; choose one with flow() or call()")

    def _repr_html_(self) -> str:
        from rrlp_pcap.report.notebook import summary_html

        return summary_html(self if self._flow or self._call else self._whole_calls())

    def __repr__(self) -> str:
        name, run = self._run.summary.name, self._run
        if self._flow is not None:
            return f"<Capture {name!r}, flow {self._flow}: {len(self.polars('messages'))} messages>"
        if self._call is not None:
            messages, flows = self.polars("calls")["messages", "flows"].row(0)
            return f"<Capture {name!r}, call {self._call}: {messages} messages, {flows} flows>"
        if not self._is_whole:
            return f"<Capture {name!r}: {len(self.polars('flows'))} of {counted(len(run.flows), 'flow')}>"
        frames, messages = sum(each.frames for each in run.summary.inputs), run.summary.messages_by_file.sum()
        calls = "" if self.calls_are_flows else f", {run.call_count} calls"
        return f"<Capture {name!r}: {frames} frames, {messages} messages, {len(run.flows)} flows{calls}>"


def _nullable_integers(arrow_type: object) -> "pd.Int64Dtype | None":
    import pandas as pd

    return pd.Int64Dtype() if arrow_type == "int64" else None

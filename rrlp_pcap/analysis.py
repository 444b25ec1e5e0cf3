"""`read()` and `Capture`: from a source to its tables."""

import os
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Literal

import numpy as np
import pyarrow as pa

from rrlp_pcap.capture.errors import CaptureError
from rrlp_pcap.capture.inputs import Input, inputs_of
from rrlp_pcap.capture.source import Source
from rrlp_pcap.carriers.core.parts import whole
from rrlp_pcap.carriers.core.traffic import Collector
from rrlp_pcap.checks.diagnosis import Diagnosis
from rrlp_pcap.navigation import NavSource
from rrlp_pcap.reading import Options, Progress, check_flow_number, spool_of, warn_of_damage
from rrlp_pcap.tables.arrow import rows_at, rows_where, to_arrow, to_frame, to_numpy
from rrlp_pcap.tables.builders import BUILDERS
from rrlp_pcap.tables.catalogue import TABLES, table_named
from rrlp_pcap.tables.story import Story

if TYPE_CHECKING:
    import pandas as pd

    from rrlp_pcap.report.plots import Plots
    from rrlp_pcap.tables.evaluation import Instant
    from rrlp_pcap.tables.store import Store


def read(
    source: Source,
    *,
    dialect: Literal["standard", "rel7-draft"] = "standard",
    nav: NavSource | None = None,
    keylog: str | os.PathLike[str] | None = None,
    engine: Literal["native", "tshark"] = "native",
    decode_as: Mapping[str, str] | None = None,
    preferences: Mapping[str, str] | None = None,
    progress: Callable[[float], None] | None = None,
) -> "Capture":
    """Read a path, folder, pattern or binary file, or a list of those, as one capture; or read scapy packets.

    `dialect` says which RRLP it holds. `nav` is a RINEX navigation file, or several: orbits to solve with where
    the capture has none, and to check its assistance against.
    `keylog` is a file of TLS secrets, for SUPL. With `engine="tshark"` Wireshark finds the RRLP, and takes
    `decode_as` (`{"tcp.port==7276": "ulp"}`) and `preferences` (`{"lapd.use_gsm_sapi_values": "TRUE"}`).
    `progress` is called now and then with the share read, from 0 to 1.

    Raises CaptureError if an input that is named cannot be read at all, or if none can. One that is cut short
    or damaged gives all frames before that point, and a CaptureWarning.
    """
    options = Options.of(dialect, nav, keylog, engine, decode_as, preferences)
    inputs = inputs_of(source)
    capture = capture_of(inputs, options, progress)
    warn_of_damage(inputs)
    return capture


def capture_of(inputs: list[Input], options: Options, progress: Progress | None) -> "Capture":
    traffic = whole(spool_of(inputs, options, Collector(), progress))
    return Capture(Diagnosis(Story(traffic, options.dialect, BUILDERS), options.navigation))


class Capture:
    """The tables of a capture. Each is an attribute, such as `responses`, and is built on first use.

    `table_names` lists them; docs/tables.md describes their columns. Get a Capture from `read()`.
    """

    table_names = tuple(TABLES)

    def __init__(
        self, diagnosis: Diagnosis, whole: "Capture | None" = None, flow: int | None = None, call: int | None = None
    ) -> None:
        self._diagnosis = diagnosis
        self._story = diagnosis.story
        self._whole = whole
        self._flow = flow
        self._call = call
        self._arrow: dict[str, pa.Table] = {}
        self._frames: dict[str, pd.DataFrame] = {}

    @property
    def name(self) -> str:
        """The input's name; of several, the first one's and their number."""
        return self._story.name

    @property
    def dialect(self) -> str:
        """The dialect in which its RRLP is read."""
        return self._story.dialect.value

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
        return self._story.calls.are_flows

    @property
    def plot(self) -> "Plots":
        """The plots, such as `plot.sky()`; see docs/report.md."""
        from rrlp_pcap.report.plots import Plots

        return Plots(self)

    def flow(self, number: int) -> "Capture":
        """The same tables, narrowed to one flow. `files` and `skipped` stay whole."""
        check_flow_number(self._story.traffic.inputs, len(self._story.traffic.connections), number)
        return Capture(self._diagnosis, self._whole or self, int(number))

    def call(self, number: int) -> "Capture":
        """The same tables, narrowed to all the flows of one call. `files` and `skipped` stay whole."""
        if number not in range(1, (count := len(self._story.calls.numbers)) + 1):
            calls = {0: "no calls", 1: "only call 1"}.get(count, f"calls 1 to {count}")
            raise CaptureError(f"{self.name}: there is no call {number!r}; it has {calls}")
        return Capture(self._diagnosis, self._whole or self, call=int(number))

    def store(self, at: "int | Instant | None" = None) -> "Store":
        """The assistance that the handset holds after a frame, at a time, or after the flow's last message.

        The capture must be of one flow; see `flow`.
        """
        from rrlp_pcap.tables.store import Store

        if (count := len(self.arrow("flows"))) != 1:
            raise ValueError(f"{self.name}: a store is one handset's, and there are {count} flows; choose one")
        return Store(self.table, at)

    def table(self, name: str) -> "pd.DataFrame":
        """A table by its name, as a DataFrame."""
        if name not in self._frames:
            self._frames[name] = to_frame(self.arrow(name))
        return self._frames[name]

    def arrow(self, name: str) -> pa.Table:
        """A table by its name, as an Arrow table."""
        if name not in self._arrow:
            if self._whole is None:
                table = to_arrow(table_named(name), self._diagnosis.table(name))
            elif self._flow is None:
                table = self._of_call(self._whole.arrow(name), self._call or 0)
            elif "flow" in (table := self._whole.arrow(name)).column_names:
                table = rows_where(table, "flow", self._flow)
            elif name == "calls":
                table = rows_where(table, "call", self._story.traffic.connections[self._flow - 1].call)
            self._arrow[name] = table
        return self._arrow[name]

    def _of_call(self, table: pa.Table, number: int) -> pa.Table:
        """A flow that outlasts its call is also listed in the next, and each call has only its own messages."""
        calls, columns = self._story.calls, table.column_names
        if "flow" not in columns or {"call", "message"} <= set(columns):
            return rows_where(table, "call", number) if "call" in columns else table
        flows = np.array(calls.flows_by_call[number - 1]) + 1
        table = rows_at(table, np.flatnonzero(np.isin(to_numpy(table["flow"]), flows)))
        if "message" not in columns:
            return table
        messages = table["message"].to_pylist()
        is_own = [not message or calls.of_message[message - 1] == number - 1 for message in messages]
        return rows_at(table, np.flatnonzero(is_own))

    def __getattr__(self, name: str) -> "pd.DataFrame":
        if name not in TABLES:
            raise AttributeError(f"a Capture has no table {name!r}; its tables are {', '.join(TABLES)}")
        return self.table(name)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *TABLES]

    def _repr_html_(self) -> str:
        from rrlp_pcap.report.notebook import summary_html

        return summary_html(self)

    def __repr__(self) -> str:
        name, traffic = self._story.name, self._story.traffic
        if self._flow is not None:
            return f"<Capture {name!r}, flow {self._flow}: {len(self.arrow('messages'))} messages>"
        if self._call is not None:
            (call,) = self.arrow("calls").select(["messages", "flows"]).to_pylist()
            return f"<Capture {name!r}, call {self._call}: {call['messages']} messages, {call['flows']} flows>"
        calls = "" if self.calls_are_flows else f", {len(self._story.calls.numbers)} calls"
        frames = sum(each.frames for each in traffic.inputs)
        flows = len(traffic.connections)
        return f"<Capture {name!r}: {frames} frames, {len(traffic.pdus)} messages, {flows} flows{calls}>"

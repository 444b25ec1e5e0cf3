"""`read()` and `Capture`: from a source to its tables."""

import os
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Literal

import polars as pl

from rrlp_pcap.inputs.files import inputs_of
from rrlp_pcap.inputs.navigation import NavSource
from rrlp_pcap.inputs.source import Source
from rrlp_pcap.pipeline.options import Options
from rrlp_pcap.pipeline.reading import warn_of_damage
from rrlp_pcap.pipeline.run import Run, Selection
from rrlp_pcap.tables.catalogue import TABLES, table_named

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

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
    progress: Callable[[float], None] | None = None,
) -> "Capture":
    """Read a path, folder, pattern or binary file, or a list of those, as one capture; or read scapy packets.

    `dialect` says which RRLP it holds. `nav` is a RINEX navigation file, or several: orbits to solve with where
    the capture has none, and to check its assistance against.
    `keylog` is a file of TLS secrets, for SUPL. With `engine="tshark"` Wireshark finds the RRLP, and takes
    `decode_as` (`{"tcp.port==7276": "ulp"}`) and `preferences` (`{"lapd.use_gsm_sapi_values": "TRUE"}`).
    `text_form` and `layer` say how a text input is written and what its octets are, where the guess is wrong.
    `progress` is called now and then with the share read, from 0 to 1.

    Raises CaptureError if an input that is named cannot be read at all, or if none can. One that is cut short
    or damaged gives all frames before that point, and a CaptureWarning.
    """
    options = Options.of(dialect, nav, keylog, engine, decode_as, preferences)
    run = Run(inputs_of(source, text_form, layer), options, progress=progress)
    warn_of_damage(run.summary.inputs)
    return Capture(run)


class Capture:
    """The tables of a capture. Each is an attribute, such as `responses`, and is built on first use.

    `table_names` lists them; docs/tables.md describes their columns. Get a Capture from `read()`.
    """

    table_names = tuple(TABLES)

    def __init__(
        self,
        run: Run,
        whole: "Capture | None" = None,
        flow: int | None = None,
        call: int | None = None,
        *,
        flows: tuple[int, ...] | None = None,
        only_calls_of: tuple[int, ...] | None = None,
    ) -> None:
        self._run, self._whole, self._flow, self._call = run, whole, flow, call
        self._flows, self._only_calls_of = (flow,) if flow else flows, only_calls_of
        self._polars: dict[str, pl.DataFrame] = {}
        self._arrow: dict[str, pa.Table] = {}
        self._frames: dict[str, pd.DataFrame] = {}

    @property
    def name(self) -> str:
        """The input's name; of several, the first one's and their number."""
        return self._run.summary.name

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
    def plot(self) -> "Plots":
        """The plots, such as `plot.sky()`; see docs/report.md."""
        from rrlp_pcap.report.plots import Plots

        return Plots(self)

    def flow(self, number: int) -> "Capture":
        """The same tables, narrowed to one flow. `files` and `skipped` stay whole."""
        self._run.check_number("flow", number)
        return Capture(self._run, self._whole or self, int(number))

    def call(self, number: int) -> "Capture":
        """The same tables, narrowed to all the flows of one call. `files` and `skipped` stay whole."""
        self._run.check_number("call", number)
        return Capture(self._run, self._whole or self, call=int(number))

    def store(self, at: "int | Instant | None" = None) -> "Store":
        """The assistance that the handset holds after a frame, at a time, or after the flow's last message.

        The capture must be of one flow; see `flow`.
        """
        from rrlp_pcap.tables.store import Store

        if (count := len(self.polars("flows"))) != 1:
            raise ValueError(f"{self.name}: a store is one handset's, and there are {count} flows; choose one")
        return Store(self.table, at)

    def table(self, name: str) -> "pd.DataFrame":
        """A table by its name, as a DataFrame."""
        if name not in self._frames:
            self._frames[name] = self.arrow(name).to_pandas()
        return self._frames[name]

    def arrow(self, name: str) -> "pa.Table":
        """A table by its name, as an Arrow table."""
        from rrlp_pcap.tables.arrow import to_arrow

        if name not in self._arrow:
            self._arrow[name] = to_arrow(name, self.polars(name))
        return self._arrow[name]

    def polars(self, name: str) -> pl.DataFrame:
        """A table by its name, as a Polars frame."""
        if name not in self._polars:
            selection = Selection([table_named(name).name], self._only_calls_of, whole_call=True)
            self._polars[name] = self._narrowed(self._whole, name) if self._whole else self._run.table(selection)
        return self._polars[name]

    def _narrowed(self, whole: "Capture", name: str) -> pl.DataFrame:
        """A flow that outlasts its call is also listed in the next, but each call has only its own messages."""
        table = whole.polars(name)
        if self._flows is not None:
            if name == "calls":
                return table.filter(pl.col("call").is_in([self._run.flows[each - 1].call for each in self._flows]))
            return table.filter(pl.col("flow").is_in(self._flows)) if "flow" in table.columns else table
        if name != "flows" and "call" in table.columns:
            return table.filter(call=self._call)
        if "flow" not in table.columns:
            return table
        messages, own = self.polars("messages"), whole.polars("flows").filter(call=self._call)
        table = table.filter(pl.col("flow").is_in([*own["flow"], *messages["flow"].unique()]))
        if "message" not in table.columns:
            return table
        return table.filter(pl.col("message").is_in(messages["message"].implode()).fill_null(True))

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
        name, run = self.name, self._run
        if self._flow is not None:
            return f"<Capture {name!r}, flow {self._flow}: {len(self.polars('messages'))} messages>"
        if self._call is not None:
            messages, flows = self.polars("calls")["messages", "flows"].row(0)
            return f"<Capture {name!r}, call {self._call}: {messages} messages, {flows} flows>"
        frames, messages = sum(each.frames for each in run.summary.inputs), run.summary.messages_by_file.sum()
        calls = "" if self.calls_are_flows else f", {run.call_count} calls"
        return f"<Capture {name!r}: {frames} frames, {messages} messages, {len(run.flows)} flows{calls}>"

"""Builds the tables of one partition of a capture, each when it is first asked for."""

from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np
import polars as pl

from rrlp_pcap.arrays import Ints, Times, latest_in_group, pick
from rrlp_pcap.carriers.core.traffic import Traffic
from rrlp_pcap.codec.dialects import Dialect
from rrlp_pcap.codec.rows import Rows
from rrlp_pcap.gnss import time as gps
from rrlp_pcap.tables.calls.copies import Calls, Route
from rrlp_pcap.tables.catalogue import TABLES
from rrlp_pcap.tables.catalogue.model import Companion, Table
from rrlp_pcap.tables.era import Era
from rrlp_pcap.tables.exchange import exchange_of
from rrlp_pcap.tables.frames import Values, arrays_of, frame_of, ids, join, series_of
from rrlp_pcap.tables.messages import Messages
from rrlp_pcap.tables.procedures import Procedures
from rrlp_pcap.tables.wire import Reader

Builder = Callable[["Tables"], Values | pl.DataFrame]


class Tables:
    """The tables as Polars frames, for relational code, and as numpy columns, for numerical code.

    Here `flow`, `message` and `procedure` are IDs that count from 0, and so also index the arrays of `messages` and
    `procedures`. The pipeline replaces them with the numbers that users see. A table may have more columns than the
    catalogue lists. A table without a builder has only columns that are read straight from the messages.
    """

    def __init__(self, traffic: Traffic, dialect: Dialect, builders: Mapping[str, Builder], era: Era) -> None:
        self.traffic = traffic
        self.dialect, self.era = dialect, era
        self.file_names = pl.Series([each.name for each in traffic.summary.inputs], dtype=pl.String)
        self.routes: dict[int, Route] = {}  # by message; only `by_call` has any
        self._builders = builders
        self._built: dict[str, Values | pl.DataFrame] = {}
        self._converted: dict[tuple[str, str], pl.Series] = {}

    @cached_property
    def messages(self) -> Messages:
        return Messages(self.traffic, self.dialect)

    @cached_property
    def procedures(self) -> Procedures:
        return Procedures(self.messages)

    @cached_property
    def exchange(self) -> pl.DataFrame:
        return exchange_of(self.messages, self.procedures)

    @cached_property
    def calls(self) -> Calls:
        return Calls(self.messages)

    @property
    def by_call(self) -> "Tables":
        """The same tables with one flow for each call, and each message once."""
        return self if self.calls.are_flows else self._merged

    @cached_property
    def _merged(self) -> "Tables":
        merged = Tables(self.calls.traffic(), self.dialect, self._builders, self.era)
        merged.routes = self.calls.routes()
        return merged

    def frame(self, name: str, *columns: str) -> pl.DataFrame:
        """Give a table, or only some of its columns."""
        built = self._table(name)
        if isinstance(built, pl.DataFrame):
            return built[list(columns)] if columns else built
        for column in columns or built:
            if (name, column) not in self._converted:
                self._converted[name, column] = series_of(built[column], TABLES[name].kinds.get(column)).alias(column)
        return pl.DataFrame([self._converted[name, column] for column in columns or built])

    def arrays(self, name: str) -> Values:
        built = self._table(name)
        return arrays_of(built) if isinstance(built, pl.DataFrame) else built

    def _table(self, name: str) -> Values | pl.DataFrame:
        """Build a table. Each is kept for those that are made from it, except the very large `fields`."""
        if name in self._built:
            return self._built[name]
        built = self._builders[name](self) if name in self._builders else self.read(TABLES[name])
        if name != "fields":
            self._built[name] = built
        return built

    def read(self, table: Table, rows: Rows | None = None) -> Values:
        """Read a table's rows from the messages: their origin, their `position` in the message, and their fields."""
        rows = self.rows(table) if rows is None else rows
        plain = Reader(table, rows, self.dialect)
        companions = {each.address: self._companion(table, plain, each) for each in table.companions if len(rows)}
        reader = Reader(table, rows, self.dialect, companions)
        values = {column.name: reader.column(column.name) for column in table.all_columns if column.wire}
        return self.messages.origin(rows.pdu) | {"position": rows.position} | values

    def rows(self, table: Table, keep_failed: bool = False) -> Rows:
        rows = Rows(self.messages.decoded, *table.rows, failed="blank" if keep_failed else "drop")
        for address in filter(rows.may_have, table.unless):
            rows = rows.where(~rows.has(address))
        return rows

    def nearest(self, candidates: Ints, wanted: Ints) -> Ints:
        """Give, for each wanted message, the last candidate in that message, or else in its procedure; or -1."""
        return self._last_matching({"message": candidates}, {"message": wanted}, across_messages=True)

    @cached_property
    def clock(self) -> Times:
        """The GPS time at each message as the handset would have it, which completes times that are sent in part.

        It is the flow's last reference time, moved on by the capture's clock. Without one it is the capture's time.
        """
        messages, sent = self.messages, self.arrays("reference_time")
        captured, stated = messages.pdus.time, np.full_like(messages.pdus.time, "NaT")
        instants = gps.gps_time(sent["gps_week"], sent["gps_tow_s"])
        known = np.flatnonzero(~np.isnat(instants))[::-1]  # so that a message's first one stays
        stated[sent["message"][known]] = instants[known]
        last = latest_in_group(messages.flow, ~np.isnat(stated))
        since = captured - pick(captured, last)
        since[np.isnat(since)] = 0
        return np.where(last >= 0, pick(stated, last) + since, gps.gps_from_utc(captured))

    def _companion(self, table: Table, wanted: Reader, companion: Companion) -> tuple[Reader, Ints]:
        candidates = Reader(table, Rows(self.messages.decoded, companion.address), self.dialect)
        if not len(candidates.rows):
            return candidates, np.broadcast_to(-1, len(wanted.rows))
        candidate_keys, wanted_keys = (
            {"message": each.rows.pdu} | {name: each.column(name) for name in companion.on}
            for each in (candidates, wanted)
        )
        return candidates, self._last_matching(candidate_keys, wanted_keys, companion.across_messages)

    def _last_matching(self, candidates: Values, wanted: Values, across_messages: bool) -> Ints:
        """Give, for each wanted row, the last candidate with the same keys in its message, or else in its procedure."""
        keys = [name for name in wanted if name != "message"]
        procedure = self.procedures.resumed_of_message
        offered, matched = (
            frame_of(each | {"procedure": ids(procedure[each["message"]])}) for each in (candidates, wanted)
        )
        scopes = ["message", "procedure"] if across_messages else ["message"]
        for scope in scopes:
            last = offered.with_row_index(f"row_in_{scope}").unique([scope, *keys], keep="last")
            matched = join(matched, last.select(scope, *keys, f"row_in_{scope}"), [scope, *keys], "left")
        return matched.select(pl.coalesce(pl.col("^row_in_.*$").cast(pl.Int64), -1)).to_series().to_numpy()

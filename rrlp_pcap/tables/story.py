"""A capture's messages with their procedures and clock, and the reading of catalogued tables from them."""

from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np

from rrlp_pcap.arrays import Array, Ints, Times, find, is_missing, latest_in_group, objects, pick
from rrlp_pcap.carriers.core.spool import name_of
from rrlp_pcap.carriers.core.traffic import Traffic
from rrlp_pcap.codec.dialects import Dialect
from rrlp_pcap.codec.rows import Rows
from rrlp_pcap.gnss import time as gps
from rrlp_pcap.tables.calls import Calls, Route
from rrlp_pcap.tables.catalogue import TABLES
from rrlp_pcap.tables.catalogue.model import Companion, Table
from rrlp_pcap.tables.messages import Messages, Values
from rrlp_pcap.tables.procedures import Procedures
from rrlp_pcap.tables.wire import Reader

Builder = Callable[["Story"], Values]


class Story:
    """What the table builders share. Each part is worked out when first needed.

    A table that has no builder has only columns that come straight from the wire.
    """

    def __init__(self, traffic: Traffic, dialect: Dialect, builders: Mapping[str, Builder]) -> None:
        self.traffic = traffic
        self.dialect = dialect
        self.file_names = objects(each.name for each in traffic.inputs)
        self.name = name_of(traffic.inputs)
        self.routes: dict[int, Route] = {}  # only where the flows stand for calls
        self._builders = builders
        self._built: dict[str, Values] = {}

    @cached_property
    def messages(self) -> Messages:
        return Messages(self.traffic, self.dialect)

    @cached_property
    def procedures(self) -> Procedures:
        return Procedures(self.messages)

    @cached_property
    def calls(self) -> Calls:
        return Calls(self.messages)

    @property
    def by_call(self) -> "Story":
        """The same with a flow for each call, and each message once."""
        return self if self.calls.are_flows else self._merged

    @cached_property
    def _merged(self) -> "Story":
        merged = Story(self.calls.traffic(), self.dialect, self._builders)
        merged.routes = self.calls.routes()
        return merged

    def table(self, name: str) -> Values:
        """A table's columns, the hidden ones too. All but the huge `fields` are kept, as others are made from them."""
        if name in self._built:
            return self._built[name]
        values = self._builders[name](self) if name in self._builders else self.read(TABLES[name])[1]
        if name != "fields":
            self._built[name] = values
        return values

    def read(self, table: Table, rows: Rows | None = None) -> tuple[Rows, Values]:
        """A table's rows, with their origin, their `position` in the message, and the columns from the wire."""
        rows = self.rows(table) if rows is None else rows
        plain = Reader(table, rows, self.dialect)
        companions = {each.address: self._companion(table, plain, each) for each in table.companions}
        reader = Reader(table, rows, self.dialect, companions)
        values = {column.name: reader.column(column.name) for column in table.all_columns if column.wire}
        return rows, self.messages.origin(rows.pdu) | {"position": rows.position} | values

    def rows(self, table: Table, keep_failed: bool = False) -> Rows:
        rows = Rows(self.messages.decoded, *table.rows, failed="blank" if keep_failed else "drop")
        for address in filter(rows.may_have, table.unless):
            rows = rows.where(~rows.has(address))
        return rows

    def nearest(self, theirs: Ints, ours: Ints) -> Ints:
        """For each of our messages, the last of theirs that is that message, or else is in its procedure; or -1."""
        return self._matches(theirs, ours, np.zeros(len(theirs), np.int64), np.zeros(len(ours), np.int64), True)

    @cached_property
    def clock(self) -> Times:
        """The GPS time at each message, as the handset would have it, for times that are sent in part.

        That is the flow's last reference time, moved on by the capture's clock; without one, the capture's.
        """
        messages, sent = self.messages, self.table("reference_time")
        captured, told = messages.pdus.time, np.full_like(messages.pdus.time, "NaT")
        instants = gps.gps_time(sent["gps_week"], sent["gps_tow_s"])
        known = np.flatnonzero(~np.isnat(instants))[::-1]  # so that a message's first one stays
        told[sent["message"][known] - 1] = instants[known]
        last = latest_in_group(messages.flow, ~np.isnat(told))
        since = captured - pick(captured, last)
        since[np.isnat(since)] = 0
        return np.where(last >= 0, pick(told, last) + since, gps.gps_from_utc(captured))

    def _companion(self, table: Table, ours: Reader, companion: Companion) -> tuple[Reader, Ints]:
        theirs = Reader(table, Rows(self.messages.decoded, companion.address), self.dialect)
        if not len(theirs.rows):
            return theirs, np.broadcast_to(-1, len(ours.rows))
        key = np.zeros(len(theirs.rows) + len(ours.rows), np.int64)
        for name in companion.on:
            code = _codes(np.concatenate([theirs.column(name), ours.column(name)]))
            key = np.where((key < 0) | (code < 0), -1, key * (code.max() + 1) + code)
        their_key, our_key = np.split(key, [len(theirs.rows)])
        return theirs, self._matches(theirs.rows.pdu, ours.rows.pdu, their_key, our_key, companion.across_messages)

    def _matches(self, theirs: Ints, ours: Ints, their_key: Ints, our_key: Ints, across_messages: bool) -> Ints:
        """A key of -1 matches nothing."""

        def within(group: Ints) -> Ints:
            found = find(their_key * len(group) + group[theirs], our_key * len(group) + group[ours])
            return np.where((our_key >= 0) & (group[ours] >= 0), found, -1)

        in_message = within(np.arange(len(self.messages)))
        if not across_messages:
            return in_message
        return np.where(in_message >= 0, in_message, within(self.procedures.of_message))


def _codes(values: Array) -> Ints:
    """A small number for each distinct value; -1 for a missing one."""
    present = ~is_missing(values)
    codes = np.full(len(values), -1)
    codes[present] = np.unique(values[present].astype(str if values.dtype == object else float), return_inverse=True)[1]
    return codes

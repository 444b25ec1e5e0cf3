"""A capture's messages with their procedures and clock, and the reading of catalogued tables from them."""

from functools import cached_property

import numpy as np

from rrlp_pcap.arrays import Floats, Ints, Times, find, latest_in_group, objects, pick
from rrlp_pcap.carriers.core.traffic import Traffic
from rrlp_pcap.codec.rows import Rows
from rrlp_pcap.gnss import time as gps
from rrlp_pcap.tables.catalogue.gps import REFERENCE_TIME
from rrlp_pcap.tables.catalogue.model import Table
from rrlp_pcap.tables.messages import Messages, Values
from rrlp_pcap.tables.procedures import Procedures
from rrlp_pcap.tables.wire import read_column

_SATELLITE_IDS = 64


class Story:
    """What the table builders share. Each part is worked out when first needed."""

    def __init__(self, traffic: Traffic) -> None:
        self.traffic = traffic
        self.file_names = objects(each.name for each in traffic.inputs)
        more = len(traffic.inputs) - 1
        self.name: str = self.file_names[0] + (f" and {more} more" if more else "")

    @cached_property
    def messages(self) -> Messages:
        return Messages(self.traffic)

    @cached_property
    def procedures(self) -> Procedures:
        return Procedures(self.messages)

    def read(self, table: Table, keep_failed: bool = False) -> tuple[Rows, Values]:
        """A table's rows, with their origin and every column that comes straight from the wire."""
        rows = Rows(self.messages.decoded, *table.rows, failed="blank" if keep_failed else "drop")
        companions = {name: self._companion(rows, name) for name in table.companions}
        values = {column.name: read_column(column, rows, companions) for column in table.columns if column.wire}
        return rows, self.messages.origin(rows.pdu) | values

    @cached_property
    def reference_week(self) -> Floats:
        """The full week of each message's reference time."""
        contents = self.messages.contents
        week = read_column(REFERENCE_TIME.column("week_mod_1024"), contents)
        cycle = contents.numbers("GPSReferenceTime-R10-Ext.gpsWeekCycleNumber")
        by_capture_time = gps.full_week(week, 1024, gps.gps_from_utc(self.messages.pdus.time))
        return np.where(np.isnan(cycle), by_capture_time, week + 1024 * cycle)

    @cached_property
    def clock(self) -> Times:
        """The GPS time at each message, as the handset would have it, for times that are sent in part.

        That is the flow's last reference time, moved on by the capture's clock; without one, the capture's.
        """
        messages = self.messages
        captured = messages.pdus.time
        told = gps.gps_time(self.reference_week, read_column(REFERENCE_TIME.column("gps_tow_s"), messages.contents))
        last = latest_in_group(messages.flow, ~np.isnat(told))
        since = captured - pick(captured, last)
        since[np.isnat(since)] = 0
        return np.where(last >= 0, pick(told, last) + since, gps.gps_from_utc(captured))

    def _companion(self, rows: Rows, type_name: str) -> tuple[Rows, Ints]:
        others = Rows(self.messages.decoded, type_name)
        if not len(others):
            return others, np.full(len(rows), -1)

        def matches(group: Ints) -> Ints:
            theirs, ours = (
                group[each.pdu] * _SATELLITE_IDS + each.numbers("SatelliteID").astype(np.int64)
                for each in (others, rows)
            )
            return find(theirs, ours)

        in_message = matches(np.arange(len(self.messages)))
        return others, np.where(in_message >= 0, in_message, matches(self.procedures.of_message))

"""The PDUs of a capture, numbered and decoded. Every table is made from them."""

from functools import cached_property

import numpy as np

from rrlp_pcap.arrays import Floats, Ints, Mask, Texts, Times, find, is_set, pick
from rrlp_pcap.carriers.core.spans import DOWNLINK, UNKNOWN_DIRECTION, UPLINK
from rrlp_pcap.carriers.core.traffic import Event, Events, Pdus, Traffic
from rrlp_pcap.codec.batch import decode_rrlp_batch
from rrlp_pcap.codec.columns import Columns
from rrlp_pcap.codec.components import ANSWERS, Component
from rrlp_pcap.codec.dialects import Dialect
from rrlp_pcap.codec.rows import Rows
from rrlp_pcap.tables.frames import Values


def _decoded(pdus: Pdus, dialect: Dialect) -> Columns:
    is_umts = is_set(pdus.syntax)
    if not is_umts.any():
        return decode_rrlp_batch(pdus.octets.tolist(), dialect)
    from rrlp_pcap.codec.trees import columns_of
    from rrlp_pcap.codec.umts.dissector import ROOT, dissect_umts

    rrlp = decode_rrlp_batch(pdus.octets[~is_umts].tolist(), dialect)
    umts = columns_of(map(dissect_umts, pdus.octets[is_umts], pdus.syntax[is_umts]), ROOT)
    return Columns.merged([(rrlp, np.flatnonzero(~is_umts)), (umts, np.flatnonzero(is_umts))])


class Messages:
    """Arrays with an item for each PDU."""

    def __init__(self, traffic: Traffic, dialect: Dialect) -> None:
        self.traffic = traffic
        self.dialect = dialect
        self.pdus = traffic.pdus
        self.flows = traffic.flows
        self.flow: Ints = self.pdus.connection
        self.decoded = _decoded(self.pdus, dialect)

    def __len__(self) -> int:
        return len(self.pdus)

    def origin(self, rows: Ints) -> Values:
        """Give the columns that every table of content starts with, for these messages."""
        pdus = self.pdus
        return {
            "flow": self.flow[rows],
            "message": rows,
            "frame": pdus.frame[rows],
            "time": pdus.time[rows],
        }

    @cached_property
    def last_of_flow(self) -> Ints:
        return find(self.flow, np.arange(len(self.flows)))

    def seconds(self, time: Times | np.datetime64) -> Floats:
        """Give times as seconds since the capture began."""
        return np.asarray((time - self.traffic.summary.first_time) / np.timedelta64(1, "s"))

    def seconds_between(self, earlier: Ints, later: Ints) -> Floats:
        """Give the seconds from each earlier message to its later one; NaN where either is -1."""
        return (pick(self.pdus.time, later) - pick(self.pdus.time, earlier)) / np.timedelta64(1, "s")

    @cached_property
    def contents(self) -> Rows:
        """A row for each message, from which to read any field that is in no list."""
        return Rows(self.decoded, "PDU", failed="blank")

    @cached_property
    def reference(self) -> Floats:
        """The reference number. It is read even from a PDU that fails further on, as the component is."""
        reference = np.full(len(self), np.nan)
        for column in self.decoded.at("PDU.referenceNumber"):
            reference[column.pdu] = column.numbers()
        return reference

    @cached_property
    def component(self) -> Texts:
        component = np.full(len(self), None)
        for column in self.decoded.at("PDU.component"):
            component[column.pdu] = column.alternatives()
        return component

    def having(self, *components: Component) -> Mask:
        chosen = np.zeros(len(self), bool)
        for component in components:
            for column in self.decoded.at(f"RRLP-Component.{component}"):
                chosen[column.pdu] = True
        return chosen

    @cached_property
    def direction(self) -> Ints:
        """The direction.

        Handset loggers get it wrong, so a component that is sent only one way overrules the carrier.
        """
        carried = self.pdus.direction
        # TS 44.031, 2.5 has only the handset send a protocol error.
        uplink = self.having(*ANSWERS.values()) | (
            self.having(Component.PROTOCOL_ERROR) & (carried == UNKNOWN_DIRECTION)
        )
        return np.select([self.having(*ANSWERS), uplink], [DOWNLINK, UPLINK], carried)

    @cached_property
    def events(self) -> Events:
        """The carriers' events, with only the first release of each flow."""
        events = self.traffic.events
        releases = np.flatnonzero(events.event == Event.RELEASE)
        kept = np.ones(len(events), bool)
        kept[np.delete(releases, np.unique(events.connection[releases], return_index=True)[1])] = False
        return events.where(kept)

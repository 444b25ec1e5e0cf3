"""The frames that the conformance rules select from."""

from functools import cached_property

import numpy as np
import polars as pl

from rrlp_pcap.arrays import Array
from rrlp_pcap.carriers.core.traffic import Event
from rrlp_pcap.checks.conformance.releases import Releases
from rrlp_pcap.codec.components import LONGEST_RESPONSE_S, Component
from rrlp_pcap.codec.rows import Rows
from rrlp_pcap.tables.builder import Tables
from rrlp_pcap.tables.catalogue import TABLES
from rrlp_pcap.tables.catalogue.corrections import CORRECTIONS
from rrlp_pcap.tables.frames import frame_of, grouped, ids, join, series_of
from rrlp_pcap.tables.wire import Reader

DRAFT = "Release 7 draft of TS 44.031"
GANSS_ELEMENT = "GANSSGenericAssistDataElement"
_GANSS_HOLDERS = (GANSS_ELEMENT, "GANSS-MsrSetElement")
# What identifies a satellite's entry in a list. GPS L1 C/A has lists of its own, apart from those of modernized GPS.
SATELLITE = ("in_ganss", "sat")
_UNUSABLE = ["invalid", "no_data", "unavailable"]
_LEAD_IN_S = 30  # a capture that ran this long before a flow's first message has the flow's start
_OPENINGS = [Event.LOCATION_REQUEST.value, Event.SUPL_START.value, Event.SUPL_POS_INIT.value]
_NAMES = {
    Component.POSITION_REQUEST: "position request",
    Component.POSITION_RESPONSE: "position response",
    Component.ASSISTANCE: "assistance",
    Component.ACKNOWLEDGEMENT: "acknowledgement",
    Component.PROTOCOL_ERROR: "protocol error",
    Component.CAPABILITY_REQUEST: "capability request",
    Component.CAPABILITY_RESPONSE: "capability response",
}
_OF_BOTH = ("time_s", "kind", "reference", "extended_reference", "failed", "last_abort", "component", "pdu")


def clause_of(place: str) -> str:
    """Complete a clause or table of TS 44.031 with the document's name, unless it names a document already."""
    return place if "TS " in place else f"TS 44.031, {place}"


def element_clause(in_ganss: bool) -> str:
    return "TS 44.031, A.4.2.6.2" if in_ganss else "TS 44.031, A.4.2.4"


class Facts:
    """The tables of some calls, with one flow for each call. Each frame is made when a rule first needs it."""

    def __init__(self, tables: Tables) -> None:
        self.tables = tables
        self.frame = tables.frame
        self.decoded = tables.messages.decoded
        self.capture_end_s = float(tables.messages.seconds(tables.traffic.summary.last_time))
        self.releases = Releases(tables.messages)
        self._satellites: dict[str, pl.DataFrame] = {}

    @cached_property
    def messages(self) -> pl.DataFrame:
        """`tables.exchange`, with each message's place in its delivery of assistance (TS 44.031, 2.5.9).

        A `delivery` has only the segments that surely belong together, so it serves to find what is there twice. A
        `transfer` has all that may belong together, even across a long pause, so it serves to find what is missing.
        """
        deliveries, exchange = self.tables.procedures.deliveries, self.tables.exchange
        return exchange.with_columns(
            delivery=deliveries.first,
            transfer=exchange["procedure"].gather(deliveries.first),
            previous_segment=ids(deliveries.previous),
            resent=deliveries.resent,
            retransmission=deliveries.retransmission,
        )

    @cached_property
    def finished_transfers(self) -> pl.DataFrame:
        """Each `transfer` whose last segment announces no further one."""
        segments = self.messages["transfer", "is_request", "more_follows"].filter("is_request")
        return segments.unique("transfer", keep="last").filter(~pl.col("more_follows"))[["transfer"]]

    @cached_property
    def answers(self) -> pl.DataFrame:
        """The messages that answer a request. The request's columns end in `_asked`. A surplus answer is left out."""
        answers = self.messages["message", "flow", "procedure", "request", "surplus", "is_umts", *_OF_BOTH]
        return self.with_message(
            answers.filter(pl.col("request").is_not_null(), ~pl.col("surplus")),
            "request",
            "allowed_s",
            *_OF_BOTH,
            suffix="_asked",
        )

    @cached_property
    def flows(self) -> pl.DataFrame:
        """How much of each flow the capture shows: whether it `has_start`, `has_gap`, and `is_over`."""
        is_gap = pl.col("stray") | pl.col("surplus") | pl.col("failed")
        first, last = (
            {f"{end}_{name}": getattr(pl.col(name), end)() for name in ("message", "time_s", "ordinal")}
            for end in ("first", "last")
        )
        seen = grouped(self.messages, "flow", has_gap=is_gap.any(), **first, **last)
        is_end = pl.col("concludes") | (pl.col("event") == Event.RELEASE)
        said = grouped(
            self.frame("events"),
            "flow",
            is_opened=pl.col("event").is_in(_OPENINGS).any(),
            is_closed=pl.col("closes").any(),
            ended=pl.col("ordinal").filter(is_end).max(),
        )
        flows = frame_of({"flow": np.arange(len(self.tables.traffic.flows))})
        is_silent = pl.lit(self.capture_end_s).fill_nan(None) - pl.col("last_time_s") > LONGEST_RESPONSE_S
        is_ended = pl.col("ended") >= pl.col("last_ordinal").fill_null(0)
        return join(join(flows, seen, "flow", "left"), said, "flow", "left").select(
            "flow",
            "first_message",
            "last_message",
            "has_gap",
            has_start=((pl.col("first_time_s") > _LEAD_IN_S) | pl.col("is_opened")).fill_null(False),
            is_over=(is_silent | is_ended | pl.col("is_closed")).fill_null(False),
        )

    def position_answers(self, *columns: str) -> pl.DataFrame:
        """The `answers` to position requests, with these columns of the table `requests`."""
        return join(self.answers, self.frame("requests", "message", *columns).rename({"message": "request"}), "request")

    def with_previous(self, chosen: pl.Expr) -> pl.DataFrame:
        """The chosen `messages`, each with the `previous` one in its flow."""
        flows = join(self.messages, self.messages.filter(chosen), "flow", "semi")
        return flows.with_columns(previous=pl.col("message").shift().over("flow")).filter(chosen)

    def with_message(self, frame: pl.DataFrame, key: str, *columns: str, suffix: str = "") -> pl.DataFrame:
        """Join these columns of the message that the column `key` names."""
        return frame.hstack([self.messages[name].gather(frame[key]).alias(name + suffix) for name in columns])

    def satellites(self, table: str, *columns: str) -> pl.DataFrame:
        """The rows of a table that name a satellite, with their SATELLITE, `delivery`, `resent` and these columns."""
        if table not in self._satellites:
            named = self.frame(table, "message", "flow", "sat")
            in_ganss = np.zeros(len(named), bool)
            if len(named) and any(map(self.decoded.at, _GANSS_HOLDERS)):
                listed = self.tables.rows(TABLES[table])
                in_ganss = listed.has(_GANSS_HOLDERS[0]) | listed.has(_GANSS_HOLDERS[1])
            named = named.hstack([pl.Series("in_ganss", in_ganss)])
            self._satellites[table] = self.with_message(named, "message", "delivery", "resent")
        named = self._satellites[table].hstack(self.frame(table, *columns)) if columns else self._satellites[table]
        return named.drop_nulls("sat") if named["sat"].has_nulls() else named

    def corrections(self, *columns: str) -> pl.DataFrame:
        """The `satellites` of the corrections that a handset may use.

        The syntax has no empty list, so a network without corrections must send an entry that means nothing.
        """
        return self.satellites("corrections", "status", *columns).filter(~pl.col("status").is_in(_UNUSABLE))

    def occurrences(self, *types: str, **fields: str) -> pl.DataFrame:
        """A row for each occurrence of these ASN.1 types, with its `message` and the numbers at these addresses."""
        found = Rows(self.decoded, *types)
        return frame_of({"message": found.pdu} | {name: found.numbers(address) for name, address in fields.items()})

    def satellite_names(self, *types: str) -> pl.Series:
        """The satellite that each of those `occurrences` is about."""
        return self.satellites_of(Rows(self.decoded, *types))

    def satellites_of(self, found: Rows) -> pl.Series:
        return series_of(Reader(CORRECTIONS, found, self.tables.dialect).column("sat")).alias("sat")

    def has(self, address: str, of: str = "message") -> pl.Expr:
        """Whether the message has this field, which must be in no list."""
        return _by_message(self.tables.messages.contents.has(address), of)

    def number(self, address: str, of: str = "message") -> pl.Expr:
        return _by_message(self.tables.messages.contents.numbers(address), of)

    def count(self, *types: str) -> pl.Expr:
        """How often the message has any of these types."""
        return _by_message(np.bincount(Rows(self.decoded, *types).pdu, minlength=len(self.tables.messages)), "message")

    def carrier(self, message: int) -> str:
        return self.tables.traffic.flows[self.tables.messages.flow[message]].carrier

    def name(self, message: int) -> str:
        """Such as "position request". A UMTS message has its ASN.1 name."""
        component = self.tables.messages.component[message]
        return _NAMES.get(component, component or "message")

    def cited(self, message: int, within: int | None = None) -> str:
        """Such as "the assistance of frame 7"; or "this message", if it is the one `within` which the finding is."""
        frame = self.tables.messages.pdus.frame.item(message)
        return "this message" if message == within else f"the {self.name(message)} of frame {frame}"


def _by_message(values: Array, key: str) -> pl.Expr:
    return pl.lit(series_of(values)).gather(pl.col(key))

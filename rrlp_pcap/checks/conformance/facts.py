"""The queries from which the conformance rules start."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
import polars as pl

from rrlp_pcap.arrays import Array, Ints
from rrlp_pcap.carriers.core.traffic import Event
from rrlp_pcap.checks.conformance import releases
from rrlp_pcap.checks.query import Query
from rrlp_pcap.codec.components import LONGEST_RESPONSE_S, Component
from rrlp_pcap.codec.rows import Rows
from rrlp_pcap.tables.builder import Tables
from rrlp_pcap.tables.catalogue import TABLES
from rrlp_pcap.tables.catalogue.corrections import CORRECTIONS
from rrlp_pcap.tables.frames import distinct, frame_of, ids, series_of
from rrlp_pcap.tables.wire import Reader

_Field = str | Callable[[Rows], Array]

DRAFT = "Release 7 draft of TS 44.031"
GANSS_ELEMENT = "GANSSGenericAssistDataElement"
GANSS_ID, SBAS_ID = f"{GANSS_ELEMENT}.ganssID", f"{GANSS_ELEMENT}.sbasID"
GANSS_HOLDERS = (GANSS_ELEMENT, "GANSS-MsrSetElement")
SEGMENT_MARK = "UlPseudoSegInd"  # a response with this field is one of two pseudo-segments
# The key of a satellite's entry in a list. GPS L1 C/A has lists of its own, apart from those of modernized GPS.
SATELLITE = ("in_ganss", "sat")
SYSTEM_LETTER = pl.col("sat").str.head(1)
IS_AUGMENTATION = ~pl.col("in_ganss") & (pl.col("sat_id") >= 32)  # a GPS list keeps these IDs for such systems
_UNUSABLE = ["invalid", "no_data", "unavailable"]
_LEAD_IN_S = 30  # a capture that ran this long before a flow's first message has the flow's start
_OPENINGS = [Event.LOCATION_REQUEST.value, Event.SUPL_START.value, Event.SUPL_POS_INIT.value]
_INSTRUCTIONS = ("method_type", "method", "systems", "accuracy_m", "multiple_sets", "multiple_frequencies")
_IN_DELIVERY = ("delivery", "transfer", "resent")
_NAMES = {
    Component.POSITION_REQUEST: "position request",
    Component.POSITION_RESPONSE: "position response",
    Component.ASSISTANCE: "assistance",
    Component.ACKNOWLEDGEMENT: "acknowledgement",
    Component.PROTOCOL_ERROR: "protocol error",
    Component.CAPABILITY_REQUEST: "capability request",
    Component.CAPABILITY_RESPONSE: "capability response",
}


def element_clause(in_ganss: bool) -> str:
    return "A.4.2.6.2" if in_ganss else "A.4.2.4"


class Facts:
    """The tables of some calls, with one flow for each call."""

    def __init__(self, tables: Tables) -> None:
        self.tables = tables
        self.decoded, self.pdus = tables.messages.decoded, tables.messages.pdus
        self.capture_end_s = float(tables.messages.seconds(tables.traffic.summary.last_time))

    @cached_property
    def network_release(self) -> Ints:
        return releases.proven(self.tables.messages, releases.OF_NETWORK)

    @cached_property
    def handset_release(self) -> Ints:
        return releases.proven(self.tables.messages, releases.OF_HANDSET)

    def table(self, name: str, *columns: str, **values: object) -> Query:
        """Select the rows of a table that have these values, with the columns named; with all if none is named."""
        return Query(partial(self.tables.frame, name, *columns, *values)).filter(**values)

    @cached_property
    def messages(self) -> Query:
        """`tables.exchange`, with each message's part in its delivery of assistance (TS 44.031, 2.5.9).

        A `delivery` has only the segments that surely belong together, so it serves to find what is there twice. A
        `transfer` has all that may belong together, even across a long pause, so it serves to find what is missing.
        """
        deliveries, exchange = self.tables.procedures.deliveries, self.tables.exchange
        columns = {
            "delivery": deliveries.first,
            "transfer": exchange["procedure"].gather(deliveries.first),
            "previous_segment": ids(deliveries.previous),
            "resent": deliveries.resent,
            "retransmission": deliveries.retransmission,
        }
        return Query.of(exchange.hstack(frame_of(columns)))

    @cached_property
    def finished_transfers(self) -> Query:
        """Each `transfer` whose last segment announces no further one."""
        segments = self.messages.select("transfer", "is_request", "more_follows").filter("is_request")
        return segments.last_per("transfer").filter(more_follows=False)

    @cached_property
    def answers(self) -> Query:
        """Each `message` that answers a `request`. A surplus answer is left out."""
        return self.messages.select("message", "request", "surplus").filter(surplus=False).drop_nulls("request")

    @cached_property
    def position_answers(self) -> Query:
        """The `answers` to position requests, with the `flow` and the instructions of the request."""
        requests = self.table("requests", "message", "flow", *_INSTRUCTIONS)
        return self.answers.join(requests.rename(request="message"), "request")

    @cached_property
    def flows(self) -> Query:
        """How much the capture shows of each flow with messages: whether it `has_start`, `has_gap` and `is_over`."""
        messages = self.messages.grouped(
            "flow",
            first_message=pl.col("message").first(),
            last_message=pl.col("message").last(),
            last_ordinal=pl.col("ordinal").last(),
            has_gap=(pl.col("stray") | pl.col("surplus") | pl.col("failed")).any(),
            has_lead_in=pl.col("time_s").first() > _LEAD_IN_S,
            is_silent=pl.lit(self.capture_end_s).fill_nan(None) - pl.col("time_s").last() > LONGEST_RESPONSE_S,
        )
        is_end = pl.col("concludes") | (pl.col("event") == Event.RELEASE)
        events = self.table("events", "flow", "ordinal", "event", "concludes", "closes")
        events = events.with_columns(opens=pl.col("event").is_in(_OPENINGS), end=pl.when(is_end).then("ordinal"))
        events = events.grouped("flow", pl.col("opens", "closes").any(), pl.col("end").max())
        is_ended = pl.col("end") >= pl.col("last_ordinal")
        return messages.left_join(events, "flow").select(
            *("flow", "first_message", "last_message", "has_gap"),
            has_start=(pl.col("has_lead_in") | pl.col("opens")).fill_null(False),
            is_over=(pl.col("is_silent") | is_ended | pl.col("closes")).fill_null(False),
        )

    def with_previous(self, chosen: Query) -> Query:
        """Add the `previous` message in its flow to each of these rows of `messages`."""
        flows = self.messages.select("message", "flow").matching(chosen, "flow")
        return chosen.join(flows.select("message", previous=pl.col("message").shift().over("flow")), "message")

    def with_message(self, query: Query, key: str, *columns: str, suffix: str = "") -> Query:
        """Join these columns of the message that the column `key` names."""
        messages = self.messages.frame

        def joined(frame: pl.DataFrame) -> pl.DataFrame:
            return frame.hstack([each.alias(each.name + suffix) for each in messages[:, columns].gather(frame[key])])

        return query.pipe(joined)

    def satellites(self, table: str, *columns: str, **flags: str) -> Query:
        """Select the rows of a table that name a satellite, with SATELLITE and these columns.

        A row also has its `message`, `flow`, `delivery`, `transfer` and `resent`. Each of the `flags` is a further
        column, which says whether the row has or lies in the field at that address.
        """
        tables = self.tables

        def listed() -> pl.DataFrame:
            fields = {"in_ganss": GANSS_HOLDERS} | {name: (address,) for name, address in flags.items()}
            frame = tables.frame(table, "message", "flow", "sat", *columns)
            masks = {name: np.zeros(len(frame), bool) for name in fields}
            for name, addresses in fields.items():
                for address in filter(tables.messages.decoded.at, addresses):
                    masks[name] |= tables.rows(TABLES[table]).has(address)
            return frame.hstack(frame_of(masks))

        satellites = Query(listed, self.table(table, "message").__bool__).drop_nulls("sat")
        return self.with_message(satellites, "message", *_IN_DELIVERY)

    def corrections(self, *columns: str, **flags: str) -> Query:
        """Select the corrections that a handset may use, as `satellites` does.

        The syntax has no empty list, so a network without corrections must send an entry that means nothing.
        """
        return self.satellites("corrections", "status", *columns, **flags).filter(~pl.col("status").is_in(_UNUSABLE))

    def occurrences(self, *types: str, **fields: _Field) -> Query:
        """Give the `fields_of` every occurrence of these ASN.1 types."""
        return Query(lambda: self.fields_of(Rows(self.decoded, *types), **fields).frame, lambda: self.has_any(*types))

    def fields_of(self, found: Rows, **fields: _Field) -> Query:
        """Give each occurrence's `message`, bit `position`, `flow`, `delivery`, `transfer` and `resent`.

        Each of the `fields` is a further column: the number at an address, or whatever a function reads.
        """

        def read() -> pl.DataFrame:
            columns = {name: found.numbers(how) if isinstance(how, str) else how(found) for name, how in fields.items()}
            return frame_of({"message": found.pdu, "position": found.position} | columns)

        return self.with_message(Query(read, found.__len__), "message", "flow", *_IN_DELIVERY)

    def satellite_names(self, found: Rows) -> Array:
        return Reader(CORRECTIONS, found, self.tables.dialect).column("sat")

    def by_message(self, found: Rows) -> Query:
        """Give each `message` with any of these occurrences: its `flow`, its `transfer` and their satellites `sat`."""
        each = self.fields_of(found, sat=self.satellite_names)
        return each.grouped("message", "flow", "transfer", distinct("sat").drop_nulls())

    def has_any(self, *addresses: str) -> bool:
        """Say whether any message has any of these types or fields."""
        return any(map(self.decoded.at, addresses))

    def number(self, address: str, of: str = "message") -> pl.Expr:
        """Give the number in a field of the message that the column `of` names. The field must be in no list."""
        if not self.has_any(address):
            return pl.lit(None, pl.Float64)
        return pl.lit(series_of(self.tables.messages.contents.numbers(address))).gather(pl.col(of))

    def count(self, *addresses: str, of: str = "message") -> pl.Expr:
        """Count how often the message that the column `of` names has any of these types or fields."""
        if not self.has_any(*addresses):
            return pl.lit(0)
        counts = np.bincount(Rows(self.decoded, *addresses).pdu, minlength=len(self.decoded))
        return pl.lit(pl.Series(counts)).gather(pl.col(of))

    def has(self, *addresses: str, of: str = "message") -> pl.Expr:
        return self.count(*addresses, of=of) > 0

    def carrier(self, message: int) -> str:
        return self.tables.traffic.flows[self.tables.messages.flow[message]].carrier

    def name(self, message: int) -> str:
        """Name a message's type, such as "position request". A UMTS message has its ASN.1 name."""
        component = self.tables.messages.component[message]
        return _NAMES.get(component, component or "message")

    def cited(self, message: int, within: int | None = None) -> str:
        """Refer to a message as "the assistance of frame 7", or as "this message" if the finding is `within` it."""
        frame = self.pdus.frame.item(message)
        return "this message" if message == within else f"the {self.name(message)} of frame {frame}"

"""The tables `flows`, `calls`, `procedures` and `events`."""

from operator import attrgetter

import numpy as np
import polars as pl

from rrlp_pcap.arrays import pick
from rrlp_pcap.codec.shapes import shapes_of
from rrlp_pcap.tables.builder import Tables
from rrlp_pcap.tables.builders.sessions import session_ends
from rrlp_pcap.tables.calls.copies import lost_on_the_way
from rrlp_pcap.tables.catalogue.exchange import FLOWS
from rrlp_pcap.tables.exchange import KIND_NAMES
from rrlp_pcap.tables.frames import DTYPES, frame_of, grouped, ids, join
from rrlp_pcap.tables.procedures.facts import closes, concludes, interrupts
from rrlp_pcap.tables.procedures.rules import Outcome

_WITHOUT_POSITIONING = (Outcome.ACKNOWLEDGED, Outcome.DELIVERED, Outcome.CAPABILITIES)
_OF_CARRIER = ("carrier", "imsi", "link", "call", "interface", "imei", "msisdn", "server", "method")
_OF_CELL = ("mcc", "mnc", "lac", "cell_id")
_RECORD = ["ordinal", "time", "file", "frame"]
_COUNT = pl.len().cast(pl.Int64)


def flows(tables: Tables) -> pl.DataFrame:
    messages, events = tables.exchange, tables.frame("events")
    records = pl.concat(
        [messages["flow", *_RECORD], events.select("flow", *_RECORD[:2], file="file_index", frame="frame")]
    )
    # A flow without messages is numbered by its first event.
    counted = grouped(messages, "flow", first_message=pl.col("ordinal").first(), messages=_COUNT)
    requests = tables.frame("requests", "flow", "method_type", "method").drop_nulls()
    result = _described(tables)
    for more in (
        _spans(tables, records, "flow"),
        counted,
        _outcomes(tables.frame("procedures")),
        grouped(events.filter("concludes"), "flow", carriers_cause=pl.col("cause").last()),
        grouped(requests, "flow", asked=pl.concat_str("method_type", "method", separator=" ").last()),
    ):
        result = join(result, more, "flow", "left")
    result = result.with_columns(
        pl.col("messages", "procedures").fill_null(0),
        pl.col("outcome").fill_null(Outcome.INCOMPLETE.value),
        ordinal=pl.coalesce("first_message", "ordinal"),
        # The network may fail to compute a position from sound measurements. Then only the carrier says why.
        cause=pl.coalesce("cause", "carriers_cause"),
        method=pl.coalesce("asked", "method"),
    )
    ends = [(flow, end.outcome.value, end.cause) for flow, end in session_ends(tables).items()]
    return _replaced(result, "flow", pl.DataFrame(ends, result["flow", "outcome", "cause"].schema, orient="row"))


def calls(tables: Tables) -> pl.DataFrame:
    calls, flows = tables.calls, tables.frame("flows")
    if calls.are_flows:
        return flows.with_columns(carriers="carrier", flows=pl.lit(1, pl.Int64))
    merged = tables.by_call.frame("flows")
    spans = grouped(
        flows.with_columns(asking=calls.is_asking),
        "call",
        pl.col("ordinal", "start").min(),
        pl.col("end").max(),
        flows=_COUNT,
        asking=pl.col("asking").sum(),
    )
    carriers = [dict.fromkeys(tables.traffic.flows[flow].carrier for flow in own) for own in calls.flows_by_call]
    result = join(flows[calls.lead].drop("ordinal", "start", "end"), spans, "call").with_columns(
        merged["messages"], method=pl.coalesce("method", merged["method"]), carriers=pl.Series(map(",".join, carriers))
    )
    # After a handover between BSCs, the side that asked has seen the exchange on two connections.
    # If it saw only assistance, the capture may have lost the request there that the other interfaces show.
    partial = result.filter((pl.col("asking") > 1) | (pl.col("outcome") == "assistance_only"))
    moved = join(merged["call", "outcome", "cause", "latency_s"], partial, "call", "semi")
    result = _replaced(result, "call", moved)
    waiting = result.filter(pl.col("outcome").is_in([Outcome.UNANSWERED.value, Outcome.ABORTED.value]))
    return _replaced(result, "call", join(_lost_answers(tables.by_call), waiting, "call", "semi"))


def procedures(tables: Tables) -> pl.DataFrame:
    procedures, members = tables.procedures, tables.exchange["procedure", "message", *_RECORD].drop_nulls("procedure")
    own = {
        "procedure": np.arange(len(procedures)),
        "flow": procedures.flow,
        "kind": KIND_NAMES.gather(ids(procedures.kind)),
        "latency_s": procedures.latency_s,
        "outcome": procedures.outcome,
        "cause": procedures.cause,
        "last_request": ids(procedures.last_request),
        "final_answer": ids(procedures.final_answer),
    }
    spans = _spans(tables, members, "procedure", opener=pl.col("message").first(), messages=_COUNT)
    return join(frame_of(own), spans, "procedure")


def events(tables: Tables) -> pl.DataFrame:
    events = tables.messages.events
    placed = events.shape.astype(bool)
    shapes, which = shapes_of(events.shape[placed].tolist()), np.where(placed, np.cumsum(placed) - 1, -1)
    own = ("frame", "time", "event", "cause", "detail", "requested", "ordinal", "direction")
    return frame_of(
        {name: getattr(events, name) for name in own}
        | {name: pick(shapes[name], which) for name in ("lat_deg", "lon_deg")}
        | {test.__name__: test(events) for test in (concludes, interrupts, closes)}
        | {"flow": events.connection, "file": tables.file_names.gather(events.file), "file_index": events.file}
        | {"after_message": events.messages_before, "time_s": tables.messages.seconds(events.time)}
    )


def _described(tables: Tables) -> pl.DataFrame:
    """Give a row for each flow, with what the carriers know of it."""
    flows, no_cell = tables.traffic.flows, [None] * len(_OF_CELL)
    columns = {name: list(map(attrgetter(name), flows)) for name in _OF_CARRIER}
    columns |= {name: [(flow.cell or no_cell)[index] for flow in flows] for index, name in enumerate(_OF_CELL)}
    described = pl.DataFrame([pl.Series(name, values, DTYPES[FLOWS.kinds[name]]) for name, values in columns.items()])
    return described.with_columns(flow=np.arange(len(flows)))


def _outcomes(procedures: pl.DataFrame) -> pl.DataFrame:
    """Give each flow's outcome: that of its last position procedure that was seen to its end, if it has one."""
    is_position, has_ended = pl.col("kind").eq_missing("position"), pl.col("outcome") != Outcome.INCOMPLETE
    return grouped(
        procedures.sort(is_position, has_ended, maintain_order=True),
        "flow",
        pl.col("outcome").last().replace([each.value for each in _WITHOUT_POSITIONING], ["assistance_only"]),
        pl.col("cause", "latency_s").last(),
        procedures=_COUNT,
    )


def _lost_answers(by_call: Tables) -> pl.DataFrame:
    """Give the calls whose final answer did not reach the side that asked, with a cause that says so."""
    causes = {
        by_call.traffic.flows[by_call.messages.flow[answer]].call: f"the answer {lost_on_the_way(route)}"
        for answer in np.sort(by_call.procedures.final_answer).tolist()
        if (route := by_call.routes.get(answer)) and not route.is_seen_by_asker
    }
    return pl.DataFrame(list(causes.items()), {"call": pl.Int64, "cause": pl.String}, orient="row")


def _spans(tables: Tables, records: pl.DataFrame, by: str, **more: pl.Expr) -> pl.DataFrame:
    """Give the frames and times at which each group of messages or events starts and ends."""
    return grouped(
        records.sort("ordinal", maintain_order=True),
        by,
        "ordinal",
        "file",
        start=pl.col("time").first(),
        end=pl.col("time").last(),
        first_frame=pl.col("frame").first(),
        last_frame=pl.col("frame").last(),
        **more,
    ).with_columns(file=pl.lit(tables.file_names).gather(pl.col("file")))


def _replaced(frame: pl.DataFrame, key: str, changes: pl.DataFrame) -> pl.DataFrame:
    return frame.update(changes, on=key, include_nulls=True, maintain_order="left") if len(changes) else frame

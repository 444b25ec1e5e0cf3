"""A row for each message, with its part in the exchange. Builders and rules join other tables to it."""

import polars as pl

from rrlp_pcap.arrays import is_set
from rrlp_pcap.tables.catalogue.model import Kind
from rrlp_pcap.tables.frames import frame_of, ids, series_of
from rrlp_pcap.tables.messages import Messages
from rrlp_pcap.tables.procedures import Procedures
from rrlp_pcap.tables.procedures.rules import ProcedureKind

KIND_NAMES = pl.Series([kind.name.lower() for kind in ProcedureKind])


def exchange_of(messages: Messages, procedures: Procedures) -> pl.DataFrame:
    """Give the row of each message. A column that names another message is null where there is none."""
    pdus, facts, pairs = messages.pdus, procedures.facts, procedures.pairs
    return frame_of(
        messages.origin(facts.row)
        | {
            "procedure": ids(procedures.of_message),
            "ordinal": pdus.ordinal,
            "file": pdus.file,
            "time_s": facts.time_s,  # since the capture began
            "pdu": series_of(pdus.octets, Kind.OCTETS),
            "failed": messages.decoded.failed,
            "is_umts": is_set(pdus.syntax),
            "uplink": facts.uplink,
            "component": messages.component,
            "is_request": facts.is_request,
            "kind": KIND_NAMES.gather(ids(facts.kind)),  # null for a protocol error
            "reference": series_of(messages.reference, Kind.INTEGER),
            "extended_reference": ids(facts.extended_reference),
            "more_follows": facts.more_follows,
            "allowed_s": facts.patience_s,  # the time in which it is to be answered
            "meaning": facts.outcome,  # the outcome that it gives as an answer
            "last_abort": facts.last_abort,  # differs between two messages if the carrier aborted something between
            "request": ids(pairs.request_of),
            "latency_s": messages.seconds_between(pairs.request_of, facts.row),
            "answer": ids(pairs.answer_to),
            "answered_after_s": messages.seconds_between(facts.row, pairs.answer_to),
            "repeats": ids(pairs.original),  # the request that it sends again
            "stray": pairs.stray,  # it answers no request that was captured
            "awaited": ids(pairs.awaited),  # the request that was waiting when a stray answer came
            "surplus": pairs.surplus,  # it answers a request that has had its answer
        }
    )

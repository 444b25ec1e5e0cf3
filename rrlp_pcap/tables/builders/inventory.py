"""The tables of what was read: `files`, `skipped`, `messages` and `fields`."""

import numpy as np
import polars as pl

from rrlp_pcap.arrays import Array, is_set, objects, per_distinct
from rrlp_pcap.codec import schema
from rrlp_pcap.tables.builder import Tables
from rrlp_pcap.tables.catalogue import TABLES
from rrlp_pcap.tables.catalogue.exchange import MESSAGES
from rrlp_pcap.tables.frames import Values, frame_of, ids

_DIRECTIONS = pl.Series(["downlink", "uplink"])


def files(tables: Tables) -> Values:
    summary = tables.traffic.summary
    return {
        "file": objects(each.name for each in summary.inputs),
        "format": objects(each.format for each in summary.inputs),
        **{name: np.array([getattr(each, name) for each in summary.inputs]) for name in ("frames", "start", "end")},
        "messages": summary.messages_by_file,
    }


def skipped(tables: Tables) -> Values:
    summary = tables.traffic.summary
    own = ("reason", "detail", "frames", "first_frame")
    columns = {name: objects(getattr(entry, name) for entry in summary.skipped) for name in own}
    return columns | {"file": objects(summary.inputs[entry.file].name for entry in summary.skipped)}


def messages(tables: Tables) -> pl.DataFrame:
    messages, decoded = tables.messages, tables.messages.decoded
    error, remarks = np.full((2, len(messages)), None)
    error[list(decoded.errors)] = objects(map(str, decoded.errors.values()))
    remarks[list(decoded.remarks)] = objects("; ".join(map(str, faults)) for faults in decoded.remarks.values())
    values = tables.read(MESSAGES, messages.contents)
    own = {column.name: values[column.name] for column in MESSAGES.columns if column.wire} | {
        "carrier": pl.Series([each.carrier for each in tables.traffic.flows], dtype=pl.String).gather(messages.flow),
        "protocol": per_distinct(messages.pdus.syntax, lambda syntax: syntax.protocol if syntax else "rrlp"),
        "direction": _DIRECTIONS.gather(ids(messages.direction)),
        "copy_of": ids(np.where(tables.calls.original == values["message"], -1, tables.calls.original)),
        "call": tables.calls.numbers[tables.calls.of_message],
        "retransmission": tables.procedures.deliveries.retransmission,
        "error": error,
        "remarks": remarks,
    }
    return tables.exchange.with_columns(
        *frame_of(own, MESSAGES),
        file=tables.file_names.gather(messages.pdus.file),
        answers="request",
        size_octets=pl.col("pdu").bin.size().cast(pl.Int64),
    )


def fields(tables: Tables) -> pl.DataFrame:
    decoded = tables.messages.decoded
    leaves = [column for column in decoded if column.node.is_leaf]
    numeric = schema.Integer | schema.Enumerated | schema.Boolean

    def joined(parts: list[Array], dtype: type) -> Array:
        return np.concatenate([np.empty(0, dtype), *parts])

    pdu = joined([leaf.pdu for leaf in leaves], np.int64)
    position = joined([leaf.position for leaf in leaves], np.int64)
    order = np.lexsort((position, pdu))
    start = np.where(is_set(tables.messages.pdus.syntax), np.nan, tables.messages.contents.position)
    numbers = [leaf.numbers() if isinstance(leaf.node, numeric) else np.full(len(leaf), np.nan) for leaf in leaves]
    columns = tables.messages.origin(pdu[order]) | {
        "path": joined([leaf.paths(np.arange(len(leaf))) for leaf in leaves], object)[order],
        "value": joined(numbers, float)[order],
        "text": joined([leaf.texts() for leaf in leaves], object)[order],
        "bit_offset": (position - start[pdu])[order],
    }
    return frame_of(columns, TABLES["fields"])

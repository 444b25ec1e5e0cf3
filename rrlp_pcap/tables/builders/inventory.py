"""What was read: files, skipped frames, messages and their fields."""

import numpy as np

from rrlp_pcap.arrays import Array, is_set, objects, per_distinct, pick
from rrlp_pcap.codec import schema
from rrlp_pcap.tables.catalogue.story import MESSAGES
from rrlp_pcap.tables.messages import Values, numbered
from rrlp_pcap.tables.story import Story

_DIRECTIONS = objects(["downlink", "uplink"])


def files(story: Story) -> Values:
    inputs = story.traffic.inputs
    return {
        "file": story.file_names,
        "format": objects(each.format for each in inputs),
        "frames": np.array([each.frames for each in inputs]),
        "messages": story.traffic.messages_by_file,
        "start": np.array([each.start for each in inputs]),
        "end": np.array([each.end for each in inputs]),
    }


def skipped(story: Story) -> Values:
    entries = story.traffic.skipped
    return {
        "file": objects(story.file_names[entry.file] for entry in entries),
        "reason": objects(entry.reason for entry in entries),
        "detail": objects(entry.detail for entry in entries),
        "frames": np.array([entry.frames for entry in entries], np.int64),
        "first_frame": np.array([entry.first_frame for entry in entries], np.int64),
    }


def messages(story: Story) -> Values:
    messages, decoded = story.messages, story.messages.decoded
    rows = np.arange(len(messages))
    error, remarks = np.full(len(rows), None), np.full(len(rows), None)
    for row, fault in decoded.errors.items():
        error[row] = str(fault)
    for row, faults in decoded.remarks.items():
        remarks[row] = "; ".join(map(str, faults))
    _, values = story.read(MESSAGES, messages.contents)
    return values | {
        "file": story.file_names[messages.pdus.file],
        "procedure": numbered(story.procedures.of_message),
        "carrier": objects(connection.carrier for connection in messages.connections)[messages.flow],
        "protocol": per_distinct(messages.pdus.syntax, lambda syntax: syntax.protocol if syntax else "rrlp"),
        "direction": pick(_DIRECTIONS, messages.direction),
        "reference": messages.reference,
        "component": messages.component,
        "answers": numbered(story.procedures.request_of),
        "copy_of": numbered(np.where(story.calls.original == rows, -1, story.calls.original)),
        "size_octets": np.fromiter(map(len, messages.pdus.octets.tolist()), np.int64, len(rows)),
        "pdu": messages.pdus.octets,
        "error": error,
        "remarks": remarks,
    }


def fields(story: Story) -> Values:
    decoded = story.messages.decoded
    leaves = [column for column in decoded if column.node.is_leaf]
    numeric = schema.Integer | schema.Enumerated | schema.Boolean

    def joined(parts: list[Array], dtype: type) -> Array:
        return np.concatenate([np.empty(0, dtype), *parts])

    pdu = joined([leaf.pdu for leaf in leaves], np.int64)
    position = joined([leaf.position for leaf in leaves], np.int64)
    order = np.lexsort((position, pdu))
    start = np.where(is_set(story.messages.pdus.syntax), np.nan, story.messages.contents.position)
    numbers = [leaf.numbers() if isinstance(leaf.node, numeric) else np.full(len(leaf), np.nan) for leaf in leaves]
    return story.messages.origin(pdu[order]) | {
        "path": joined([leaf.paths(np.arange(len(leaf))) for leaf in leaves], object)[order],
        "value": joined(numbers, float)[order],
        "text": joined([leaf.texts() for leaf in leaves], object)[order],
        "bit_offset": (position - start[pdu])[order],
    }

"""Reads the records that `extract --pdus` writes between its PDUs, which hold the carriers' events.

A record is a JSON object in an exported PDU of its own, between the addresses of its flow. docs/wireshark.md has the
format, which every later release must still read.
"""

import json
from typing import Any

import numpy as np

from rrlp_pcap.arrays import Mask, objects
from rrlp_pcap.carriers.core.bounded import LruMap
from rrlp_pcap.carriers.core.connections import MOST_OPEN_KEYS, Connection, KeySpace, Step
from rrlp_pcap.carriers.core.skips import Reason
from rrlp_pcap.carriers.core.spans import ORDINAL_BITS, Spans, key_of, zipped
from rrlp_pcap.carriers.core.traffic import Collector
from rrlp_pcap.carriers.exported import Named
from rrlp_pcap.codec.umts.syntaxes import Syntax

DISSECTOR, MARK, VERSION = "json", "rrlp-pcap", 1
EVENT_TEXTS = ("event", "cause", "detail", "requested", "timestamp")
# The items of each kind of record, and their types. The first item is required.
_ITEMS: dict[str, dict[str, type]] = {
    "capture": {"at": str},
    "flow": {"carrier": str, "number": int, "interface": str, "method": str, "group": int}
    | {"by_handover": bool, "one_way": bool},
    "event": dict.fromkeys((*EVENT_TEXTS, "shape"), str) | {"with_last_pdu": bool},
    "loss": {"reason": str, "frames": int, "first_frame": int, "with_last_pdu": bool},
}
_SYNTAXES = {b"rrlp": None} | {
    each.encode(): each for each in (Syntax.PCAP, Syntax.DL_DCCH, Syntax.UL_DCCH, Syntax.SIB_15)
}
_RECORDS = DISSECTOR.encode()
_PREFIX = f'{{"{MARK}":'.encode()
_LARGEST_NUMBER = 1 << 40

Record = dict[str, Any]


class Extracted:
    """Reads the records, and the PDUs of the flows that a record has described. Other exported PDUs are left alone."""

    def __init__(self, collector: Collector) -> None:
        self._collector = collector
        self._last_pdu: LruMap[int] = LruMap(MOST_OPEN_KEYS)  # for the key of each described flow, an ordinal or 0

    def read(self, exported: dict[bytes, Named]) -> None:
        """Read the records and their flows' PDUs, and remove them from `exported`."""
        if not self._last_pdu and _RECORDS not in exported:
            return
        pdus = {name: exported[name] for name in _SYNTAXES if name in exported}
        parts, record_at = [each.with_stated_direction() for each in pdus.values()], dict[int, Record]()
        if _RECORDS in exported:
            spans, record_at = self._records(exported)
            parts.append(spans)
        if not parts:
            return
        frames = Spans.merged(parts)
        frames = frames.where(self._track_flows(frames, record_at))
        self._read(frames, record_at, pdus)
        for name, named in pdus.items():
            exported[name] = named.where(~named.is_in(frames))

    def _records(self, exported: dict[bytes, Named]) -> tuple[Spans, dict[int, Record]]:
        """Return the frames that hold a valid record, and the records by their frames' ordinals."""
        named = exported[_RECORDS]
        is_record = np.array([each == _PREFIX for each in named.first(len(_PREFIX)).strings()], bool)
        exported[_RECORDS] = named.where(~is_record)
        spans = named.with_stated_direction().where(is_record)
        parsed = objects(map(_parse_record, spans.strings()))
        is_malformed, is_later = parsed == Reason.MALFORMED, parsed == Reason.UNSUPPORTED
        spans.skip_where(is_malformed, Reason.MALFORMED, "a record of `extract --pdus`")
        spans.skip_where(is_later, Reason.UNSUPPORTED, "a record from a later rrlp-pcap")
        is_valid = ~(is_malformed | is_later)
        return spans.where(is_valid).used(), dict(zipped(spans.ordinal, parsed, rows=is_valid))

    def _track_flows(self, frames: Spans, record_at: dict[int, Record]) -> Mask:
        """Give each record its `ordinal`, count the losses, and return which frames belong to a described flow."""
        is_described = []
        for ordinal, key in zipped(frames.ordinal, frames.connection):
            record = record_at.get(ordinal)
            if record is None:
                if key in self._last_pdu:
                    self._last_pdu.put(key, ordinal)
            elif record["record"] == "flow":
                self._last_pdu.put(key, 0)
            else:
                # An event that came in the same message as a PDU takes that PDU's ordinal.
                record["ordinal"] = (record.get("with_last_pdu") and self._last_pdu.get(key)) or ordinal
            if record and record["record"] == "loss":
                self._count_loss(record)
            is_described.append(key in self._last_pdu and (record is None or record["record"] in ("flow", "event")))
        return np.array(is_described, bool)

    def _count_loss(self, loss: Record) -> None:
        detail = f"frame {loss.get('first_frame', '?')} of the original capture"
        frames = max(loss.get("frames", 1), 1)
        self._collector.skips.count(Reason(loss["reason"]), detail, frames, loss["ordinal"] >> ORDINAL_BITS)

    def _read(self, frames: Spans, record_at: dict[int, Record], pdus: dict[bytes, Named]) -> None:
        if not len(frames):
            return
        records = [record_at.get(ordinal, {}) for ordinal in frames.ordinal.tolist()]
        kind = objects(each.get("record") for each in records)
        key, step = key_of(KeySpace.BARE, VERSION, frames.connection), np.where(kind == "flow", Step.OPEN, Step.USE)
        numbers = self._collector.connections.track(frames.ordinal, key, step, lambda row: _connection(records[row]))
        frames = frames.replaced(connection=numbers)
        for name, named in pdus.items():
            self._collector.add_pdus(frames.where(frames.is_in(named)), syntax=_SYNTAXES[name])
        events = [each for each in records if each.get("record") == "event"]
        ordinals = np.array([each["ordinal"] for each in events], np.int64)
        columns = {name: objects(each.get(name) for each in events) for name in (*EVENT_TEXTS, "shape")}
        self._collector.add_events(frames.where(kind == "event").replaced(ordinal=ordinals), **columns)


def _parse_record(octets: bytes) -> Record | Reason:
    """Return a record's known items, or why it cannot be used. All are checked, as anybody can edit the file."""
    try:
        given = json.loads(octets)
        if given[MARK] != VERSION or given["record"] not in _ITEMS:
            return Reason.UNSUPPORTED
        types = _ITEMS[given["record"]]
        record = {name: given[name] for name in types if name in given}
        if next(iter(types)) not in record or not all(_is_valid(record[name], types[name]) for name in record):
            return Reason.MALFORMED
        converters = {"shape": bytes.fromhex, "reason": Reason}
        converted = {name: convert(record[name]) for name, convert in converters.items() if name in record}
    except (ValueError, KeyError, TypeError, RecursionError):
        return Reason.MALFORMED
    return record | converted | {"record": given["record"]}


def _is_valid(value: Any, wanted: type) -> bool:
    is_in_range = not isinstance(value, int) or 0 <= value < _LARGEST_NUMBER
    return type(value) is wanted and is_in_range and str(value).isprintable()


def _connection(flow: Record) -> Connection:
    """Make a flow's connection. Its group's number serves as a TMSI, so that a call's flows are joined again."""
    return Connection(
        flow.get("carrier", "exported"),
        f"flow {flow.get('number', '?')} of the original capture",
        tmsi=flow.get("group"),
        method=flow.get("method"),
        interface=flow.get("interface"),
        is_flow=True,
        by_handover=flow.get("by_handover", False),
        is_one_way=flow.get("one_way", False),
    )

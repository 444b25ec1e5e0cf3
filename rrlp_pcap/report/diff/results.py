"""Compares the timing, the outcomes and the findings."""

from collections.abc import Iterator
from statistics import median

import numpy as np

from rrlp_pcap.report.calls import ending, whole_call
from rrlp_pcap.report.causes import Cause, causes
from rrlp_pcap.report.diff.lines import ComparedFlow, Line, Tolerance, listed, metres, positions, satellites, texts
from rrlp_pcap.report.grid import Record
from rrlp_pcap.report.words import MISSING, counted

_SECONDS = "{:.3f} s".format
_RESPONSE = Tolerance("last response", _SECONDS, margin=3, factor=2)
_ACK = Tolerance("slowest ack", _SECONDS, margin=1, factor=2)
_PAUSE = Tolerance("network's pause", _SECONDS, margin=1, factor=2)
_MEASURED = Tolerance("satellites measured", str, factor=1.5)
_STATIONS = Tolerance("stations measured", str, factor=1.5)
_STRENGTH = Tolerance("median C/N0", "{:.0f} dB-Hz".format, margin=6)
_RESIDUALS = Tolerance("range residuals, RMS", metres, margin=20, factor=3)


def timing(a: ComparedFlow, b: ComparedFlow) -> Iterator[Line]:
    yield from _RESPONSE(*(([None, *flow.values("responses", "latency_s")])[-1] for flow in (a, b)))
    yield from _ACK(*map(_slowest_ack_s, (a, b)))
    yield from _PAUSE(*map(_longest_pause_s, (a, b)))


def outcome(a: ComparedFlow, b: ComparedFlow) -> Iterator[Line]:
    yield from texts("outcome", ending(a.summary), ending(b.summary))
    # Only SUPL has a message of its own in which to ask.
    tables = ("assistance_requests", "events") if a.carrier == b.carrier else ("assistance_requests",)
    asked = (listed(names for table in tables for names in flow.values(table, "requested")) for flow in (a, b))
    yield from texts("handset asks for", *asked)
    yield from _measurements(a, b)
    for source in ("handset", "network"):
        left, right = ([row for row in flow["positions"] if row["source"] == source] for flow in (a, b))
        if left and right:
            yield from positions(f"{source}'s position", left[-1], right[-1])
    if a["solutions"] and b["solutions"]:
        yield from _solutions(a["solutions"][-1], b["solutions"][-1])


def findings(a: ComparedFlow, b: ComparedFlow) -> Iterator[Line]:
    """Compare the findings of each flow's call. The sentence is that of the second call, if it has the code."""
    left, right = ({each.key: each for each in causes(whole_call(flow.capture).polars("findings"))} for flow in (a, b))
    for key, cause in (left | right).items():
        own, other = left.get(key), right.get(key)
        yield Line(cause.code, _found(own), _found(other), not (own and other), cause.example["text"])


def _slowest_ack_s(flow: ComparedFlow) -> float | None:
    requests = set(flow.values("requests", "message"))
    latencies = (row["latency_s"] for row in flow["assistance"] if row["message"] not in requests)
    return max((latency for latency in latencies if latency is not None), default=None)


def _longest_pause_s(flow: ComparedFlow) -> float | None:
    """Find the longest pause between a message from the handset and the network's next message."""
    directions = np.array([row["direction"] for row in flow["messages"]])
    gaps_s = np.diff(flow.capture.polars("messages")["time"].to_numpy()) / np.timedelta64(1, "s")
    pauses_s = gaps_s[(directions[:-1] == "uplink") & (directions[1:] == "downlink") & ~np.isnan(gaps_s)]
    return max(pauses_s.tolist(), default=None)


def _measurements(a: ComparedFlow, b: ComparedFlow) -> Iterator[Line]:
    left, right = (set(flow.values("measurements", "sat")) for flow in (a, b))
    if left and right:
        differs = _MEASURED.apart(len(left), len(right))
        yield Line(_MEASURED.label, satellites(left, right), satellites(right, left), differs)
        yield from _STRENGTH(*(median(flow.values("measurements", "cn0_dbhz")) for flow in (a, b)))
    yield from _STATIONS(*(max(flow.values("responses", "stations"), default=0) or None for flow in (a, b)))


def _solutions(a: Record, b: Record) -> Iterator[Line]:
    if a["reason"] or b["reason"]:
        left, right = (
            f"none: {row['reason']}" if row["reason"] else f"from {counted(row['sats'], 'satellite')}" for row in (a, b)
        )
        yield Line("recomputed position", left, right, not (a["reason"] and b["reason"]))
        return
    yield from positions("recomputed position", a, b)
    yield from texts("excluded as faulty", a["excluded"] or "", b["excluded"] or "")
    yield from _RESIDUALS(a["residual_rms_m"], b["residual_rms_m"])


def _found(cause: Cause | None) -> str:
    if cause is None:
        return MISSING
    more = f" and {len(cause) - 1} more" if len(cause) > 1 else ""
    return f"{cause.severity} at frame {cause.example['frame']}{more}"

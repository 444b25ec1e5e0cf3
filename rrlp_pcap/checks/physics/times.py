"""The time that the network states, and the time that the handset reports."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from rrlp_pcap.checks.evidence.grading import Grade
from rrlp_pcap.checks.evidence.times import TimeStatus
from rrlp_pcap.checks.physics.clauses import MEASUREMENT, REFERENCE_TIME
from rrlp_pcap.checks.physics.frames import EvidenceFrames
from rrlp_pcap.checks.query import Query, shared, wrapped
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.checks.wording import ahead_of, duration, utc_text
from rrlp_pcap.gnss.time import LEAPS_KNOWN_UNTIL_S, WEEK_S, leap_count

_COARSEST_S = 10.0
_NO_FIX_BEYOND_S = 120.0


@rule(Severity.ERROR, Side.NETWORK, REFERENCE_TIME.gps)
def gps_week(frames: EvidenceFrames) -> Iterator[Found]:
    """The reference time has the right time of week, but is in the wrong week.

    It is a whole number of weeks from the capture's clock, to within two minutes. A handset may then discard the orbits
    that it holds, or report the wrong date. It is an error if the navigation files, or the flow's almanac, UTC model or
    other reference time, side with the capture's clock. Where only that clock speaks against the network, it is a
    warning with no side.

    What to do: Check the date on the machine that captured, or run the check again with a navigation file for that day.
    Then check the server's week number, which is sent modulo 1024.
    """
    wrong = _disputed(frames).filter(pl.col("weeks_off") != 0, week_is_proven=False)
    # The navigation files have other ephemerides for the week that was sent, or these for the capture's week.
    compared = frames.ephemerides.filter(pl.col("agrees") | pl.col("differs"))
    in_captured_week = frames.times.filter("is_reference", weeks_off=0, verdict=TimeStatus.AGREES)
    wrong = wrong.first_per("flow").with_matches("flow", by_nav=compared, by_other=in_captured_week)
    for row in _with_almanac_week(frames, wrong):
        week = row.stated_s // WEEK_S
        text = f"The reference time is in GPS week {week:.0f}, but the capture is of week {week - row.weeks_off:.0f}"
        sources = {
            "the navigation data": row.by_nav,
            "the flow's other reference time": row.by_other,
            "the flow's almanac or UTC model": row.with_capture and not row.with_sent and row.weeks_off % 256 != 0,
        }
        if source := next((name for name, agrees in sources.items() if agrees), None):
            text += f", by its own clock and by {source}."
            yield REFERENCE_TIME.finding(row, text)
        elif row.weeks_off % 256 == 0:
            yield _by_the_clock_alone(row, f"{text}: the week's cycle is wrong, or else the capture's clock is.")
        elif row.with_sent:
            text += ". The flow's almanac or UTC model agrees with the week sent"
            yield _by_the_clock_alone(row, f"{text}, so the capture's clock may be the wrong one.")
        else:
            text += ", unless the capture's clock is off by whole weeks. A navigation file would show which."
            yield _by_the_clock_alone(row, text)


@rule(Severity.ERROR, Side.NETWORK, REFERENCE_TIME.gps)
def leap_seconds(frames: EvidenceFrames) -> Iterator[Found]:
    """UTC was sent as GPS time, or the leap seconds were added twice.

    The time sent differs from the true one by the leap seconds, to within 2.5 s. In a flow with no reference time, the
    time of the acquisition assistance is tested. A handset that trusts the time predicts ranges that are up to 15 km
    off. It is an error if the recomputed position confirms it. Where only the capture's clock speaks against the
    network, it is a warning with no side.

    What to do: Have the server add the leap seconds to UTC exactly once. For a warning, first check that the machine
    that captured keeps UTC.
    """
    for row in frames.times.filter(verdict=TimeStatus.LEAP).first_per("flow"):
        what = "reference time" if row.is_reference else "time of the acquisition assistance"
        cause = "UTC was sent as GPS time" if row.offset_s < 0 else "they were added twice"
        text = f"The {what} is {ahead_of(row.offset_s)} GPS time, and there are {row.leap_s} leap seconds: {cause}."
        if row.proven:
            yield REFERENCE_TIME.finding(row, f"{text} The measurements confirm it.")
        else:
            yield _by_the_clock_alone(row, f"{text} Or else the capture's clock is off by as much.")


@rule(Severity.ERROR, Side.NETWORK, REFERENCE_TIME.gps)
def reference_time(frames: EvidenceFrames) -> Iterator[Found]:
    """The reference time is more than 4 s off, by neither whole weeks nor the leap seconds.

    Handsets expect it to be right within a few seconds, and may fail to find or to use satellites otherwise. It is an
    error if the recomputed position proves it, or if the flow's own ephemerides are for the capture's time and not for
    the time sent. Where only the capture's clock speaks against the network, it is a warning with no side.

    What to do: Check the server's time source, and how long the message waits before it is sent. For a warning, first
    check the clock of the machine that captured.
    """
    wrong = _disputed(frames).filter(verdict=TimeStatus.OFF, by_handset=False).first_per("flow")
    for row in wrong.select("message", "stated_s", "offset_s", "proven", "is_refuted", "is_ganss"):
        text = f"The reference time, {utc_text(row.stated_s)}, is {ahead_of(row.offset_s)}"
        if row.proven:
            text += " the time that the measurements give."
            yield REFERENCE_TIME.finding(row, text)
        elif row.is_refuted:
            text += " the capture's clock, which the flow's ephemerides bear out."
            yield REFERENCE_TIME.finding(row, text)
        else:
            text += " the capture's clock. Either could be the wrong one, and a simulator keeps a time of its own."
            yield _by_the_clock_alone(row, text)


@rule(Severity.NOTE, Side.UNKNOWN, REFERENCE_TIME.gps)
def capture_clock(frames: EvidenceFrames) -> Iterator[Found]:
    """The capture's clock differs from the reference time, and the satellites side with the reference time.

    The recomputed position, the navigation files, or a handset that found its position show that the network's time is
    right. Either the clock of the machine that captured was wrong, or the satellites were a simulator's.

    What to do: Nothing in the network. Allow for the difference when you match this capture with other logs.
    """
    by_fix = (pl.col("verdict") == TimeStatus.CAPTURE_IS_WRONG) | pl.col("by_handset")
    confirmed = _disputed(frames).filter(by_fix | pl.col("week_is_proven")).first_per("flow")
    for row in confirmed.select("message", "captured_s", "stated_s", "is_ganss", by_fix=by_fix):
        text = f"The capture's clock is {ahead_of(row.captured_s - row.stated_s)} the reference time"
        text += f", which {'the position fix' if row.by_fix else 'the navigation data'} bears out."
        yield REFERENCE_TIME.finding(row, text)


@rule(Severity.WARNING, Side.NETWORK, "TS 44.031, A.4.2.4, UTC Model")
def utc_model(frames: EvidenceFrames) -> Iterator[Found]:
    """The UTC model of GPS has another number of leap seconds than there were at the time.

    The model has the present number and the next, and neither is right. For dates after the end of the built-in table
    of leap seconds, a higher number is accepted. The position is not affected, but the handset's UTC is wrong by whole
    seconds.

    What to do: Update the server's UTC model from the broadcast one.
    """
    clock, models = frames.evidence.clock, frames.evidence.tables.arrays("utc_model")
    now_s = np.where(clock.is_dated, clock.now_s, np.nan)[models["message"]]
    columns = {name: models[name] for name in ("system", "leap_s", "next_leap_s")}
    dated = frames.of(models["message"], now_s=now_s, true_s=leap_count(now_s), **columns).drop_nulls("now_s")
    is_known = (pl.col("now_s") < LEAPS_KNOWN_UNTIL_S) | (pl.col("leap_s") < pl.col("true_s"))
    differ = (pl.col(name).ne_missing(pl.col("true_s")) for name in ("leap_s", "next_leap_s"))
    for row in dated.filter(*differ, is_known, system="gps").first_per("flow"):
        text = f"The UTC model has {row.leap_s:.0f} leap seconds, but at the flow's time there were {row.true_s}."
        yield Found(row.message, text)


@rule(Severity.WARNING, Side.HANDSET, MEASUREMENT.gps, follows=("leap-seconds", "reference-time"))
def measurement_time(frames: EvidenceFrames) -> Iterator[Found]:
    """The time reported with the measurements is more than 10 s from the time that they give.

    The code phases themselves give the time, as the satellites move. A server that trusts the reported time gets a
    position that is kilometres off, or none. It is an error if the time is so far off, about two minutes, that no
    search for it would succeed.

    What to do: Check that the handset reports GPS time modulo four hours, or for GANSS the time of the first system in
    the set modulo one hour, and not UTC.
    """
    late = frames.sets.filter(pl.col("late_s").abs() > _COARSEST_S, pl.col("grade") >= Grade.UNIDENTIFIED)
    for row in late.filter(has_wrong_ephemeris=False).first_per("flow"):
        text = f"The time reported is {ahead_of(row.late_s)} that which the code phases give."
        if abs(abs(row.late_s) - leap_count(frames.evidence.clock.now_s[row.message])) < 1:
            text += " That is the number of leap seconds, so UTC and GPS time may have been mixed up."
        if row.has_other_time:
            text += f" No server would search {duration(row.late_s)}."
        severity = Severity.ERROR if row.has_other_time else None
        yield MEASUREMENT.finding(row, text, severity=severity)


def _by_the_clock_alone(statement: Any, text: str) -> Found:
    """Make a warning that blames nobody, since only the capture's clock speaks against the network."""
    return REFERENCE_TIME.finding(statement, text, severity=Severity.WARNING, side=Side.UNKNOWN)


@shared
def _disputed(frames: EvidenceFrames) -> Query:
    """Select the stated times that differ from the true one or from the capture's, with the evidence for each.

    A time is confirmed `by_handset` if it is far from the capture's and the handset still finds its position. Its
    `week_is_proven` if the flow's ephemerides are those that the navigation files have for the week that was sent.
    """
    positions, is_in_other_week = frames.evidence.positions, pl.col("weeks_off") != 0
    fixes = frames.of(positions.message, source=positions.values["source"]).filter(source="handset")
    disputed = frames.times.filter(is_in_other_week | (pl.col("verdict") != TimeStatus.AGREES))
    disputed = disputed.with_matches("flow", by_handset=fixes, week_is_proven=frames.ephemerides.filter("agrees"))
    is_far_off = (pl.col("verdict") == TimeStatus.OFF) & (pl.col("offset_s").abs() > _NO_FIX_BEYOND_S)
    return disputed.with_columns(
        pl.col("by_handset") & is_far_off & ~pl.col("proven") & ~pl.col("is_refuted"),
        pl.col("week_is_proven") & is_in_other_week & pl.col("keeps_week"),
    )


def _with_almanac_week(frames: EvidenceFrames, times: Query) -> Query:
    """Add whether the flow's almanac or UTC model agrees `with_sent` week and `with_capture`, modulo 256 weeks.

    The last one before the stated time counts, or else the first after it.
    """
    models = frames.table("utc_model", "message", "flow", "gps_week", "tot_s").rename(toa_s="tot_s")
    dated = Query.concat([models, frames.table("almanac", "message", "flow", "gps_week", "toa_s")]).drop_nulls()
    dated = dated.select("message", "flow", almanac_s=pl.col("gps_week") * WEEK_S + pl.col("toa_s")).sort("message")
    times = times.join_asof(dated, on="message", by="flow")
    times = times.join_asof(dated, on="message", by="flow", strategy="forward", suffix="_next")
    from_sent_s, from_captured_s = (
        wrapped(pl.coalesce("almanac_s", "almanac_s_next") - pl.col(name), 256 * WEEK_S).abs()
        for name in ("stated_s", "captured_s")
    )
    is_nearer_sent = (from_sent_s < from_captured_s) & (from_sent_s < WEEK_S)
    return times.with_columns(with_sent=is_nearer_sent, with_capture=from_captured_s < WEEK_S)

"""The time that the network tells, and the time that the handset reports."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from rrlp_pcap.arrays import Floats, Ints, pick
from rrlp_pcap.checks.evidence import Evidence
from rrlp_pcap.checks.evidence.fixes import Hypothesis
from rrlp_pcap.checks.evidence.matching import last_in_flow
from rrlp_pcap.checks.evidence.times import TimeStatus
from rrlp_pcap.checks.physics.frames import Frames, first_of_flows
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.checks.wording import ahead_of, duration, utc_text
from rrlp_pcap.gnss.groups import wrapped
from rrlp_pcap.gnss.time import LEAPS_KNOWN_UNTIL_S, WEEK_S, leap_count
from rrlp_pcap.tables.frames import arrays_of, frame_of, rows

_CLAUSE = "TS 44.031, A.4.2.4, Reference Time"
_COARSEST_S = 10.0
_NO_FIX_BEYOND_S = 120.0


@rule(Severity.ERROR, Side.NETWORK, _CLAUSE)
def gps_week(frames: Frames) -> Iterator[Found]:
    """The reference time has the right time of week, but in the wrong week.

    It is a whole number of weeks from the capture's clock, to within two minutes. It is only a warning if the flow's
    almanac or UTC model is of the week that was sent, since the capture's clock may then be the wrong one.
    """
    wrong = frames.times.filter(pl.col("weeks_off") != 0, ~_week_is_proven(frames))
    if not len(wrong := first_of_flows(wrong)):
        return
    almanac_s = _almanac_time_s(frames.evidence, wrong["message"].to_numpy())
    from_sent_s, from_captured_s = (
        np.abs(wrapped(almanac_s - wrong[name].to_numpy(), 256 * WEEK_S)) for name in ("stated_s", "captured_s")
    )
    sides = {"with_sent": from_sent_s < np.minimum(from_captured_s, WEEK_S), "with_capture": from_captured_s < WEEK_S}
    for row in rows(wrong.with_columns(**sides)):
        week = row.stated_s // WEEK_S
        text = f"The reference time is in GPS week {week:.0f}, but the capture is of week {week - row.weeks_off:.0f}"
        if row.weeks_off % 256 == 0:
            yield Found(row.message, f"{text}: the week's cycle is wrong, or else the capture's clock is.")
        elif row.with_sent:
            text += ". The flow's almanac or UTC model agrees with the week sent"
            yield Found(row.message, f"{text}, so the capture's clock may be the wrong one.", severity=Severity.WARNING)
        elif row.with_capture:
            yield Found(row.message, f"{text}, by its own clock and by the flow's almanac or UTC model.")
        else:
            yield Found(row.message, f"{text}, unless the capture's clock is off by whole weeks.")


@rule(Severity.ERROR, Side.NETWORK, _CLAUSE)
def leap_seconds(frames: Frames) -> Iterator[Found]:
    """UTC was sent as GPS time, or the leap seconds were added twice.

    The time sent differs from the true one by the leap seconds, to within 2.5 s. In a flow with no reference time,
    that of the acquisition assistance is tested. The recomputed position says which clock is right; without one, the
    sentence says that it could be the capture's.
    """
    for row in rows(first_of_flows(frames.times.filter(verdict=TimeStatus.LEAP))):
        what = "reference time" if row.is_reference else "time of the acquisition assistance"
        cause = "UTC was sent as GPS time" if row.offset_s < 0 else "they were added twice"
        basis = "The measurements confirm it" if row.proven else "Or else the capture's clock is off by as much"
        text = f"The {what} is {ahead_of(row.offset_s)} GPS time, and there are {row.leap_s} leap seconds"
        yield Found(row.message, f"{text}: {cause}. {basis}.")


@rule(Severity.ERROR, Side.NETWORK, _CLAUSE)
def reference_time(frames: Frames) -> Iterator[Found]:
    """The reference time is more than 4 s off, by neither whole weeks nor the leap seconds.

    It is an error where the recomputed position proves it. Where only the capture's clock says so, it is a warning.
    """
    for row in rows(first_of_flows(frames.times.filter(~_handset_made_do(frames), verdict=TimeStatus.OFF))):
        text = f"The reference time, {utc_text(row.stated_s)}, is {ahead_of(row.offset_s)}"
        if row.proven:
            yield Found(row.message, f"{text} the time that the measurements give.")
        else:
            text += " the capture's clock. Either could be the wrong one, and a simulator keeps a time of its own."
            yield Found(row.message, text, severity=Severity.WARNING, side=Side.UNKNOWN)


@rule(Severity.NOTE, Side.UNKNOWN, _CLAUSE)
def capture_clock(frames: Frames) -> Iterator[Found]:
    """The capture's clock differs from the reference time, and the satellites side with the reference time.

    So say the recomputed position, the navigation files, or a handset that found its position. The clock of the machine
    that captured was wrong, or the satellites were a simulator's.
    """
    times = frames.times.with_columns(
        by_fix=(pl.col("verdict") == TimeStatus.CAPTURE_IS_WRONG) | _handset_made_do(frames)
    )
    for row in rows(first_of_flows(times.filter(pl.col("by_fix") | _week_is_proven(frames)))):
        text = f"The capture's clock is {ahead_of(row.captured_s - row.stated_s)} the reference time"
        yield Found(
            row.message, f"{text}, which {'the position fix' if row.by_fix else 'the navigation data'} bears out."
        )


@rule(Severity.WARNING, Side.NETWORK, "TS 44.031, A.4.2.4, UTC Model")
def utc_model(frames: Frames) -> Iterator[Found]:
    """The UTC model of GPS has another number of leap seconds than there were at the time.

    Either of its two numbers may be the right one. After the end of our table, more is allowed.
    """
    clock, models = (
        frames.evidence.clock,
        frames.evidence.tables.frame("utc_model", "message", "flow", "system", "leap_s", "next_leap_s"),
    )
    if not len(models := models.filter(system="gps")):
        return
    message = models["message"].to_numpy()
    now_s = np.where(clock.is_dated[message], clock.now_s[message], np.nan)
    models = models.hstack(frame_of({"now_s": now_s, "true_s": leap_count(now_s)})).drop_nulls("now_s")
    is_known = (pl.col("now_s") < LEAPS_KNOWN_UNTIL_S) | (pl.col("leap_s") < pl.col("true_s"))
    for row in rows(
        first_of_flows(
            models.filter(is_known, *(pl.col(name).ne_missing(pl.col("true_s")) for name in ("leap_s", "next_leap_s")))
        )
    ):
        yield Found(
            row.message,
            f"The UTC model has {row.leap_s:.0f} leap seconds, but at the flow's time there were {row.true_s}.",
        )


@rule(Severity.WARNING, Side.HANDSET, "TS 44.031, A.3.2.5", follows=("leap-seconds", "reference-time"))
def measurement_time(frames: Frames) -> Iterator[Found]:
    """The time reported with GPS measurements is more than 10 s from that which they give.

    It is an error if they can be solved only by setting it aside, as when it is not taken modulo four hours.
    """
    for row in rows(first_of_flows(frames.sets.filter("has_position", pl.col("late_s").abs() > _COARSEST_S))):
        text = f"The time reported is {ahead_of(row.late_s)} that which the code phases give."
        if row.hypothesis == Hypothesis.WRONG_TIME:
            yield Found(row.message, f"{text} No server would search {duration(row.late_s)}.", severity=Severity.ERROR)
        else:
            yield Found(row.message, text)


def _handset_made_do(frames: Frames) -> pl.Expr:
    """A handset that finds its position with a time far from the capture's was sent the right time for its sky."""
    positions = frames.evidence.positions.values
    has_fix = pl.col("flow").is_in(positions["flow"][positions["source"] == "handset"].tolist())
    is_far_off = (
        (pl.col("verdict") == TimeStatus.OFF) & ~pl.col("proven") & (pl.col("offset_s").abs() > _NO_FIX_BEYOND_S)
    )
    return has_fix & is_far_off


def _week_is_proven(frames: Frames) -> pl.Expr:
    """The flow's ephemerides are those that the navigation files have for the week that was sent."""
    agreeing = frames.ephemerides.filter("agrees")["flow"]
    return (pl.col("weeks_off") != 0) & pl.col("keeps_week") & pl.col("flow").is_in(agreeing.implode())


def _almanac_time_s(evidence: Evidence, message: Ints) -> Floats:
    """For each message, the time of its flow's almanac or UTC model, modulo 256 weeks."""
    parts = (
        evidence.tables.frame(table, "message", "gps_week", column).select(
            "message", time_s=pl.col("gps_week") * WEEK_S + pl.col(column).cast(pl.Float64)
        )
        for table, column in (("utc_model", "tot_s"), ("almanac", "toa_s"))
    )
    times = arrays_of(pl.concat(parts).drop_nulls())
    return pick(times["time_s"], last_in_flow(evidence.tables, times["message"], message))


RULES = (gps_week, leap_seconds, reference_time, capture_clock, utc_model, measurement_time)

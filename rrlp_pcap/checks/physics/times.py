"""The time that the network tells, and the time that the handset reports."""

from collections.abc import Iterator

import numpy as np

from rrlp_pcap.arrays import Floats, Mask, per_distinct, pick
from rrlp_pcap.checks.evidence import Evidence
from rrlp_pcap.checks.evidence.fixes import Supposed
from rrlp_pcap.checks.evidence.matching import last_in_flow
from rrlp_pcap.checks.evidence.times import Told
from rrlp_pcap.checks.physics.telling import ahead_of, duration, first_in_each_flow, utc_texts
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.gnss.groups import wrapped
from rrlp_pcap.gnss.time import LEAPS_KNOWN_UNTIL_S, WEEK_S, leap_count

_CLAUSE = "TS 44.031, A.4.2.4, Reference Time"
_COARSEST_S = 10.0
_NO_FIX_BEYOND_S = 120.0


@rule(Severity.ERROR, Side.NETWORK, _CLAUSE)
def gps_week(evidence: Evidence) -> Iterator[Found]:
    """The reference time has the right time of week, but in the wrong week.

    It is a whole number of weeks from the capture's clock, to within two minutes. It is only a warning if the flow's
    almanac or UTC model is of the week that was sent, since the capture's clock may then be the wrong one.
    """
    clock = evidence.clock
    rows = first_in_each_flow(evidence, clock.message, (clock.weeks_off != 0) & ~_week_is_proven(evidence))
    witness_s = _almanac_time_s(evidence)[rows]
    sent_s, captured_s = clock.told_s[rows], clock.captured_s[clock.message[rows] - 1]
    from_sent_s, from_captured_s = (np.abs(wrapped(witness_s - each, 256 * WEEK_S)) for each in (sent_s, captured_s))
    for index, row in enumerate(rows):
        week, true_week = sent_s[index] // WEEK_S, sent_s[index] // WEEK_S - clock.weeks_off[row]
        text = f"The reference time is in GPS week {week:.0f}, but the capture is of week {true_week:.0f}"
        if clock.weeks_off[row] % 256 == 0:
            yield Found(clock.message[row], f"{text}: the week's cycle is wrong, or else the capture's clock is.")
        elif from_sent_s[index] < min(from_captured_s[index], WEEK_S):
            doubt = (
                "The flow's almanac or UTC model agrees with the week sent, so the capture's clock may be the wrong one"
            )
            yield Found(clock.message[row], f"{text}. {doubt}.", severity=Severity.WARNING)
        elif from_captured_s[index] < WEEK_S:
            yield Found(clock.message[row], f"{text}, by its own clock and by the flow's almanac or UTC model.")
        else:
            yield Found(clock.message[row], f"{text}, unless the capture's clock is off by whole weeks.")


@rule(Severity.ERROR, Side.NETWORK, _CLAUSE)
def leap_seconds(evidence: Evidence) -> Iterator[Found]:
    """UTC was sent as GPS time, or the leap seconds were added twice.

    The time sent differs from the true one by the leap seconds, to within 2.5 s. In a flow with no reference time,
    that of the acquisition assistance is tested. Our own fix says which clock is right; without one, the sentence says
    that it could be the capture's.
    """
    clock, times = evidence.clock, evidence.times
    for row in first_in_each_flow(evidence, clock.message, times.verdict == Told.LEAP):
        what = "reference time" if clock.is_reference[row] else "time of the acquisition assistance"
        offset_s, leap_s = times.offset_s[row], times.leap_s[row]
        cause = "UTC was sent as GPS time" if offset_s < 0 else "they were added twice"
        basis = "Our own fix confirms it" if times.proven[row] else "Or else the capture's clock is off by as much"
        text = f"The {what} is {ahead_of(offset_s)} GPS time, and there are {leap_s} leap seconds: {cause}. {basis}."
        yield Found(clock.message[row], text)


@rule(Severity.ERROR, Side.NETWORK, _CLAUSE)
def reference_time(evidence: Evidence) -> Iterator[Found]:
    """The reference time is more than 4 s off, by neither whole weeks nor the leap seconds.

    It is an error where our own fix proves it. Where only the capture's clock says so, it is a warning.
    """
    clock, times = evidence.clock, evidence.times
    rows = first_in_each_flow(evidence, clock.message, (times.verdict == Told.OFF) & ~_handset_made_do(evidence))
    for row, sent in zip(rows, utc_texts(clock.told_s[rows]), strict=True):
        text = f"The reference time, {sent}, is {ahead_of(times.offset_s[row])}"
        if times.proven[row]:
            yield Found(clock.message[row], f"{text} the time that our own fix gives.")
        else:
            text += " the capture's clock. Either could be the wrong one, and a simulator keeps a time of its own."
            yield Found(clock.message[row], text, severity=Severity.WARNING, side=Side.UNKNOWN)


@rule(Severity.NOTE, Side.UNKNOWN, _CLAUSE)
def capture_clock(evidence: Evidence) -> Iterator[Found]:
    """The capture's clock differs from the reference time, and the satellites side with the reference time.

    So say our own fix, the navigation files, or a handset that found its position. The clock of the machine that
    captured was wrong, or the satellites were a simulator's.
    """
    clock, times = evidence.clock, evidence.times
    by_fix = (times.verdict == Told.CAPTURE_IS_WRONG) | _handset_made_do(evidence)
    for row in first_in_each_flow(evidence, clock.message, by_fix | _week_is_proven(evidence)):
        apart = ahead_of(clock.captured_s[clock.message[row] - 1] - clock.told_s[row])
        witness = "the flow's fix" if by_fix[row] else "the navigation data"
        yield Found(
            clock.message[row], f"The capture's clock is {apart} the reference time, which {witness} bears out."
        )


@rule(Severity.WARNING, Side.NETWORK, "TS 44.031, A.4.2.4, UTC Model")
def utc_model(evidence: Evidence) -> Iterator[Found]:
    """The UTC model of GPS has another number of leap seconds than there were at the time.

    Either of its two numbers may be the right one. After the end of our table, more is allowed.
    """
    values = evidence.story.table("utc_model")
    now_s = evidence.clock.now_s[values["message"] - 1]
    true_s, of_gps = leap_count(now_s), per_distinct(values["system"], lambda name: name == "gps", bool)
    wrong = of_gps & (values["leap_s"] != true_s) & (values["next_leap_s"] != true_s) & ~np.isnan(now_s)
    wrong &= evidence.clock.is_dated[values["message"] - 1] & (
        (now_s < LEAPS_KNOWN_UNTIL_S) | (values["leap_s"] < true_s)
    )
    for row in first_in_each_flow(evidence, values["message"], wrong):
        text = f"The UTC model has {values['leap_s'][row]:.0f} leap seconds, but at the flow's time there were"
        yield Found(values["message"][row], f"{text} {true_s[row]}.")


@rule(Severity.WARNING, Side.HANDSET, "TS 44.031, A.3.2.5", follows=("leap-seconds", "reference-time"))
def measurement_time(evidence: Evidence) -> Iterator[Found]:
    """The time reported with GPS measurements is more than 10 s from that which they give.

    It is an error if they can be solved only by setting it aside, as when it is not taken modulo four hours.
    """
    sets, fixes = evidence.sets, evidence.fixes
    offset_s, set_aside = sets.time_s - fixes.time_s, fixes.supposes(Supposed.WRONG_TIME)
    for row in first_in_each_flow(evidence, sets.message, fixes.has_position & (np.abs(offset_s) > _COARSEST_S)):
        text = f"The time reported is {ahead_of(offset_s[row])} that which the code phases give."
        if set_aside[row]:
            yield Found(
                sets.message[row], f"{text} No server would search {duration(offset_s[row])}.", severity=Severity.ERROR
            )
        else:
            yield Found(sets.message[row], text)


def _handset_made_do(evidence: Evidence) -> Mask:
    """A handset that finds its position with a time so far from the capture's was told the time of its sky."""
    times, positions = evidence.times, evidence.positions
    found = positions.values["flow"][positions.values["source"] == "handset"]
    has_fix = np.isin(evidence.story.messages.flow[evidence.clock.message - 1] + 1, found)
    return has_fix & (times.verdict == Told.OFF) & ~times.proven & (np.abs(times.offset_s) > _NO_FIX_BEYOND_S)


def _week_is_proven(evidence: Evidence) -> Mask:
    """The flow's ephemerides are those that the navigation files have for the week sent."""
    clock, flow = evidence.clock, evidence.story.messages.flow
    agreeing = flow[evidence.ephemerides.message[evidence.with_navigation.agrees] - 1]
    kept = clock.week_shift_s[clock.message - 1] == 0
    return (clock.weeks_off != 0) & kept & np.isin(flow[clock.message - 1], agreeing)


def _almanac_time_s(evidence: Evidence) -> Floats:
    """For each statement of time, that of its flow's almanac or UTC model, modulo 256 weeks."""
    message, time_s = [], []
    for table, column in (("utc_model", "tot_s"), ("almanac", "toa_s")):
        values = evidence.story.table(table)
        known = ~np.isnan(values["gps_week"] + values[column])
        message.append(values["message"][known])
        time_s.append((values["gps_week"] * WEEK_S + values[column])[known])
    return pick(np.concatenate(time_s), last_in_flow(evidence.story, np.concatenate(message), evidence.clock.message))


RULES = (gps_week, leap_seconds, reference_time, capture_clock, utc_model, measurement_time)

"""Acquisition assistance that sends the handset's search the wrong way."""

from collections.abc import Iterator

import polars as pl

from rrlp_pcap.checks.evidence.acquisition import Doppler
from rrlp_pcap.checks.evidence.grading import Grade
from rrlp_pcap.checks.evidence.times import TimeStatus
from rrlp_pcap.checks.physics.clauses import ACQUISITION
from rrlp_pcap.checks.physics.frames import EvidenceFrames, worst_of_flows
from rrlp_pcap.checks.physics.identities import misnumbered
from rrlp_pcap.checks.physics.places import wrong_references
from rrlp_pcap.checks.query import Query, shared, wrapped
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.checks.wording import named, position_text

NO_ORBITS = "A navigation file would show which."
_UNCONFIRMED = " Nothing confirms the ephemeris or the reference location, so one of those could be wrong instead."


@rule(Severity.ERROR, Side.NETWORK, ACQUISITION.gps)
def acquisition_doppler(frames: EvidenceFrames) -> Iterator[Found]:
    """The Doppler in acquisition assistance has the wrong sign or scale, or its window misses the satellite.

    The Doppler is compared with the orbit's at the reference location, or else at the recomputed position, with a
    margin of 15 Hz. Without orbits it is compared with the measurements, which shows a wrong sign but not whose. A
    handset that searches only inside the window never finds the satellite.

    What to do: Check the server's sign, which is positive for an approaching satellite, and its unit, which is 2.5 Hz
    for GPS and 0.5 m/s for GANSS. If the finding names another place, check the position stored for the cell.
    """
    is_scaled, apart_hz = pl.col("factor") != 1, (pl.col("doppler_hz") - pl.col("predicted_hz")).abs()
    # Assistance that was made for a wrong reference location is only a symptom of that.
    missed = _faulty(frames).filter("doppler_is_out", ~is_scaled).without(wrong_references(frames), "flow")
    wrong = Query.concat([_faulty(frames).filter(is_scaled), missed])
    for row in _with_confirmation(frames, worst_of_flows(wrong, apart_hz)):
        sent = "an unknown" if row.doppler_hz is None else format(row.doppler_hz, "+.0f")
        example = f"{row.sat} is sent with {sent} Hz"
        example += "" if row.predicted_hz is None else f", and its orbit gives {row.predicted_hz:+.0f} Hz"
        if row.factor == -1:
            text = f"The Doppler has the wrong sign; it is positive when the satellite approaches. {example}."
        elif row.factor != 1:
            text = f"The Doppler is {row.factor:.3g} times what it should be. {example}."
        else:
            text = f"The Doppler window misses {named(row.sats)}. {example}."
        if row.verdict == Doppler.ELSEWHERE:
            text += f" The Doppler is that of {position_text(row.lat_deg, row.lon_deg)}."
        elif row.verdict == Doppler.WRONG and not row.is_confirmed:
            text += _UNCONFIRMED
        yield Found(row.message_worst, text, row.sats, clause=ACQUISITION.of(row.is_ganss))

    negated = negated_dopplers(frames).without(frames.acquisition_groups.filter(verdict=Doppler.RIGHT), "flow")
    size_hz = pl.col("assisted_hz").abs()
    for row in worst_of_flows(negated, size_hz):
        text = f"The Doppler has the wrong sign, in the assistance or in the measurements: {row.sat} is sent with"
        text += f" {row.assisted_hz:+.0f} Hz, and measured at {row.doppler_hz:+.0f} Hz. {NO_ORBITS}"
        yield Found(row.message_worst, text, side=Side.UNKNOWN, clause=ACQUISITION.of(row.is_ganss))


@rule(Severity.ERROR, Side.NETWORK, ACQUISITION.gps)
def acquisition_code_phase(frames: EvidenceFrames) -> Iterator[Found]:
    """The code phase or the bit phase in acquisition assistance is not that of the orbit.

    The code phase differs from the predicted one by more than twice the search window plus 3 chips. An offset common
    to all satellites is removed first. The handset then searches the wrong chips. The bit phase, which counts the whole
    milliseconds, is wrong if it is more than 1.5 ms off; a handset then integrates across the edges of the data bits.
    That is a warning, as is any finding about GANSS, because the reading of those fields is not confirmed on real
    traffic.

    What to do: Check that the server predicts for the time and place that it states. GPS's code phase rises with the
    pseudorange, while its integer code phase and bit number fall.
    """
    reversing = frames.acquisition_groups.filter("is_reversed")
    wrong = _judgeable(frames, "code_is_out").with_matches("flow", reverses=reversing)
    wrong = wrong.filter(~pl.col("reverses") | pl.col("reversed_code_is_out"))
    for row in _with_confirmation(frames, worst_of_flows(wrong, pl.col("window_chips"))):
        text = f"The code phase of {named(row.sats)} is far outside its search window"
        text += f", of up to ±{row.window_chips:.0f} chips.{'' if row.is_confirmed else _UNCONFIRMED}"
        severity = Severity.WARNING if row.is_ganss else None
        yield ACQUISITION.finding(row, text, row.sats, severity)
    wrong = _judgeable(frames, pl.col("whole_ms_off") != 0)
    for row in worst_of_flows(wrong, pl.col("whole_ms_off").abs()):
        fields = "integer code phase" if row.is_ganss else "bit phase (integer code phase and bit number)"
        text = f"The {fields} of {named(row.sats)} is wrong, though the code phase is right:"
        text += f" that of {row.sat} is {abs(row.whole_ms_off):.0f} ms from what its orbit gives."
        yield ACQUISITION.finding(row, text, row.sats, Severity.WARNING)


@rule(Severity.WARNING, Side.NETWORK, ACQUISITION.gps)
def acquisition_angles(frames: EvidenceFrames) -> Iterator[Found]:
    """The azimuth or elevation in acquisition assistance is not where the orbit puts the satellite.

    The Doppler sent is that of the right satellite, but an angle is outside its 11.25° interval by more than 2°.
    Rounding to the nearest edge of an interval is tolerated. A handset uses the angles to narrow its search once it
    has found some satellites, and to compute a rough position, so wrong ones slow or spoil the fix.

    What to do: Check that the server counts the azimuth clockwise from north, and the elevation up from the horizon,
    both in steps of 11.25°.
    """
    for angle in ("azimuth", "elevation"):
        wrong = _judgeable(frames, f"{angle}_is_out").rename(sent=f"{angle}_deg", due=f"predicted_{angle}_deg")
        apart = wrapped(pl.col("sent") - pl.col("due"), 360).abs()
        for row in worst_of_flows(wrong, apart):
            text = f"The {angle} of {named(row.sats)} is wrong: {row.sat} is sent with {row.sent:.0f}°,"
            text += f" and its orbit gives {row.due:.0f}°."
            yield ACQUISITION.finding(row, text, row.sats)


@shared
def negated_dopplers(frames: EvidenceFrames) -> Query:
    """Select the measurements without a position whose Doppler has the other sign than assistance that may be right."""
    sets = not_settled_by_orbits(frames, frames.sets.filter("doppler_negated"))
    return frames.measurements_in(sets).drop_nulls("assisted_hz")


def not_settled_by_orbits(frames: EvidenceFrames, query: Query) -> Query:
    """Leave out the flows whose acquisition assistance the orbits have already shown to be wrong."""
    verdict = pl.col("verdict")
    is_wrong = ((verdict != Doppler.UNTESTED) & (verdict != Doppler.RIGHT)) | (pl.col("factor") != 1)
    return query.without(frames.acquisition_groups.filter(is_wrong | pl.col("is_reversed")), "flow")


@shared
def _faulty(frames: EvidenceFrames) -> Query:
    """Select the faulty assistance that neither a wrong satellite number nor a wrong time explains."""
    faulty = frames.faulty_acquisition.with_matches(
        "flow",
        is_misnumbered=misnumbered(frames).filter(what="ephemeris"),
        is_mistimed=frames.times.filter(pl.col("verdict").is_in([TimeStatus.LEAP, TimeStatus.OFF])),
    )
    # GANSS assistance has no time of its own, so it is off whenever the reference time is.
    by_time = pl.col("is_mistimed") & pl.col("is_ganss") & (pl.col("factor") == 1)
    return faulty.filter(~(pl.col("is_misnumbered") & (pl.col("verdict") == Doppler.WRONG)) & ~by_time)


def _judgeable(frames: EvidenceFrames, fault: str | pl.Expr) -> Query:
    """Select the assistance with this fault.

    With a wrong reference location, only assistance that was made for the handset's position can be judged.
    """
    faulty = _faulty(frames).filter(fault)
    faulty = faulty.with_matches("flow", is_misplaced=wrong_references(frames), is_solved=_solved(frames))
    return faulty.filter(~pl.col("is_misplaced") | (pl.col("is_solved") & ~pl.col("code_is_out")))


def _with_confirmation(frames: EvidenceFrames, query: Query) -> Query:
    """Add whether each flow `is_confirmed`: measurements or navigation files show that its ephemerides are right."""
    proofs = Query.concat(each.select("flow") for each in (_solved(frames), frames.ephemerides.filter("agrees")))
    return query.with_matches("flow", is_confirmed=proofs)


def _solved(frames: EvidenceFrames) -> Query:
    return frames.sets.filter(grade=Grade.CHECKED)

"""Pseudoranges that do not fit one another."""

from collections.abc import Iterator

import polars as pl

from rrlp_pcap.checks.evidence.fixes import USUAL_RMS_M
from rrlp_pcap.checks.evidence.grading import Grade
from rrlp_pcap.checks.evidence.hypotheses import Fault
from rrlp_pcap.checks.physics.clauses import CORRECTIONS, MEASUREMENT
from rrlp_pcap.checks.physics.frames import EvidenceFrames, worst_of_flows
from rrlp_pcap.checks.physics.identities import misnumbered
from rrlp_pcap.checks.physics.places import wrong_positions
from rrlp_pcap.checks.query import Query
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.checks.wording import distance, fit_of, named

_LONGEST_DETOUR_M = 1000.0  # a reflection hardly ever adds more to a range
_LARGEST_RIVAL_M = 1000.0
_CAUSES_OF_MISFIT = ("code-phase-reversed", "reference-location", "reference-time")
_EITHER_IS_WRONG = "Either they or the ephemerides are wrong"


@rule(Severity.ERROR, Side.UNKNOWN, MEASUREMENT.gps)
def measurement_outlier(frames: EvidenceFrames) -> Iterator[Found]:
    """One satellite's pseudorange does not fit the others.

    The cause is a reflected signal, a false lock or a wrong ephemeris, so no side is named. The satellite is named
    where it is three times as probable as any other, and the recomputed position excludes it. Up to 1 km this can be
    multipath, and is a warning. It is an error beyond that, or if the position that the flow reports is off too. With
    few satellites, a fault in one can look just like a wrong time; that is a note.

    What to do: Check that the server rejects such a range. If the same satellite is off for every handset, compare its
    ephemeris with a navigation file. In a street or indoors, expect some of these.
    """
    size_m = pl.col("residual_m").abs()
    outliers = frames.measurements("excluded").filter(ephemeris_is_wrong=False, grade=Grade.CHECKED)
    columns = pl.col("message", "residual_m", "rival_fault_m", "sats", "residual_rms_m", "is_ganss")
    worst = outliers.grouped(["flow", "sat"], columns.get(size_m.arg_max()))
    for row in worst.with_matches("flow", has_wrong_position=wrong_positions(frames)):
        text = f"{row.sat} is {distance(abs(row.residual_m))} too {'long' if row.residual_m > 0 else 'short'}"
        text += f", where the other {fit_of(row)}. The recomputed position excludes {row.sat}."
        if row.rival_fault_m is not None:
            text += " An error in the time reported would fit nearly as well, and then that position is wrong."
        severity = None if abs(row.residual_m) > _LONGEST_DETOUR_M or row.has_wrong_position else Severity.WARNING
        yield MEASUREMENT.finding(row, text, [row.sat], severity)

    unidentified = _unexplained(frames, frames.sets.filter(grade=Grade.UNIDENTIFIED)).first_per("flow")
    suspects = pl.col("sat").filter("suspected").unique(maintain_order=True)
    measured = frames.measurements_in(unidentified)
    for row in measured.grouped("set", "message", "size", "is_ganss", suspects, most_m=size_m.max()):
        text = f"Among {named(row.sat)} is one that does not fit the rest"
        text += f", and {row.size} satellites are too few to tell which."
        severity = None if row.most_m > _LONGEST_DETOUR_M else Severity.WARNING
        yield MEASUREMENT.finding(row, text, severity=severity)

    ambiguous = frames.measurements(pl.col("rival_fault_m").abs() < _LARGEST_RIVAL_M)
    for row in ambiguous.filter(excluded=False, ephemeris_is_wrong=False, grade=Grade.CHECKED).first_per("flow"):
        text = f"The recomputed position takes the time reported to be {abs(row.offset_s):.2f} s off. {row.sat} being"
        text += f" {distance(abs(row.rival_fault_m))} off would fit as well,"
        text += " and then the position is wrong by about as much."
        yield MEASUREMENT.finding(row, text, severity=Severity.NOTE)


@rule(Severity.ERROR, Side.UNKNOWN, MEASUREMENT.gps, follows=_CAUSES_OF_MISFIT)
def inconsistent_measurements(frames: EvidenceFrames) -> Iterator[Found]:
    """The code phases fit no place and time, and none of the known faults explains that.

    They were also tried reversed, rescaled, renumbered, at other times and without corrections, singly and in pairs.
    The finding may be about one satellite system, whose ranges do not fit the position that the others give. It is a
    warning where the misfit is under 1 km, and where a position fits to no better than 30 m RMS, since multipath can
    cause that.

    What to do: Run the check again with a navigation file for that day. If the ephemerides are the broadcast ones, the
    handset's measurements are wrong. A warning in a street or indoors needs no action.
    """
    hint = "." if frames.evidence.navigation else "; navigation files would show which."
    for row in _unexplained(frames, frames.sets.filter(grade=Grade.INCONSISTENT)).first_per("flow"):
        text = f"The code phases of {row.usable:.0f} satellites fit no place and time, neither reversed nor renumbered."
        text += f" {_EITHER_IS_WRONG}{hint}"
        # With nothing to spare there is no residual, but a near miss still fits better than random numbers would.
        is_near = (row.support or 0) > 0 if row.residual_rms_m is None else row.residual_rms_m < _LONGEST_DETOUR_M
        severity = Severity.WARNING if is_near else None
        yield MEASUREMENT.finding(row, text, severity=severity)

    unusable = _unexplained(frames, frames.fitting_only_without(Fault.UNUSABLE).drop_nulls("residual_m"))
    for row in worst_of_flows(unusable, pl.col("residual_m").abs()):
        text = f"The ranges of {named(row.sats)} are up to {distance(abs(row.residual_m))} from the position that the"
        text += f" other systems give, which excludes them. {_EITHER_IS_WRONG}{hint}"
        severity = Severity.WARNING if abs(row.residual_m) < _LONGEST_DETOUR_M else None
        yield MEASUREMENT.finding(row, text, severity=severity)

    for row in worst_of_flows(_unexplained(frames, frames.measurements("orbit_or_place_is_wrong")), pl.col("size")):
        text = f"The measurements of {named(row.sats)} agree with the acquisition assistance, but not with the orbits"
        text += f" as seen from the reference location. Either that location or the ephemerides are wrong{hint}"
        yield MEASUREMENT.finding(row, text, severity=Severity.WARNING)

    noisy = frames.sets.filter(pl.col("residual_rms_m") > USUAL_RMS_M, "has_position", is_whole_chips=False)
    for row in _unexplained(frames, noisy).first_per("flow"):
        text = f"{fit_of(row)} at best, and no one of them is to blame. Reflected signals can cause that."
        yield MEASUREMENT.finding(row, text, severity=Severity.WARNING)


@rule(Severity.ERROR, Side.NETWORK, CORRECTIONS.gps)
def dgps_corrections(frames: EvidenceFrames) -> Iterator[Found]:
    """Measurements fit one another without the differential corrections, but not with them.

    Only corrections that are marked valid, are still in their validity period and name the ephemeris in use are
    tested. A handset that applies wrong corrections gets a worse position than with none.

    What to do: Check the sign and the scale of the corrections, whose step is 0.32 m, and the surveyed position of the
    reference station.
    """
    for row in frames.fitting_only_without(Fault.WRONG_DGPS).first_per("flow"):
        text = f"{fit_of(row)} without the {'DGANSS' if row.is_ganss else 'DGPS'} corrections, but not with them."
        text += " The recomputed position does not use them."
        yield CORRECTIONS.finding(row, text)


def _unexplained(frames: EvidenceFrames, misfits: Query) -> Query:
    """Leave out the misfits that a wrong ephemeris or wrong satellite numbers explain."""
    return misfits.filter(has_wrong_ephemeris=False).without(misnumbered(frames), "flow")

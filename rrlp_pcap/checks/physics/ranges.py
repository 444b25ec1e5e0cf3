"""Pseudoranges that do not fit one another."""

from collections.abc import Iterator

import polars as pl

from rrlp_pcap.checks.evidence.fixes import USUAL_RMS_M
from rrlp_pcap.checks.evidence.grading import Grade
from rrlp_pcap.checks.evidence.hypotheses import Fault
from rrlp_pcap.checks.physics.clauses import CORRECTIONS, MEASUREMENT
from rrlp_pcap.checks.physics.frames import Frames, first_of_flows, outside_flows_of, supposing, worst_of_flows
from rrlp_pcap.checks.physics.identities import misnumbered
from rrlp_pcap.checks.physics.places import wrong_positions
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.checks.wording import distance, fit_of, named
from rrlp_pcap.tables.frames import grouped, rows

_LONGEST_DETOUR_M, _LARGEST_RIVAL_M = 1000.0, 1000.0  # a reflection is hardly ever longer than the first
_TO_SETTLE = "Either they or the ephemerides are wrong"


@rule(Severity.ERROR, Side.UNKNOWN, MEASUREMENT.gps)
def measurement_outlier(frames: Frames) -> Iterator[Found]:
    """One satellite's pseudorange does not fit the others.

    The cause is a reflected signal, a false lock or a wrong ephemeris, so no side is named. The satellite is named
    where it is three times as probable as any other, and the recomputed position excludes it. Up to 1 km this can be
    multipath, and is a warning. It is an error beyond that, or if the position that the flow reports is off too. With
    few satellites, a fault in one can look just like a wrong time; that is a note.

    What to do: check that the server rejects such a range. If the same satellite is off for every handset, compare its
    ephemeris with a navigation file. In a street or indoors, expect some of these.
    """
    measured, size = frames.measurements.filter(~pl.col("ephemeris_is_wrong")), pl.col("residual_m").abs()
    solved = measured.filter(grade=Grade.CHECKED)
    outliers = solved.filter("excluded")
    spoilt = set(wrong_positions(frames)["flow"]) if len(outliers) else set()
    for row in rows(grouped(outliers, ["flow", "sat"], pl.all().get(size.arg_max()))):
        text = f"{row.sat} is {distance(abs(row.residual_m))} too {'long' if row.residual_m > 0 else 'short'}"
        text += f", where the other {fit_of(row)}. The recomputed position excludes {row.sat}."
        if row.rival_fault_m is not None:
            text += " An error in the time reported would fit nearly as well, and then that position is wrong."
        is_grave = abs(row.residual_m) > _LONGEST_DETOUR_M or row.flow in spoilt
        yield Found(
            row.message, text, row.sat, None if is_grave else Severity.WARNING, clause=MEASUREMENT.of(row.is_ganss)
        )
    suspects = pl.col("sat").filter("suspected").unique(maintain_order=True)
    unidentified = _unexplained(frames, measured.filter(grade=Grade.UNIDENTIFIED))
    unidentified = grouped(unidentified, "set", "flow", "message", "size", "is_ganss", suspects, most_m=size.max())
    for row in rows(first_of_flows(unidentified)):
        text = f"Among {named(row.sat)} is one that does not fit the rest"
        text += f", and {row.size} satellites are too few to tell which."
        severity = None if row.most_m > _LONGEST_DETOUR_M else Severity.WARNING
        yield Found(row.message, text, severity=severity, clause=MEASUREMENT.of(row.is_ganss))
    for row in rows(
        first_of_flows(solved.filter(~pl.col("excluded"), pl.col("rival_fault_m").abs() < _LARGEST_RIVAL_M))
    ):
        text = f"The recomputed position takes the time reported to be {abs(row.offset_s):.2f} s off. {row.sat} being"
        text += f" {distance(abs(row.rival_fault_m))} off would fit as well,"
        text += " and then the position is wrong by about as much."
        yield Found(row.message, text, severity=Severity.NOTE, clause=MEASUREMENT.of(row.is_ganss))


@rule(
    Severity.ERROR,
    Side.UNKNOWN,
    MEASUREMENT.gps,
    follows=("code-phase-reversed", "reference-location", "reference-time"),
)
def inconsistent_measurements(frames: Frames) -> Iterator[Found]:
    """The code phases fit no place and time, and none of the known faults explains that.

    They were also tried reversed, rescaled, renumbered, at other times and without corrections, singly and in pairs.
    The finding may be about one satellite system, whose ranges do not fit the position that the others give. It is a
    warning where the misfit is under 1 km, and where a position fits to no better than 30 m RMS, since multipath can
    cause that.

    What to do: run the check again with a navigation file for that day. If the ephemerides are the broadcast ones, the
    handset's measurements are wrong. A warning in a street or indoors needs no action.
    """
    hint = "." if frames.evidence.navigation else "; navigation files would show which."
    for row in rows(first_of_flows(_unexplained(frames, frames.sets.filter(grade=Grade.INCONSISTENT)))):
        text = f"The code phases of {row.usable:.0f} satellites fit no place and time, neither reversed nor renumbered."
        # With nothing to spare there is no residual, but a near miss still fits better than random numbers would.
        is_near = (row.support or 0) > 0 if row.residual_rms_m is None else row.residual_rms_m < _LONGEST_DETOUR_M
        severity = Severity.WARNING if is_near else None
        yield Found(
            row.message, f"{text} {_TO_SETTLE}{hint}", severity=severity, clause=MEASUREMENT.of(row.starts_with_ganss)
        )
    unusable = _unexplained(frames, frames.measurements.filter(supposing(Fault.UNUSABLE)).drop_nulls("residual_m"))
    for row in rows(worst_of_flows(unusable, pl.col("residual_m").abs(), "residual_m", "is_ganss")):
        text = f"The ranges of {named(row.sats)} are up to {distance(abs(row.residual_m))} from the position that the"
        text += f" other systems give, which excludes them. {_TO_SETTLE}{hint}"
        severity = Severity.WARNING if abs(row.residual_m) < _LONGEST_DETOUR_M else None
        yield Found(row.message, text, severity=severity, clause=MEASUREMENT.of(row.is_ganss))
    undecided = _unexplained(frames, frames.measurements.filter("orbit_or_place_is_wrong"))
    for row in rows(worst_of_flows(undecided, "size", "is_ganss")):
        text = (
            f"The measurements of {named(row.sats)} agree with the acquisition assistance, but not with the orbits as"
        )
        text += f" seen from the reference location. Either that location or the ephemerides are wrong{hint}"
        yield Found(row.message, text, severity=Severity.WARNING, clause=MEASUREMENT.of(row.is_ganss))
    noisy = frames.sets.filter("has_position", ~pl.col("is_whole_chips"), pl.col("residual_rms_m") > USUAL_RMS_M)
    for row in rows(first_of_flows(_unexplained(frames, noisy))):
        text = f"{fit_of(row)} at best, and no one of them is to blame. Reflected signals can cause that."
        yield Found(row.message, text, severity=Severity.WARNING, clause=MEASUREMENT.of(row.starts_with_ganss))


@rule(Severity.ERROR, Side.NETWORK, CORRECTIONS.gps)
def dgps_corrections(frames: Frames) -> Iterator[Found]:
    """Measurements fit one another without the differential corrections, but not with them.

    Only corrections that are marked valid, are still in their validity period and name the ephemeris in use are
    tested. A handset that applies wrong corrections gets a worse position than with none.

    What to do: check the sign and the scale of the corrections, whose step is 0.32 m, and the surveyed position of the
    reference station.
    """
    for row in rows(first_of_flows(frames.measurements.filter(supposing(Fault.WRONG_DGPS)))):
        text = f"{fit_of(row)} without the {'DGANSS' if row.is_ganss else 'DGPS'} corrections, but not with them."
        yield Found(
            row.message, f"{text} The recomputed position does not use them.", clause=CORRECTIONS.of(row.is_ganss)
        )


def _unexplained(frames: Frames, frame: pl.DataFrame) -> pl.DataFrame:
    """Leave out the misfits that a wrong ephemeris or wrong satellite numbers explain."""
    frame = frame.filter(~pl.col("has_wrong_ephemeris"))
    return outside_flows_of(frame, misnumbered(frames)) if len(frame) else frame


RULES = (measurement_outlier, inconsistent_measurements, dgps_corrections)

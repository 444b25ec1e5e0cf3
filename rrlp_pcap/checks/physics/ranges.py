"""Pseudoranges that do not fit one another."""

from collections.abc import Iterator

import polars as pl

from rrlp_pcap.checks.evidence.fixes import USUAL_RMS_M, Grade, Hypothesis
from rrlp_pcap.checks.physics.frames import Frames, first_of_flows
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.checks.wording import distance, fit_of, named
from rrlp_pcap.tables.frames import grouped, rows

_CLAUSE = "TS 44.031, A.3.2.5"
_UPSTREAM = ("satellite-id-offset", "code-phase-reversed")
_GROSS_M, _LARGEST_RIVAL_M = 100.0, 1000.0


@rule(Severity.ERROR, Side.UNKNOWN, _CLAUSE, follows=_UPSTREAM)
def measurement_outlier(frames: Frames) -> Iterator[Found]:
    """One satellite's pseudorange does not fit the others: by multipath, a false lock or a wrong ephemeris.

    It is named where that is three times as probable as any other. Within 100 m it is a warning. With few satellites,
    a fault in one can look just like a wrong time; that is a note.
    """
    measured, size = frames.measurements, pl.col("residual_m").abs()
    solved = measured.filter(grade=Grade.CHECKED)
    for row in rows(grouped(solved.filter("excluded"), ["flow", "sat"], pl.all().get(size.arg_max()))):
        text = f"{row.sat} is {distance(abs(row.residual_m))} too {'long' if row.residual_m > 0 else 'short'}"
        text += f", where the other {fit_of(row)}. The recomputed position excludes {row.sat}."
        yield Found(row.message, text, row.sat, Severity.WARNING if abs(row.residual_m) < _GROSS_M else None)
    suspects = pl.col("sat").filter("suspected").unique(maintain_order=True)
    unidentified = grouped(measured.filter(grade=Grade.UNIDENTIFIED), "set", "flow", "message", "size", suspects)
    for row in rows(first_of_flows(unidentified)):
        text = f"Among {named(row.sat)} is one that does not fit the rest"
        yield Found(row.message, f"{text}, and {row.size} satellites are too few to tell which.")
    for row in rows(first_of_flows(solved.filter(pl.col("rival_fault_m").abs() < _LARGEST_RIVAL_M))):
        text = f"The recomputed position takes the time reported to be {abs(row.offset_s):.2f} s off. {row.sat} being"
        text += f" {distance(abs(row.rival_fault_m))} off would fit as well,"
        text += " and then the position is wrong by about as much."
        yield Found(row.message, text, severity=Severity.NOTE)


@rule(Severity.ERROR, Side.UNKNOWN, _CLAUSE, follows=(*_UPSTREAM, "reference-location", "reference-time"))
def inconsistent_measurements(frames: Frames) -> Iterator[Found]:
    """Five or more code phases fit no place and time with the ephemerides in force, under any fault that we know.

    It is a warning where they give a position, but fit it to no better than 30 m RMS.
    """
    for row in rows(first_of_flows(frames.sets.filter(grade=Grade.INCONSISTENT))):
        text = f"The code phases of {row.usable:.0f} satellites fit no place and time, neither reversed nor renumbered."
        yield Found(row.message, f"{text} Either they or the ephemerides are wrong.")
    for row in rows(first_of_flows(frames.sets.filter("has_position", pl.col("residual_rms_m") > USUAL_RMS_M))):
        yield Found(row.message, f"{fit_of(row)} at best, and no one of them is to blame.", severity=Severity.WARNING)


@rule(Severity.ERROR, Side.NETWORK, "TS 44.031, A.4.2.4, DGPS Corrections")
def dgps_corrections(frames: Frames) -> Iterator[Found]:
    """Measurements fit one another without the DGPS corrections, but not with them."""
    for row in rows(first_of_flows(frames.sets.filter(hypothesis=Hypothesis.WRONG_DGPS))):
        text = f"{fit_of(row)} without the DGPS corrections, but not with them."
        yield Found(row.message, f"{text} The recomputed position does not use them.")


RULES = (measurement_outlier, inconsistent_measurements, dgps_corrections)

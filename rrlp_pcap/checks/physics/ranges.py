"""Pseudoranges that do not fit one another."""

from collections.abc import Iterator

import numpy as np

from rrlp_pcap.checks.evidence import Evidence
from rrlp_pcap.checks.evidence.fixes import USUAL_RMS_M, Grade, Supposed
from rrlp_pcap.checks.physics.telling import by_flow, distance, first_in_each_flow, fit_of, named
from rrlp_pcap.checks.rule import Found, Severity, Side, rule

_CLAUSE = "TS 44.031, A.3.2.5"
_UPSTREAM = ("satellite-id-offset", "code-phase-reversed")
_GROSS_M, _LARGEST_RIVAL_M = 100.0, 1000.0


@rule(Severity.ERROR, Side.UNKNOWN, _CLAUSE, follows=_UPSTREAM)
def measurement_outlier(evidence: Evidence) -> Iterator[Found]:
    """One satellite's pseudorange does not fit the others: by multipath, a false lock or a wrong ephemeris.

    It is named where that is three times as probable as any other. Within 100 m it is a warning. With few satellites,
    a fault in one can look just like a wrong time; that is a note.
    """
    sets, fixes = evidence.sets, evidence.fixes
    owner, sats, message = sets.groups.owner, sets.values["sat"], sets.values["message"]
    residual_m, solved = fixes.rows["residual_m"], (fixes.grade == Grade.CHECKED)[owner]
    for rows in by_flow(evidence, message, fixes.rows["excluded"] & solved):
        for sat in dict.fromkeys(sats[rows]):
            row = max((each for each in rows if sats[each] == sat), key=lambda each: abs(residual_m[each]))
            text = (
                f"{sat} is {distance(abs(residual_m[row]))} too {'long' if residual_m[row] > 0 else 'short'}, where the"
            )
            text += f" other {fit_of(evidence, owner[row])}. Our fix leaves it out."
            severity = Severity.WARNING if abs(residual_m[row]) < _GROSS_M else None
            yield Found(message[row], text, sat, severity)
    for group in first_in_each_flow(evidence, sets.message, fixes.grade == Grade.UNTOLD):
        its = sets.groups.rows_of(group)
        suspects = named(sats[its][fixes.rows["suspected"][its]].tolist())
        text = (
            f"Among {suspects} is one that does not fit the rest, and {sets.groups.sizes[group]} satellites are too few"
        )
        yield Found(sets.message[group], f"{text} to tell which.")
    rival_m = fixes.rows["rival_fault_m"]
    for row in first_in_each_flow(evidence, message, solved & (np.abs(rival_m) < _LARGEST_RIVAL_M)):
        text = f"Our fix takes the time reported to be {abs(fixes.sets['offset_s'][owner[row]]):.2f} s off."
        text += f" {sats[row]} being {distance(abs(rival_m[row]))} off would fit as well, and then the fix is wrong"
        yield Found(message[row], f"{text} by about as much.", severity=Severity.NOTE)


@rule(Severity.ERROR, Side.UNKNOWN, _CLAUSE, follows=(*_UPSTREAM, "reference-location", "reference-time"))
def inconsistent_measurements(evidence: Evidence) -> Iterator[Found]:
    """Five or more code phases fit no place and time with the ephemerides in force, under any fault that we know.

    It is a warning where they give a position, but fit it to no better than 30 m RMS.
    """
    sets, fixes = evidence.sets, evidence.fixes
    usable = sets.groups.sum(fixes.orbit >= 0)
    for group in first_in_each_flow(evidence, sets.message, fixes.grade == Grade.INCONSISTENT):
        text = (
            f"The code phases of {usable[group]:.0f} satellites fit no place and time, neither reversed nor renumbered."
        )
        yield Found(sets.message[group], f"{text} Either they or the ephemerides are wrong.")
    noisy = fixes.has_position & (fixes.sets["residual_rms_m"] > USUAL_RMS_M)
    for group in first_in_each_flow(evidence, sets.message, noisy):
        text = f"{fit_of(evidence, group)} at best, and no one of them is to blame."
        yield Found(sets.message[group], text, severity=Severity.WARNING)


@rule(Severity.ERROR, Side.NETWORK, "TS 44.031, A.4.2.4, DGPS Corrections")
def dgps_corrections(evidence: Evidence) -> Iterator[Found]:
    """Measurements fit one another without the DGPS corrections, but not with them."""
    sets, fixes = evidence.sets, evidence.fixes
    for group in first_in_each_flow(evidence, sets.message, fixes.supposes(Supposed.WRONG_DGPS)):
        text = f"{fit_of(evidence, group)} without the DGPS corrections, but not with them. Our fix leaves them out."
        yield Found(sets.message[group], text)


RULES = (measurement_outlier, inconsistent_measurements, dgps_corrections)

"""Code phase and Doppler that are sent in the wrong direction or unit."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from rrlp_pcap.checks.evidence.acquisition import Doppler
from rrlp_pcap.checks.evidence.grading import Grade
from rrlp_pcap.checks.evidence.hypotheses import OF_SCALE, Fault
from rrlp_pcap.checks.physics.assistance import NO_ORBITS, negated_dopplers, not_settled_by_orbits
from rrlp_pcap.checks.physics.clauses import ACQUISITION, MEASUREMENT, Clause
from rrlp_pcap.checks.physics.frames import EvidenceFrames, worst_of_flows
from rrlp_pcap.checks.query import Query
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.checks.wording import fit_of, named, position_text

_GANSS_UNCONFIRMED = "The direction of a GANSS code phase has not been confirmed on real traffic, so check it by hand."
# The ratio of the measured Doppler to the true one when the field is filled in another unit.
_GPS_UNITS = {0.2: "Hz were sent, where steps of 0.2 Hz are due", 0.08: "steps of 2.5 Hz were sent, not of 0.2 Hz"}
_GPS_UNITS |= {0.038: "m/s were sent, where steps of 0.2 Hz are due"}
_GANSS_UNITS = {0.04: "m/s were sent, where steps of 0.04 m/s are due", 0.21: "Hz were sent, not steps of 0.04 m/s"}


@rule(Severity.ERROR, Side.HANDSET, MEASUREMENT.gps)
def code_phase_reversed(frames: EvidenceFrames) -> Iterator[Found]:
    """Code phases fall as the pseudorange rises, where they should rise with it.

    Either the measurements give a position only when they are reversed, which is the handset's fault, or the
    acquisition assistance fits the orbits only so, which is the network's. Without orbits the two are compared with
    each other, and no side is named. No fix is possible with reversed measurements. For GANSS this is a warning,
    because the direction of its code phases is not confirmed on real traffic.

    What to do: Have the sender report the code's length less its present value, which for GPS is 1023 chips less each.
    If no side is named, run the check again with a navigation file.
    """

    def found(row: Any, text: str, side: Side, clause: Clause) -> Found:
        if row.is_ganss:
            return clause.finding(row, f"{text} {_GANSS_UNCONFIRMED}", severity=Severity.WARNING, side=side)
        return clause.finding(row, text, side=side)

    wrong_way = "The code phases run the wrong way. When they are reversed,"
    for row in frames.fitting_only_without(Fault.REVERSED).first_per("flow"):
        text = f"{wrong_way} {fit_of(row)}, at {position_text(row.lat_deg, row.lon_deg)}."
        yield found(row, text, Side.HANDSET, MEASUREMENT)
    for row in frames.acquisition_groups.filter("is_reversed").first_per("flow"):
        text = f"{wrong_way} all {row.size} fit the orbits."
        yield found(row, text, Side.NETWORK, ACQUISITION)
    unsolved = not_settled_by_orbits(frames, frames.sets.filter("code_reversed")).first_per("flow")
    for row in unsolved.with_matches("flow", confirmed=frames.acquisition_groups.filter("code_is_right")):
        text = f"The {row.size} code phases run the other way from those of the assistance"
        text += ", which fits the orbits." if row.confirmed else f"; one of the two is reversed. {NO_ORBITS}"
        yield found(row, text, Side.HANDSET if row.confirmed else Side.UNKNOWN, MEASUREMENT)


@rule(Severity.ERROR, Side.HANDSET, MEASUREMENT.gps)
def code_phase_scale(frames: EvidenceFrames) -> Iterator[Found]:
    """Measured code phases count 1024 chips to the millisecond in place of 1023, or lack their fraction of a chip.

    The first is found when the measurements fit far better after rescaling, in either direction. The second is found
    when four or more real ranges are all whole chips. Both put errors of up to 293 m into each range, so the server's
    position is typically 100 m off.

    What to do: Have the handset send whole chips from 0 to 1022, and the rest in 1024ths of a chip. A GANSS code phase
    is in steps of 2^-21 ms.
    """
    for row in frames.fitting_only_without(OF_SCALE).first_per("flow"):
        sent, due = (1024, 1023) if row.faults & Fault.STRETCHED else (1023, 1024)
        text = f"The code phases are {sent}/{due} of what they should be, as when 1024 chips and 1023 are mixed up."
        yield MEASUREMENT.finding(row, f"{text} Rescaled, {fit_of(row)}.")
    whole = frames.measurements("lacks_fraction").filter(pl.col("grade") >= Grade.UNIDENTIFIED)
    for row in worst_of_flows(whole, pl.col("size")):
        text = f"The code phases of {named(row.sats)} are all whole chips: the fraction was dropped."
        yield MEASUREMENT.finding(row, f"{text} Each range is up to 293 m off.")


@rule(Severity.WARNING, Side.HANDSET, MEASUREMENT.gps)
def measurement_doppler(frames: EvidenceFrames) -> Iterator[Found]:
    """Measured Doppler has the wrong sign or the wrong unit, or is the same for all satellites.

    It is compared with the orbits' Doppler at the recomputed position, allowing for the handset's oscillator and for
    200 km/h. A server that uses Doppler gets a wrong velocity, or rejects the measurements. It is a warning, because
    the position does not depend on it, and the standard gives the sign only for the assistance.

    What to do: Have the handset send Doppler as positive for an approaching satellite, in steps of 0.2 Hz for GPS and
    0.04 m/s for GANSS.
    """
    scaled = frames.measurements(pl.col("doppler_factor") != 1).filter(pl.col("grade") >= Grade.UNIDENTIFIED)
    # Without a position, acquisition assistance that fits the orbits stands in for them.
    negated = negated_dopplers(frames).matching(frames.acquisition_groups.filter(verdict=Doppler.RIGHT), "flow")
    wrong = Query.concat([scaled, negated.with_columns(predicted_hz="assisted_hz", doppler_factor=-1.0)])
    for row in worst_of_flows(wrong.drop_nulls("predicted_hz", "doppler_hz"), pl.col("predicted_hz").abs()):
        text = f"The Doppler {_what_is_wrong(row.doppler_factor, row.is_ganss)}: {row.sat} is measured at"
        text += f" {row.doppler_hz:+.0f} Hz, and its orbit gives {row.predicted_hz:+.0f} Hz."
        yield Found(row.message_worst, text, clause=MEASUREMENT.of(row.is_ganss))


def _what_is_wrong(factor: float, is_ganss: bool) -> str:
    if factor in (-1, 0):
        return "has the wrong sign" if factor else "is the same for all satellites"
    units = _GANSS_UNITS if is_ganss else _GPS_UNITS
    cause = next((f", as if {text}" for usual, text in units.items() if abs(abs(factor) / usual - 1) < 0.08), "")
    return f"is {factor:.2g} times what it should be{cause}"

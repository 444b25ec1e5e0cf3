"""Doppler and code phase that send a search, or a solution, the wrong way."""

from collections.abc import Iterator

import polars as pl

from rrlp_pcap.checks.evidence.acquisition import Doppler
from rrlp_pcap.checks.evidence.fixes import Grade, Hypothesis
from rrlp_pcap.checks.physics.frames import Frames, first_of_flows, worst_of_flows
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.checks.wording import fit_of, named, place_text, the_one
from rrlp_pcap.tables.frames import join, rows

_ASSISTANCE, _MEASUREMENT = "TS 44.031, A.4.2.4, Acquisition Assistance", "TS 44.031, A.3.2.5"
_UPSTREAM = ("reference-location", "satellite-id-offset")
_NO_ORBITS = "With orbits, from navigation data, it could be told which."


@rule(Severity.ERROR, Side.NETWORK, _ASSISTANCE, follows=_UPSTREAM)
def acquisition_doppler(frames: Frames) -> Iterator[Found]:
    """The Doppler in acquisition assistance has the wrong sign, or its window misses the satellite's.

    It is compared with the orbit's at the reference location, or at the recomputed position, with a margin of 15 Hz.
    With no orbits it is compared with the measurements, which shows a wrong sign but not whose.
    """
    verdict, apart_hz = pl.col("verdict"), (pl.col("doppler_hz") - pl.col("predicted_hz")).abs()
    misses = pl.col("doppler_is_out") & ((verdict == Doppler.WRONG) | (verdict == Doppler.ELSEWHERE))
    wrong = frames.acquisition.filter(misses | (verdict == Doppler.NEGATED))
    columns = ("message", "sat", "doppler_hz", "predicted_hz", "verdict", "lat_deg", "lon_deg")
    for row in rows(worst_of_flows(wrong, apart_hz, *columns)):
        example = (
            f"{row.sat} is sent with {'an unknown' if row.doppler_hz is None else format(row.doppler_hz, '+.0f')} Hz"
        )
        example += "" if row.predicted_hz is None else f", and its orbit gives {row.predicted_hz:+.0f} Hz"
        if row.verdict == Doppler.NEGATED:
            text = f"The Doppler has the wrong sign; it is positive when the satellite approaches. {example}."
        else:
            text = f"The Doppler window misses {named(row.sats)}. {example}."
        if row.verdict == Doppler.ELSEWHERE:
            text += f" The Doppler is that of {place_text(row.lat_deg, row.lon_deg)}."
        yield Found(row.worst_message, text, the_one(row.sats))

    negated = _without_orbits(frames, frames.measurements.filter("doppler_negated").drop_nulls("assisted_hz"))
    for row in rows(
        worst_of_flows(negated, pl.col("assisted_hz").abs(), "message", "sat", "assisted_hz", "doppler_hz")
    ):
        text = f"The Doppler has the wrong sign, in the assistance or in the measurements: {row.sat} is sent with"
        text += f" {row.assisted_hz:+.0f} Hz, and measured at {row.doppler_hz:+.0f} Hz. {_NO_ORBITS}"
        yield Found(row.worst_message, text, side=Side.UNKNOWN)


@rule(Severity.ERROR, Side.NETWORK, _ASSISTANCE, follows=(*_UPSTREAM, "code-phase-reversed"))
def acquisition_code_phase(frames: Frames) -> Iterator[Found]:
    """The code phase in GPS acquisition assistance is not the orbit's.

    It is further from it than twice its search window and 3 chips, after taking off what is common to the message.
    """
    wrong = frames.acquisition.filter("code_is_out", ~pl.col("is_reversed"))
    for row in rows(worst_of_flows(wrong, "search_window_chips", "search_window_chips")):
        text = f"The code phase of {named(row.sats)} is far outside its search window"
        yield Found(row.message, f"{text}, of up to ±{row.search_window_chips:.0f} chips.", the_one(row.sats))


@rule(Severity.ERROR, Side.HANDSET, _MEASUREMENT)
def code_phase_reversed(frames: Frames) -> Iterator[Found]:
    """Code phases fall as the pseudorange rises, where they should rise with it.

    Measurements give a position only when reversed, or acquisition assistance (the network's fault) fits the orbits
    only so. With no orbits the two are compared with each other, which does not show whose is wrong.
    """
    wrong_way = "The code phases run the wrong way. As 1023 chips less each,"
    for row in rows(first_of_flows(frames.sets.filter(hypothesis=Hypothesis.REVERSED))):
        yield Found(row.message, f"{wrong_way} {fit_of(row)}, at {place_text(row.lat_deg, row.lon_deg)}.")
    for row in rows(first_of_flows(frames.acquisition_groups.filter("is_reversed"))):
        yield Found(row.message, f"{wrong_way} all {row.size} fit the orbits.", side=Side.NETWORK, clause=_ASSISTANCE)
    for row in rows(first_of_flows(_without_orbits(frames, frames.sets.filter("code_reversed")))):
        text = f"The {row.size} code phases run the other way from those of the assistance; one of the two is reversed."
        yield Found(row.message, f"{text} {_NO_ORBITS}", side=Side.UNKNOWN)


@rule(Severity.WARNING, Side.HANDSET, _MEASUREMENT)
def measurement_doppler(frames: Frames) -> Iterator[Found]:
    """Measured Doppler fits the orbits only with the other sign.

    It is a warning, because the standard gives the sign only for the assistance: positive when approaching.
    """
    wrong = frames.measurements.filter("fits_orbits_negated", pl.col("grade") >= Grade.UNIDENTIFIED).drop_nulls(
        "predicted_hz"
    )
    for row in rows(
        worst_of_flows(wrong, pl.col("predicted_hz").abs(), "message", "sat", "doppler_hz", "predicted_hz")
    ):
        text = f"The Doppler has the wrong sign: {row.sat} is measured at {row.doppler_hz:+.0f} Hz,"
        yield Found(row.worst_message, f"{text} and its orbit gives {row.predicted_hz:+.0f} Hz.")


def _without_orbits(frames: Frames, frame: pl.DataFrame) -> pl.DataFrame:
    """Leave out the flows whose acquisition assistance the orbits have already shown to be wrong."""
    is_wrong = (pl.col("verdict") != Doppler.UNTESTED) & (pl.col("verdict") != Doppler.RIGHT) | pl.col("is_reversed")
    return join(frame, frames.acquisition_groups.filter(is_wrong), "flow", "anti") if len(frame) else frame


RULES = (acquisition_doppler, acquisition_code_phase, code_phase_reversed, measurement_doppler)

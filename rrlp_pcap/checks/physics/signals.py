"""Doppler and code phase that send a search, or a solution, the wrong way."""

from collections.abc import Iterator

import numpy as np

from rrlp_pcap.arrays import Mask
from rrlp_pcap.checks.evidence import Evidence
from rrlp_pcap.checks.evidence.acquisition import Doppler
from rrlp_pcap.checks.evidence.echoes import fits_doppler
from rrlp_pcap.checks.evidence.fixes import Grade, Supposed
from rrlp_pcap.checks.physics.telling import by_flow, first_in_each_flow, fit_of, named, place_texts, the_one
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.gnss.satellites import L1_WAVELENGTH_M, wavelength_m

_ASSISTANCE, _MEASUREMENT = "TS 44.031, A.4.2.4, Acquisition Assistance", "TS 44.031, A.3.2.5"
_UPSTREAM = ("reference-location", "satellite-id-offset")
_NO_ORBITS = "With orbits, from navigation data, it could be told which."


@rule(Severity.ERROR, Side.NETWORK, _ASSISTANCE, follows=_UPSTREAM)
def acquisition_doppler(evidence: Evidence) -> Iterator[Found]:
    """The Doppler in acquisition assistance has the wrong sign, or its window misses the satellite's.

    It is compared with the orbit's at the reference location, or at our fix, with a margin of 15 Hz. With no orbits it
    is compared with the measurements, which shows a wrong sign but not whose.
    """
    acquisition, compared = evidence.acquisition, evidence.acquisition_compared
    values, verdict = acquisition.values, compared.verdict[acquisition.groups.owner]
    predicted_hz = compared.predicted_m_s / wavelength_m(values["signal"])
    apart_hz = np.nan_to_num(np.abs(values["doppler_hz"] - predicted_hz)).tolist()
    wrong = compared.doppler_is_out & np.isin(verdict, (Doppler.WRONG, Doppler.ELSEWHERE)) | (
        verdict == Doppler.NEGATED
    )
    for rows in by_flow(evidence, values["message"], wrong):
        worst, sats = max(rows, key=apart_hz.__getitem__), values["sat"][rows].tolist()
        example = f"{values['sat'][worst]} is sent with {values['doppler_hz'][worst]:+.0f} Hz"
        example += "" if np.isnan(predicted_hz[worst]) else f", and its orbit gives {predicted_hz[worst]:+.0f} Hz"
        if verdict[worst] == Doppler.NEGATED:
            text = f"The Doppler has the wrong sign; it is positive when the satellite approaches. {example}."
        else:
            text = f"The Doppler window misses {named(sats)}. {example}."
        if verdict[worst] == Doppler.ELSEWHERE:
            text += f" The Doppler is that of {place_texts(compared.place[[acquisition.groups.owner[worst]]])[0]}."
        yield Found(values["message"][worst], text, the_one(sats))
    sets, assisted_hz = evidence.sets, evidence.against_acquisition["assisted_doppler_hz"]
    negated = evidence.echoes.doppler_negated & ~_was_tested(evidence)
    for rows in by_flow(evidence, sets.values["message"], negated[sets.groups.owner] & ~np.isnan(assisted_hz)):
        row = max(rows, key=lambda each: abs(assisted_hz[each]))
        sat, measured_hz = sets.values["sat"][row], sets.values["doppler_hz"][row]
        text = f"The Doppler has the wrong sign, in the assistance or in the measurements: {sat} is sent with"
        text += f" {assisted_hz[row]:+.0f} Hz, and measured at {measured_hz:+.0f} Hz. {_NO_ORBITS}"
        yield Found(sets.values["message"][row], text, side=Side.UNKNOWN)


@rule(Severity.ERROR, Side.NETWORK, _ASSISTANCE, follows=(*_UPSTREAM, "code-phase-reversed"))
def acquisition_code_phase(evidence: Evidence) -> Iterator[Found]:
    """The code phase in GPS acquisition assistance is not the orbit's.

    It is further from it than twice its search window and 3 chips, after taking off what is common to the message.
    """
    values = evidence.acquisition.values
    wrong = (
        evidence.acquisition_compared.code_is_out & ~_assisted_in_reverse(evidence)[evidence.acquisition.groups.owner]
    )
    for rows in by_flow(evidence, values["message"], wrong):
        sats, widest = values["sat"][rows].tolist(), values["search_window_chips"][rows].max()
        text = f"The code phase of {named(sats)} is far outside its search window, of up to ±{widest:.0f} chips."
        yield Found(values["message"][rows[0]], text, the_one(sats))


@rule(Severity.ERROR, Side.HANDSET, _MEASUREMENT)
def code_phase_reversed(evidence: Evidence) -> Iterator[Found]:
    """Code phases fall as the pseudorange rises, where they should rise with it.

    Measurements give a position only when reversed, or acquisition assistance (the network's fault) fits the orbits
    only so. With no orbits the two are compared with each other, which does not show whose is wrong.
    """
    sets, fixes, acquisition = evidence.sets, evidence.fixes, evidence.acquisition
    rows = first_in_each_flow(evidence, sets.message, fixes.supposes(Supposed.REVERSED))
    wrong_way = "The code phases run the wrong way. As 1023 chips less each,"
    for row, place in zip(rows, place_texts(fixes.sets["xyz"][rows]), strict=True):
        yield Found(sets.message[row], f"{wrong_way} {fit_of(evidence, row)}, at {place}.")
    for group in first_in_each_flow(evidence, acquisition.message, _assisted_in_reverse(evidence)):
        text = f"{wrong_way} all {acquisition.groups.sizes[group]} fit the orbits."
        yield Found(acquisition.message[group], text, side=Side.NETWORK, clause=_ASSISTANCE)
    for row in first_in_each_flow(evidence, sets.message, evidence.echoes.code_reversed & ~_was_tested(evidence)):
        text = f"The {sets.groups.sizes[row]} code phases run the other way from those of the assistance; one of the"
        yield Found(sets.message[row], f"{text} two is reversed. {_NO_ORBITS}", side=Side.UNKNOWN)


@rule(Severity.WARNING, Side.HANDSET, _MEASUREMENT)
def measurement_doppler(evidence: Evidence) -> Iterator[Found]:
    """Measured Doppler fits the orbits only with the other sign.

    It is a warning, because the standard gives the sign only for the assistance: positive when approaching.
    """
    sets, fixes, measured_hz = evidence.sets, evidence.fixes, evidence.sets.values["doppler_hz"]
    predicted_hz = -fixes.rows["range_rate_m_s"] / L1_WAVELENGTH_M
    as_sent, negated = (fits_doppler(sets.groups, sign * measured_hz - predicted_hz) for sign in (1, -1))
    wrong = (negated & ~as_sent & (fixes.grade >= Grade.UNTOLD))[sets.groups.owner] & ~np.isnan(predicted_hz)
    for rows in by_flow(evidence, sets.values["message"], wrong):
        row = max(rows, key=lambda each: abs(predicted_hz[each]))
        text = f"The Doppler has the wrong sign: {sets.values['sat'][row]} is measured at {measured_hz[row]:+.0f} Hz,"
        yield Found(sets.values["message"][row], f"{text} and its orbit gives {predicted_hz[row]:+.0f} Hz.")


def _assisted_in_reverse(evidence: Evidence) -> Mask:
    groups, compared = evidence.acquisition.groups, evidence.acquisition_compared
    return (groups.sum(compared.code_is_out) >= 2) & (groups.sum(compared.reversed_code_is_out) == 0)


def _was_tested(evidence: Evidence) -> Mask:
    """For each set, whether its flow's acquisition assistance was found wrong by the orbits."""
    flow, verdict = evidence.story.messages.flow, evidence.acquisition_compared.verdict
    wrong = ((verdict != Doppler.UNTESTED) & (verdict != Doppler.RIGHT)) | _assisted_in_reverse(evidence)
    return np.isin(flow[evidence.sets.message - 1], flow[evidence.acquisition.message[wrong] - 1])


RULES = (acquisition_doppler, acquisition_code_phase, code_phase_reversed, measurement_doppler)

"""Measurements compared with the acquisition assistance that they answer, and with the Doppler of the orbits."""

from typing import NamedTuple

import numpy as np

from rrlp_pcap.arrays import Floats, Mask
from rrlp_pcap.checks.evidence.sets import Sets
from rrlp_pcap.gnss.groups import Groups
from rrlp_pcap.tables.frames import Values

MOTION_HZ = 300.0  # what 200 km/h can add to a Doppler
_FEWEST = 4
_MOTION_CHIPS, _WIDEST_CHIPS = 16, 64


class AcquisitionFit(NamedTuple):
    """For each set, whether it fits its acquisition assistance only after this change."""

    doppler_negated: Mask
    code_reversed: Mask
    misnumbered: Mask


def acquisition_fit(sets: Sets, as_sent: Values, unsolved: Mask) -> AcquisitionFit:
    """Compare the `unsolved` sets, which no orbits could judge, with their acquisition assistance."""
    groups, measured_hz = sets.groups, sets.values["doppler_hz"]

    def doppler_fits(assisted: Values, sign: int = 1) -> Mask:
        return fits_doppler(groups, sign * measured_hz - assisted["assisted_doppler_hz"])

    def code_fits(assisted: Values) -> Mask:
        is_narrow = assisted["code_window_chips"] <= _WIDEST_CHIPS
        return mostly_within(groups, np.where(is_narrow, code_share(assisted), np.nan))

    unsolved = unsolved & (groups.sum(~np.isnan(as_sent["assisted_doppler_hz"])) > 0)
    if not unsolved.any():
        return AcquisitionFit(unsolved, unsolved, unsolved)
    other_doppler, other_code = unsolved & ~doppler_fits(as_sent), unsolved & ~code_fits(as_sent)
    return AcquisitionFit(
        other_doppler & doppler_fits(as_sent, -1),
        other_code & ~other_doppler & code_fits(sets.against_acquisition(sign=-1)),
        other_doppler & doppler_fits(sets.against_acquisition(shift=-1)),
    )


def doppler_factor(sets: Sets, predicted_hz: Floats) -> Floats:
    """For each row, the factor by which the Doppler measured on its system is the predicted one.

    It is 1 where they agree, and NaN where that cannot be told or no factor fits.
    """
    measured_hz, signals = sets.values["doppler_hz"], sets.signals
    factor = np.where(fits_doppler(signals, measured_hz - predicted_hz), 1.0, np.nan)
    is_known = ~np.isnan(measured_hz - predicted_hz) & np.isnan(factor)[signals.owner]
    some, measured_hz, predicted_hz = signals.of_rows(is_known), measured_hz[is_known], predicted_hz[is_known]
    measured_part, predicted_part = (each - some.mean(each)[some.owner] for each in (measured_hz, predicted_hz))
    slope = some.sum(measured_part * predicted_part) / some.sum(predicted_part**2)
    is_negated = fits_doppler(some, -measured_hz - predicted_hz)
    # A fast handset also changes the slope a little, but a wrong unit changes it by half or more.
    is_scaled = fits_doppler(some, measured_hz / slope[some.owner] - predicted_hz) & (np.abs(slope - 1) > 0.4)
    is_constant = (some.sum(np.abs(measured_part)) < 1e-6) & (some.sizes >= _FEWEST)
    return np.select([is_negated, is_constant, is_scaled], [-1, 0, slope], factor)[signals.owner]


def fits_doppler(groups: Groups, apart_hz: Floats) -> Mask:
    """Whether the differences are only the handset's oscillator, which is common to a set, and its motion."""
    return mostly_within(groups, doppler_share(groups, apart_hz))


def doppler_share(groups: Groups, apart_hz: Floats) -> Floats:
    """Each difference of Doppler, less the common part, as a share of what the handset's motion can cause."""
    return np.abs(apart_hz - groups.median(apart_hz)[groups.owner]) / MOTION_HZ


def code_share(assisted: Values) -> Floats:
    """Each difference of code phase, as a share of what the search window allows."""
    return np.abs(assisted["code_offset_chips"]) / (2 * assisted["code_window_chips"] + _MOTION_CHIPS)


def mostly_within(groups: Groups, share_of_allowed: Floats) -> Mask:
    inside = groups.sum(share_of_allowed <= 1)
    return (inside >= _FEWEST) & (inside > 4 * groups.sum(share_of_allowed > 1))

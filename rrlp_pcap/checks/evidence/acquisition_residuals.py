"""Measurements beside the acquisition assistance that they answer, for the sets that no orbit can speak for."""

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
    """For each set, whether it fits its acquisition assistance only so changed."""

    doppler_negated: Mask
    code_reversed: Mask
    misnumbered: Mask


def acquisition_fit(sets: Sets, as_sent: Values, open_: Mask) -> AcquisitionFit:
    groups, measured_hz = sets.groups, sets.values["doppler_hz"]

    def doppler_fits(assisted: Values, sign: int = 1) -> Mask:
        return fits_doppler(groups, sign * measured_hz - assisted["assisted_doppler_hz"])

    def code_fits(assisted: Values) -> Mask:
        window = np.where(assisted["code_window_chips"] <= _WIDEST_CHIPS, assisted["code_window_chips"], np.nan)
        return _fits(groups, np.abs(assisted["code_offset_chips"]) / (2 * window + _MOTION_CHIPS))

    other_doppler, other_code = open_ & ~doppler_fits(as_sent), open_ & ~code_fits(as_sent)
    if not (other_doppler | other_code).any():
        return AcquisitionFit(other_doppler, other_doppler, other_doppler)
    return AcquisitionFit(
        other_doppler & doppler_fits(as_sent, -1),
        other_code & ~other_doppler & code_fits(sets.against_acquisition(sign=-1)),
        other_doppler & doppler_fits(sets.against_acquisition(shift=-1)),
    )


def fits_doppler(groups: Groups, apart_hz: Floats) -> Mask:
    """Whether the differences are only the handset's oscillator, which is common to a set, and its motion."""
    return _fits(groups, np.abs(apart_hz - groups.median(apart_hz)[groups.owner]) / MOTION_HZ)


def _fits(groups: Groups, share_of_allowed: Floats) -> Mask:
    inside = groups.sum(share_of_allowed <= 1)
    return (inside >= _FEWEST) & (inside > 4 * groups.sum(share_of_allowed > 1))

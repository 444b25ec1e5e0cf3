"""Finds the ephemerides that both the measurements and the acquisition assistance show to be wrong.

Where ranges do not fit, either the handset or the ephemeris is wrong. The acquisition assistance decides. If it agrees
with the measurements, and disagrees with the ephemeris in the same way as they do, the ephemeris is wrong.
"""

from typing import NamedTuple

import numpy as np

from rrlp_pcap.arrays import Floats, Ints, Mask, pick, pick_rows
from rrlp_pcap.checks.evidence.acquisition import Acquisition, Comparison, Doppler
from rrlp_pcap.checks.evidence.acquisition_residuals import MOTION_HZ, code_share, doppler_share, mostly_within
from rrlp_pcap.checks.evidence.fixes import USUAL_RMS_M, Fixes
from rrlp_pcap.checks.evidence.grading import Grade
from rrlp_pcap.checks.evidence.hypotheses import OF_NUMBERS, OF_SCALE, OF_TIME, Fault, has
from rrlp_pcap.checks.evidence.sets import WHOLE_CHIP_NOISE_M, Sets
from rrlp_pcap.gnss.ranging import Linearised
from rrlp_pcap.gnss.satellites import L1_WAVELENGTH_M
from rrlp_pcap.gnss.sight import MILLISECOND_M
from rrlp_pcap.tables.frames import Values, take

_CONVINCING = 2 * np.log(1000)  # a thousand times as probable
_COARSE_S = 4.0
_EXACT = 1e6  # the weight of a time that is not solved for
_MOST_VARIANCE = 2.5  # of the difference between measurements and assistance, over that of rounding to a chip


class Refuted(NamedTuple):
    """The rows of the measurements whose ephemeris is wrong, and the rows of the assistance that this excuses.

    For the `undecided` measurements, either the ephemeris or the reference location is wrong.
    """

    measurements: Mask
    undecided: Mask
    acquisition: Mask


def refuted_ephemerides(
    sets: Sets, fixes: Fixes, acquisition: Acquisition, compared: Comparison, assisted: Values, captured_s: Floats
) -> Refuted:
    """Find the wrong ephemerides.

    `assisted` is `Sets.against_acquisition()`, and `captured_s` each set's capture time.
    """
    owner, excused = sets.groups.owner, np.zeros(len(acquisition.sat), bool)
    # Ephemerides with a wrong reference time fit well, but at a time that neither the handset nor the capture shows.
    is_mistimed = np.abs(fixes.time_s - captured_s) > np.abs(sets.time_s - captured_s) + _COARSE_S
    troubled = (fixes.is_troubled | is_mistimed) & (fixes.spare_as_sent >= 0)
    if not (troubled.any() and len(excused)):
        return Refuted(np.zeros(len(owner), bool), np.zeros(len(owner), bool), excused)
    row, _ = sets.assistance()
    is_changed = has(fixes.faults, OF_NUMBERS | OF_SCALE | OF_TIME | Fault.REVERSED)[sets.signals.owner]
    row[~troubled[owner] | is_changed | (fixes.orbit < 0)] = -1
    group = pick_rows(acquisition.groups.owner, row)
    is_plain = (compared.verdict <= Doppler.RIGHT) & (compared.factor == 1)
    row[pick(is_plain, group) != 1] = -1

    has_no_fit = (fixes.grade <= Grade.WEAK)[owner]
    is_left_out = (
        fixes.rows["excluded"] | fixes.rows["suspected"] | has(fixes.faults, Fault.UNUSABLE)[sets.signals.owner]
    )
    doppler = doppler_share(sets.groups, sets.values["doppler_hz"] - assisted["assisted_doppler_hz"])
    share = np.fmax(doppler, code_share(assisted))
    agrees = (share <= 1) & mostly_within(sets.groups, share)[owner] & (row >= 0)

    # An error of many kilometres shows in the windows of the assistance.
    far_m_s = np.abs(acquisition.values["doppler_m_s"] - compared.predicted.doppler_m_s)
    is_far = pick(far_m_s, row) > 2 * MOTION_HZ * L1_WAVELENGTH_M
    is_out = pick(compared.doppler_is_out | compared.code_is_out, row) == 1
    asked = np.isin(np.arange(acquisition.groups.count), group[agrees & has_no_fit])
    could_be_placed = pick(acquisition.could_be_placed(asked), group) == 1
    fits_nowhere = pick(compared.verdict, group) == Doppler.UNTESTED
    is_inconsistent = (fixes.grade == Grade.INCONSISTENT)[owner]
    refuted = (is_left_out | is_inconsistent) & is_out
    refuted |= has_no_fit & could_be_placed & (fits_nowhere | is_far)
    refuted &= agrees

    # A smaller one shows as the same pattern in the code phases of both.
    misfit_m = pick(acquisition.values["code_phase_ms"] * MILLISECOND_M - compared.predicted.pseudorange_m, row)
    fits_well = ~(fixes.sets["residual_rms_m"] > USUAL_RMS_M)
    rest_fits = ~has_no_fit & (fits_well & (sets.groups.sum(is_left_out) > 0))[owner]
    refuted |= _share_a_pattern(sets, fixes, misfit_m)[owner] & (row >= 0) & (is_left_out | ~rest_fits)

    undecided = has_no_fit & agrees & is_out & (sets.groups.sum(refuted) == 0)[owner]

    # Once one ephemeris of a system is wrong, only those that the solution confirms can speak against the assistance.
    excused = np.isin(acquisition.groups.owner, group[refuted | undecided])
    excused[row[(row >= 0) & rest_fits & ~is_left_out]] = False
    return Refuted(refuted, undecided, excused)


def _share_a_pattern(sets: Sets, fixes: Fixes, assisted_misfit_m: Floats) -> Mask:
    """For each set, whether the assisted code phases miss the orbits' by what the measured ones do.

    What a change of place or of clock can explain is taken out of both. The assistance is rounded to a chip, and the
    test is whether it lies that near to the measurements rather than to the orbits.
    """
    rows: Ints = np.flatnonzero(~np.isnan(assisted_misfit_m + fixes.rows["residual_m"]))
    groups, signals, seen = sets.groups.of_rows(rows), sets.signals.of_rows(rows), take(fixes.rows, rows)
    measured_m = seen["residual_m"] + seen["range_rate_m_s"] * fixes.sets["offset_s"][groups.owner]
    azimuth, elevation = np.radians(seen["azimuth_deg"]), np.radians(seen["elevation_deg"])
    towards = np.column_stack([np.sin(azimuth), np.cos(azimuth), np.tan(elevation)]) * np.cos(elevation)[:, None]
    weight = np.full(len(rows), 1 / WHOLE_CHIP_NOISE_M)
    model = Linearised(groups, signals, towards, seen["range_rate_m_s"], measured_m, weight)
    apart_m = signals.centred(assisted_misfit_m[rows] - measured_m, MILLISECOND_M)
    share = np.zeros(groups.count, bool)
    # A fault in the orbits can look like a wrong time, so the test is made with the reported time and with a free one.
    for time_weight, spare in ((_EXACT, model.spare()), (0.0, model.spare() - 1)):
        fit = model.for_place_and_time(np.full(groups.count, time_weight))
        from_measured, from_orbits = (
            groups.sum(fit.residuals(model.weighted(each)) ** 2) for each in (apart_m, apart_m + measured_m)
        )
        is_near = (spare > 0) & (from_measured <= _MOST_VARIANCE * spare + 3)
        share |= is_near & (from_orbits - from_measured > _CONVINCING)
    return share

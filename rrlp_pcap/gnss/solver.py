"""Positions from code phases modulo a millisecond and a time that may be seconds off, for many sets at once.

Each pass predicts the pseudoranges from the place and time so far, and takes the whole milliseconds that bring the
measurements nearest to them. That works from about 100 km and two minutes away.
"""

from typing import NamedTuple

import numpy as np

from rrlp_pcap.arrays import Array, Floats, Mask
from rrlp_pcap.gnss import atmosphere
from rrlp_pcap.gnss.constellation import Orbits
from rrlp_pcap.gnss.geodesy import sky_angles
from rrlp_pcap.gnss.groups import Groups, LeastSquares
from rrlp_pcap.gnss.raim import UNKNOWNS, Linearised, explain
from rrlp_pcap.gnss.sight import MILLISECOND_M, Sight, Sites, length, sight, transmitting

Columns = dict[str, Array]

_MOST_PASSES = 5
_SETTLED_M, _SETTLED_S = 200.0, 0.3  # a last step below these leaves millimetres of curvature
_HOPELESS_RMS_M, _HOPELESS_HEIGHT_M, _HOPELESS_S = 3e3, 5e4, 300.0
# The 1σ errors that remain after the models, at the zenith: of orbit and clock, and of the air.
_SATELLITE_ERROR_M, _AIR_ERROR_M = 1.0, 0.5
_GOOD_TIME_S, _EXACT_TIME_S = 0.01, 1e-6  # a receiver lets its clock drift by milliseconds
_ELLIPSE_68 = np.sqrt(-2 * np.log(1 - 0.68))


class Observed(NamedTuple):
    """Rows of measurements, each with its orbit, in `sets`. `dgps_m` is NaN where there is no correction.

    `time_s` and `ionosphere` are of the sets; the latter is NaN where there is no model.
    """

    sets: Groups
    orbits: Orbits
    code_m: Floats
    noise_m: Floats
    dgps_m: Floats
    time_s: Floats
    ionosphere: Floats

    def only(self, chosen: Mask) -> tuple["Observed", Array]:
        sets, rows = self.sets.only(chosen)
        by_row = (column[rows] for column in (self.code_m, self.noise_m, self.dgps_m))
        return Observed(sets, self.orbits[rows], *by_row, self.time_s[chosen], self.ionosphere[chosen]), rows  # type: ignore[call-arg]


class Fit(NamedTuple):
    """Columns for the sets and for the rows, named as in `solutions` and `residuals` where those have them."""

    sets: Columns
    rows: Columns

    def only(self, sets: Array, rows: Array) -> "Fit":
        return Fit(
            *({name: each[kept] for name, each in part.items()} for part, kept in zip(self, (sets, rows), strict=True))
        )

    def put(self, sets: Array, rows: Array, other: "Fit") -> None:
        for ours, theirs, where in ((self.sets, other.sets, sets), (self.rows, other.rows, rows)):
            for name, column in theirs.items():
                ours[name][where] = column


def solve(observed: Observed, start: Floats, with_pairs: bool = False) -> Fit:
    """Every set needs four rows. Its `settled` says whether the passes came to rest, not whether the fit is good.

    `with_pairs` looks for two faulty satellites as well as for one.
    """
    fit = _pass(observed, start, np.zeros(len(start)), with_pairs)
    for _ in range(_MOST_PASSES - 1):
        sets = fit.sets
        hopeful = (np.nan_to_num(sets["residual_rms_m"]) < _HOPELESS_RMS_M) & (np.abs(sets["offset_s"]) < _HOPELESS_S)
        going = ~sets["settled"] & hopeful & (np.abs(sets["height_m"]) < _HOPELESS_HEIGHT_M)
        if not going.any():
            break
        rest, rows = observed.only(going)
        fit.put(going, rows, _pass(rest, sets["xyz"][going], sets["offset_s"][going], with_pairs))
    return fit


def _pass(observed: Observed, place: Floats, offset_s: Floats, with_pairs: bool) -> Fit:
    sets, owner, sites = observed.sets, observed.sets.owner, Sites(place)
    seen = sight(transmitting(observed.orbits, (observed.time_s + offset_s)[owner]), sites, owner)
    slant = atmosphere.slant_factor(seen.towards[:, 2])
    rows = _delays(observed, sites, seen, slant)
    delay_m = np.nan_to_num(rows["ionosphere_m"]) + np.nan_to_num(rows["troposphere_m"]) - np.nan_to_num(rows["dgps_m"])
    modelled_m = seen.pseudorange_m + delay_m
    misfit_m = sets.centred(observed.code_m - modelled_m, MILLISECOND_M)
    weight = (observed.noise_m**2 + _SATELLITE_ERROR_M**2 + (_AIR_ERROR_M * slant) ** 2) ** -0.5

    rate = seen.range_rate_m_s
    model = Linearised(sets, seen.towards, rate, misfit_m + rate * offset_s[owner], weight)
    found = explain(model, with_pairs)
    used = ~found.excluded
    weighted = _least_squares(model._replace(weight=weight * used), ~found.time_is_wrong / _GOOD_TIME_S)
    step = weighted.solution(model.misfit_m * weight * used)
    clock_m, new_offset_s = step[:, 3], step[:, 4]
    moved_m = np.einsum("ij,ij->i", seen.towards, step[owner, :3])
    residual_m = model.misfit_m + moved_m - clock_m[owner] - rate * new_offset_s[owner]

    solved, count = Sites(sites.moved(step[:, :3])), sets.sum(used)
    spare = count - UNKNOWNS - found.time_is_wrong
    scale = np.maximum(sets.sum((residual_m * weight * used) ** 2) / np.maximum(spare, 1), 1)
    geometry = _least_squares(model._replace(weight=used.astype(float)), ~found.time_is_wrong / _EXACT_TIME_S)
    variances = geometry.covariance.diagonal(axis1=1, axis2=2)
    by_set = {
        "xyz": solved.xyz,
        "lat_deg": solved.lat_deg,
        "lon_deg": solved.lon_deg,
        "height_m": solved.height_m,
        "offset_s": new_offset_s,
        "time_is_wrong": found.time_is_wrong,
        "settled": (length(step[:, :3]) < _SETTLED_M) & (np.abs(new_offset_s - offset_s) < _SETTLED_S),
        "sats": count,
        "spare": spare,
        "residual_rms_m": np.where(spare > 0, np.sqrt(sets.sum(residual_m**2 * used) / count), np.nan),
        "hdop": np.sqrt(np.abs(variances[:, :2].sum(axis=1))),
        "vdop": np.sqrt(np.abs(variances[:, 2])),
        "pdop": np.sqrt(np.abs(variances[:, :3].sum(axis=1))),
    }
    rows |= {
        "used": used,
        "excluded": found.excluded,
        "suspected": found.suspected,
        "rival_fault_m": found.rival_fault_m,
        "residual_m": residual_m,
        "pseudorange_m": modelled_m + misfit_m - clock_m[owner],
        "range_rate_m_s": rate,
    }
    return Fit(by_set | _ellipse(weighted.covariance * scale[:, None, None]), rows)


def _delays(observed: Observed, sites: Sites, seen: Sight, slant: Floats) -> Columns:
    owner, corrected = observed.sets.owner, ~np.isnan(observed.dgps_m)
    azimuth_deg, elevation_deg = sky_angles(seen.towards)
    ionosphere_m = atmosphere.ionosphere_m(
        observed.ionosphere[owner],
        *(sites.lat_deg[owner], sites.lon_deg[owner], azimuth_deg, elevation_deg, observed.time_s[owner]),
    )
    troposphere_m = atmosphere.zenith_troposphere_m(sites.lat_deg, sites.height_m)[owner] * slant
    return {
        "azimuth_deg": azimuth_deg,
        "elevation_deg": elevation_deg,
        "ionosphere_m": np.where(corrected, np.nan, ionosphere_m),
        "troposphere_m": np.where(corrected, np.nan, troposphere_m),
        "dgps_m": observed.dgps_m.copy(),
    }


def _least_squares(model: Linearised, time_weight: Floats) -> LeastSquares:
    """For place, clock and time, with the reported time as a further measurement of that weight."""
    prior = np.outer(time_weight, [0, 0, 0, 0, 1])
    return LeastSquares(model.groups, [*model.design(), model.range_rate_m_s * model.weight], prior)


def _ellipse(covariance: Floats) -> Columns:
    east, north, mixed = covariance[:, 0, 0], covariance[:, 1, 1], covariance[:, 0, 1]
    mean, spread = (east + north) / 2, np.hypot((north - east) / 2, mixed)
    return {
        "semi_major_m": _ELLIPSE_68 * np.sqrt(np.abs(mean + spread)),
        "semi_minor_m": _ELLIPSE_68 * np.sqrt(np.abs(mean - spread)),
        "orientation_deg": np.degrees(np.arctan2(2 * mixed, north - east) / 2) % 180,
    }

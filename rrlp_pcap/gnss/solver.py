"""Positions from code phases modulo a millisecond and a time that may be seconds off, for many sets at once.

Each pass predicts the pseudoranges from the place and time so far, and takes the whole milliseconds that bring the
measurements nearest to them. That works from about 100 km and two minutes away.
"""

from typing import NamedTuple

import numpy as np

from rrlp_pcap.arrays import Array, Floats, Ints, Mask
from rrlp_pcap.gnss import atmosphere
from rrlp_pcap.gnss.constellation import Orbits, State
from rrlp_pcap.gnss.geodesy import sky_angles
from rrlp_pcap.gnss.groups import Groups, LeastSquares, wrapped
from rrlp_pcap.gnss.raim import explain
from rrlp_pcap.gnss.ranging import Linearised, variance_factor
from rrlp_pcap.gnss.satellites import LIGHT_M_S, is_of
from rrlp_pcap.gnss.sight import MILLISECOND_M, Sight, Sites, length, sight, transmitting

Arrays = dict[str, Array]

_MOST_PASSES = 5
_SETTLED_M, _SETTLED_S = 200.0, 0.3  # a last step below these leaves millimetres of curvature
_STRAIGHT_S = 0.1  # for so long, a satellite's path is straight to 3 mm
_HOPELESS_RMS_M, _HOPELESS_HEIGHT_M, _HOPELESS_S = 2e4, 5e4, 300.0
# The 1σ errors that remain after the models: of orbit and clock, and of the air at the zenith. GLONASS has the poorer
# broadcast orbits, and a receiver delays each of its channels differently.
_SATELLITE_ERROR_M, _GLONASS_ERROR_M, _AIR_ERROR_M = 1.0, 3.0, 0.5
_GOOD_TIME_S, _EXACT_TIME_S = 0.01, 1e-6  # a receiver lets its clock drift by milliseconds
_ELLIPSE_68 = np.sqrt(-2 * np.log(1 - 0.68))
_LOW_SINE = 0.2
_CAUCHY = 0.7, 2.4  # the residuals, long and short, at which the weight halves
_ROBUST_STEPS, _ROBUST_SPARE = 4, 3


class Observed(NamedTuple):
    """Rows of measurements in `sets`. The rows in one of the `clocks` share a clock term.

    `satellites` are the `orbits` at `time_s`, from `transmitting`. `dispersion` is the signal's ionospheric delay over
    that of L1. `dgps_m` is NaN where there is no correction. A row that is not `trusted` only gets a residual.
    `ionosphere` has a model for each set, or NaN. `rows` and `orbit` are the caller's numbers for each measurement and
    its ephemeris.
    """

    sets: Groups
    clocks: Groups
    orbits: Orbits
    satellites: State
    ionosphere: Floats
    time_s: Floats
    code_m: Floats
    noise_m: Floats
    dispersion: Floats
    dgps_m: Floats
    trusted: Mask
    rows: Ints
    orbit: Ints

    def only(self, chosen: Mask) -> "Observed":
        if chosen.all():
            return self
        sets, rows = self.sets.only(chosen)
        first = sets, self.clocks.of_rows(rows), self.orbits[rows], self.satellites.only(rows), self.ionosphere[chosen]
        return Observed(*first, *(column[rows] for column in self[len(first) :]))  # type: ignore[index, arg-type]


class Fit(NamedTuple):
    """Columns for the sets and for the rows, named as in `solutions` and `residuals` where those have them."""

    sets: Arrays
    rows: Arrays


def solve(observed: Observed, start: Floats, thorough: bool = False) -> Fit:
    """Solve each set from its start. `thorough` looks for several faulty satellites, and not only for one.

    A set's `settled` says whether the passes came to rest. Its `support` is 2 ln of how much more probable its code
    phases are under the solution than as random numbers, so that different readings of a set can be compared.
    """
    fit = _pass(observed, start, np.zeros(len(start)), thorough)
    for _ in range(_MOST_PASSES - 1):
        sets = fit.sets
        hopeful = (np.nan_to_num(sets["residual_rms_m"]) < _HOPELESS_RMS_M) & (np.abs(sets["offset_s"]) < _HOPELESS_S)
        going = ~sets["settled"] & hopeful & (np.abs(sets["height_m"]) < _HOPELESS_HEIGHT_M)
        if not going.any():
            break
        again = _pass(observed.only(going), sets["xyz"][going], sets["offset_s"][going], thorough)
        for columns, newer, where in zip(fit, again, (going, going[observed.sets.owner]), strict=True):
            for name, column in newer.items():
                columns[name][where] = column
    return fit


def _pass(observed: Observed, place: Floats, offset_s: Floats, thorough: bool) -> Fit:
    sets, owner, sites = observed.sets, observed.sets.owner, Sites(place)
    seen = sight(_satellites_after(observed, offset_s[owner]), sites, owner)
    slant = atmosphere.slant_factor(seen.towards[:, 2])
    rows = _delays(observed, sites, seen, slant)
    delay_m = np.nan_to_num(rows["ionosphere_m"]) + np.nan_to_num(rows["troposphere_m"]) - np.nan_to_num(rows["dgps_m"])
    # The orbit's clock has the group delay of L1. That of another signal grows as the ionosphere's delay does.
    other_band = np.where(observed.dispersion > 1.1, observed.dispersion - 1, 0)
    modelled_m = seen.pseudorange_m + delay_m + other_band * LIGHT_M_S * observed.orbits.term("tgd_s")
    misfit_m = observed.clocks.centred(observed.code_m - modelled_m, MILLISECOND_M)
    satellite_m = np.where(is_of(observed.orbits.sat, "glonass"), _GLONASS_ERROR_M, _SATELLITE_ERROR_M)
    weight = (observed.noise_m**2 + satellite_m**2 + (_AIR_ERROR_M * slant) ** 2) ** -0.5

    rate = seen.range_rate_m_s
    model = Linearised(
        sets, observed.clocks, seen.towards, rate, misfit_m + rate * offset_s[owner], weight * observed.trusted
    )
    found = explain(model, thorough)
    by_chance = 2 * model.spare() * np.log(MILLISECOND_M / np.sqrt(2 * np.pi) / model.typical_noise_m())
    used = observed.trusted & ~found.excluded
    model = model._replace(weight=weight * used)
    spare = model.spare() - found.time_is_wrong
    step, covariance = _estimate(model, ~found.time_is_wrong / _GOOD_TIME_S, spare, sets.sum(found.excluded) > 0)
    unexplained_m = _unexplained_m(model, step)
    # A system that is left out whole has no clock term from the solution, and gets its own mean.
    clock_m = model._replace(weight=np.where(used, weight, 1e-9)).clock_terms(unexplained_m)
    residual_m = wrapped(unexplained_m - clock_m, MILLISECOND_M)

    solved, count = Sites(sites.moved(step[:, :3])), sets.sum(used)
    geometry = model._replace(weight=used.astype(float)).for_place_and_time(~found.time_is_wrong / _EXACT_TIME_S)
    variances = geometry.covariance.diagonal(axis1=1, axis2=2)
    by_set = {
        "xyz": solved.xyz,
        "lat_deg": solved.lat_deg,
        "lon_deg": solved.lon_deg,
        "height_m": solved.height_m,
        "offset_s": step[:, 3],
        "time_is_wrong": found.time_is_wrong,
        "settled": (length(step[:, :3]) < _SETTLED_M) & (np.abs(step[:, 3] - offset_s) < _SETTLED_S),
        "sats": count,
        "spare": spare,
        "support": by_chance - found.cost,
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
        "pseudorange_m": modelled_m + misfit_m - clock_m,
        "range_rate_m_s": rate,
    }
    return Fit(by_set | _ellipse(covariance), rows)


def _satellites_after(observed: Observed, offset_s: Floats) -> State:
    """Move the satellites on by the offset from the reported time. Only a large offset needs the orbit again."""
    position_m, velocity_m_s, clock_s = observed.satellites
    state = State(position_m + velocity_m_s * offset_s[:, None], velocity_m_s.copy(), clock_s.copy())
    if len(far := np.flatnonzero(np.abs(offset_s) > _STRAIGHT_S)):
        state.put(far, transmitting(observed.orbits[far], (observed.time_s + offset_s)[far]))
    return state


def _estimate(model: Linearised, time_weight: Floats, spare: Floats, has_fault: Mask) -> tuple[Floats, Floats]:
    """The step in east, north, up and time, and its covariance."""
    fit, step = _least_squares(model, time_weight)
    squares = model.groups.sum(model.weighted(_unexplained_m(model, step)) ** 2)
    factor = variance_factor(squares, spare, model.typical_noise_m(), has_fault)
    is_near = np.sqrt(factor) * model.typical_noise_m() < _SETTLED_M
    if (noisy := (squares > 2 * spare + 4) & (spare > 0) & is_near).any():
        some, _ = model.only(noisy)
        step[noisy] = _robust_step(some, time_weight[noisy], np.sqrt(factor[noisy]), spare[noisy] >= _ROBUST_SPARE)
    return step, fit.covariance * factor[:, None, None]


def _robust_step(model: Linearised, time_weight: Floats, scale: Floats, can_reweight: Mask) -> Floats:
    """Give the step for sets with multipath, whose noise is `scale` times that stated.

    Buildings hide low satellites first, so those lose weight. Then the rows are reweighted by Cauchy's function of
    their residuals. A reflection only lengthens a range, so a long range loses more weight than a short one.
    """
    owner, openness = model.groups.owner, np.sqrt(np.clip(model.towards[:, 2], _LOW_SINE, 1))
    model = current = model._replace(weight=model.weight * openness / model.groups.mean(openness)[owner])
    _, step = _least_squares(model, time_weight * scale)
    for _ in range(_ROBUST_STEPS):
        unexplained_m = _unexplained_m(model, step)
        residual = (unexplained_m - current.clock_terms(unexplained_m)) * model.weight * (can_reweight / scale)[owner]
        current = model._replace(weight=model.weight / np.hypot(1, residual / np.where(residual > 0, *_CAUCHY)))
        _, step = _least_squares(current, time_weight * scale)
    return step


def _least_squares(model: Linearised, time_weight: Floats) -> tuple[LeastSquares, Floats]:
    fit = model.for_place_and_time(time_weight)
    return fit, fit.solution(model.weighted(model.misfit_m))


def _unexplained_m(model: Linearised, step: Floats) -> Floats:
    """What is left of each misfit after the step: its residual and its clock term."""
    own = step[model.groups.owner]
    return model.misfit_m + np.einsum("ij,ij->i", model.towards, own[:, :3]) - model.range_rate_m_s * own[:, 3]


def _delays(observed: Observed, sites: Sites, seen: Sight, slant: Floats) -> Arrays:
    owner, corrected = observed.sets.owner, ~np.isnan(observed.dgps_m)
    azimuth_deg, elevation_deg = sky_angles(seen.towards)
    ionosphere_m = observed.dispersion * atmosphere.ionosphere_m(
        observed.ionosphere[owner],
        *(sites.lat_deg[owner], sites.lon_deg[owner], azimuth_deg, elevation_deg, observed.time_s),
    )
    troposphere_m = atmosphere.zenith_troposphere_m(sites.lat_deg, sites.height_m)[owner] * slant
    return {
        "azimuth_deg": azimuth_deg,
        "elevation_deg": elevation_deg,
        "ionosphere_m": np.where(corrected, np.nan, ionosphere_m),
        "troposphere_m": np.where(corrected, np.nan, troposphere_m),
        "dgps_m": observed.dgps_m.copy(),
    }


def _ellipse(covariance: Floats) -> Arrays:
    east, north, mixed = covariance[:, 0, 0], covariance[:, 1, 1], covariance[:, 0, 1]
    mean, spread = (east + north) / 2, np.hypot((north - east) / 2, mixed)
    return {
        "semi_major_m": _ELLIPSE_68 * np.sqrt(np.abs(mean + spread)),
        "semi_minor_m": _ELLIPSE_68 * np.sqrt(np.abs(mean - spread)),
        "orientation_deg": np.degrees(np.arctan2(2 * mixed, north - east) / 2) % 180,
    }

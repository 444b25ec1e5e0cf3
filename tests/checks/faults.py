"""Faults to plant in an attempt."""

from dataclasses import replace

from tests.support.attempts import CELL, SATELLITES, TOW_S, VISIBLE, Attempt
from tools.simulation import elements, sky

NO_ORBITS = ("navigationModel", "refLocation")
FEW = VISIBLE[:4]


def told_late(seconds, attempt=None):
    attempt = attempt or Attempt()
    return attempt.with_(
        elements.reference_time(TOW_S + seconds) | elements.acquisition(VISIBLE, CELL, TOW_S + seconds)
    )


def told_week(weeks, attempt=None):
    attempt = attempt or Attempt()
    attempt.told["gpsWeek"] += weeks
    return attempt


def with_utc_model(attempt=None, **changes):
    return (attempt or Attempt()).with_({"utcModel": elements.utc_model()["utcModel"] | changes})


def reported_late(seconds, attempt=None):
    attempt = attempt or Attempt()
    attempt.set["gpsTOW"] = (attempt.set["gpsTOW"] + round(1000 * seconds)) % 14_400_000
    return attempt


def ephemerides_aged(hours, attempt=None, **changes):
    attempt = (attempt or Attempt()).with_(
        elements.ephemeris([each.earlier(round(hours * 225) * 16) for each in VISIBLE])
    )
    for each in attempt.ephemerides:
        each["satStatus"][1].update(changes)
    return attempt


def first_ephemeris(attempt=None, **added):
    attempt = attempt or Attempt()
    for name, more in added.items():
        attempt.ephemerides[0]["satStatus"][1][name] += more
    return attempt


def with_almanac(attempt=None, first_m0=0):
    attempt = (attempt or Attempt()).with_(elements.almanac(SATELLITES))
    element = attempt.header["almanac"]["almanacList"][VISIBLE[0].prn - 1]
    element["almanacM0"] = (element["almanacM0"] + first_m0 + 2**23) % 2**24 - 2**23
    return attempt


def renumbered(what, attempt=None):
    attempt = attempt or Attempt()
    for each in attempt.header["almanac"]["almanacList"] if what == "almanac" else getattr(attempt, what):
        each["svid" if what == "acquisition" else "satelliteID"] += 1
    return attempt


def referred_to(place, attempt=None):
    return (attempt or Attempt()).with_(elements.reference_location(place))


def mirrored(attempt=None):
    return referred_to(replace(CELL, lon_deg=-CELL.lon_deg), attempt)


def assisted(attempt=None, rows=slice(None), **changes):
    attempt = attempt or Attempt()
    for each in attempt.acquisition[rows]:
        each.update({name: change(each[name]) for name, change in changes.items()})
    return attempt


def doppler_negated(attempt=None):
    return assisted(attempt, doppler0=lambda value: -value)


def measured_doppler(change, attempt=None):
    attempt = attempt or Attempt()
    for each in attempt.measured:
        each["doppler"] = change(each["doppler"])
    return attempt


def code_changed(change, attempt=None):
    """The change is of a code phase in 1024ths of a chip."""
    attempt = attempt or Attempt()
    for each in attempt.measured:
        changed = change(each["wholeChips"] * 1024 + each["fracChips"]) % (1023 * 1024)
        each["wholeChips"], each["fracChips"] = divmod(changed, 1024)
    return attempt


def code_reversed(attempt=None):
    return code_changed(lambda value: -value, attempt)


def all_ephemerides(**changes):
    attempt = Attempt()
    for each in attempt.ephemerides:
        each["satStatus"][1].update({name: change(each["satStatus"][1][name]) for name, change in changes.items()})
    return attempt


def with_augmentation_satellite():
    geostationary = replace(VISIBLE[0], prn=41, sqrt_a=round(6493.4 * 2**19), i0=0, toe_s=200_000)
    return Attempt().with_(elements.ephemeris([*VISIBLE, geostationary]))


def angles_rounded():
    """To the nearest step, where the standard wants the one below."""
    attempt = Attempt()
    for element, each in zip(attempt.acquisition, VISIBLE, strict=True):
        view = each.view(CELL, TOW_S)
        azimuth, elevation = round(view.azimuth_deg / 11.25) % 32, min(round(view.elevation_deg / 11.25), 7)
        element["addionalAngle"] = {"azimuth": azimuth, "elevation": elevation}
    return attempt


def off_by(*errors_m, satellites=VISIBLE):
    return Attempt(satellites, {each.prn: error for each, error in zip(satellites, errors_m, strict=False)})


def corrected(*errors_m, attempt=None):
    attempt = (attempt or Attempt()).with_(elements.corrections(VISIBLE, CELL, TOW_S))
    for each, error_m in zip(attempt.header["dgpsCorrections"]["satList"], errors_m, strict=False):
        each["pseudoRangeCor"] += round(error_m / 0.32)
    return attempt


def with_ionosphere(alfa0):
    attempt = Attempt()
    attempt.header["ionosphericModel"]["alfa0"] = sky.ALPHA[0] + alfa0
    return attempt

"""The simulated sky as RRLP elements, in the plain values that the encoder takes."""

import math
from collections.abc import Mapping
from random import Random
from typing import Any

from tools.simulation import sky
from tools.simulation.sky import Place, Satellite

Value = dict[str, Any]
_MS_M = sky.LIGHT_M_S / 1000


def shape(place: Place, uncertainty_m: float) -> bytes:
    """An ellipsoid point with altitude and uncertainty ellipsoid (TS 23.032), north of the equator."""
    horizontal = math.ceil(math.log(uncertainty_m / 10 + 1, 1.1))
    vertical = math.ceil(math.log(min(2 * uncertainty_m, 500) / 45 + 1, 1.025))
    point = int(place.lat_deg / 90 * 2**23).to_bytes(3) + int(place.lon_deg / 360 * 2**24).to_bytes(3, signed=True)
    return b"\x90" + point + round(place.height_m).to_bytes(2) + bytes([horizontal, horizontal, 0, vertical, 68])


def reference_time(tow_s: float) -> Value:
    return {"referenceTime": {"gpsTime": {"gpsTOW23b": round(tow_s / 0.08), "gpsWeek": sky.WEEK % 1024}}}


def reference_location(place: Place) -> Value:
    return {"refLocation": {"threeDLocation": shape(place, 3000)}}


def ionosphere() -> Value:
    alpha = {f"alfa{order}": value for order, value in enumerate(sky.ALPHA)}
    return {"ionosphericModel": alpha | {f"beta{order}": value for order, value in enumerate(sky.BETA)}}


def utc_model() -> Value:
    offset = {"utcA1": 3, "utcA0": -2, "utcTot": sky.TOE_S // 4096, "utcWNt": sky.WEEK % 256}
    last_leap = {"utcDeltaTls": sky.LEAP_S, "utcWNlsf": 137, "utcDN": 7, "utcDeltaTlsf": sky.LEAP_S}
    return {"utcModel": offset | last_leap}


def integrity(bad: Satellite) -> Value:
    return {"realTimeIntegrity": [bad.prn - 1]}


def ephemeris(satellites: list[Satellite]) -> Value:
    zeros = "URA SVhealth L2Pflag Tgd AF2 Crs DeltaN Cuc Cus FitFlag AODA Cic Cis Crc IDot"
    common = {f"ephem{name}": 0 for name in zeros.split()} | {
        "ephemCodeOnL2": 1,
        "ephemSF1Rsvd": {f"reserved{number}": 0 for number in range(1, 5)},
    }

    def element(each: Satellite) -> Value:
        clock = {"ephemIODC": each.iodc, "ephemAF1": each.af1, "ephemAF0": each.af0}
        clock |= {"ephemToc": each.toe_s // 16, "ephemToe": each.toe_s // 16}
        in_plane = {"ephemM0": each.m0, "ephemE": each.e, "ephemAPowerHalf": each.sqrt_a, "ephemW": each.omega}
        plane = {"ephemOmegaA0": each.omega0, "ephemI0": each.i0, "ephemOmegaADot": each.omega_dot}
        return {"satelliteID": each.prn - 1, "satStatus": ("newSatelliteAndModelUC", common | clock | in_plane | plane)}

    return {"navigationModel": {"navModelList": list(map(element, satellites))}}


def almanac(satellites: list[Satellite]) -> Value:
    elements = [
        {
            "satelliteID": each.prn - 1,
            "almanacE": each.e >> 12,
            "alamanacToa": sky.TOE_S // 4096,
            "almanacKsii": round((each.i0 * 2**-31 - 0.3) * 2**19),
            "almanacOmegaDot": each.omega_dot >> 5,
            "almanacSVhealth": 0,
            "almanacAPowerHalf": each.sqrt_a >> 8,
            "almanacOmega0": each.omega0 >> 8,
            "almanacW": each.omega >> 8,
            "almanacM0": each.m0 >> 8,
            "almanacAF0": each.af0 >> 11,
            "almanacAF1": each.af1 >> 5,
        }
        for each in satellites
    ]
    return {"almanac": {"alamanacWNa": sky.WEEK % 256, "almanacList": elements}}


def acquisition(satellites: list[Satellite], place: Place, tow_s: float) -> Value:
    steps = round(tow_s / 0.08)

    def element(each: Satellite, tow_s: float = steps * 0.08) -> Value:
        view, doppler_hz = each.view(place, tow_s), each.doppler_hz(place, tow_s)
        rate_hz_s = each.doppler_hz(place, tow_s + 1) - doppler_hz
        sent_ms = math.floor(steps * 80 - view.pseudorange_m / _MS_M)
        return {
            "svid": each.prn - 1,
            "doppler0": round(doppler_hz / 2.5),
            "addionalDoppler": {"doppler1": round(42 * rate_hz_s) + 42, "dopplerUncertainty": 3},
            "codePhase": int(view.pseudorange_m / _MS_M % 1 * 1023),
            "intCodePhase": sent_ms % 20,
            "gpsBitNumber": sent_ms // 20 % 4,
            "codePhaseSearchWindow": 7,
            "addionalAngle": {"azimuth": int(view.azimuth_deg / 11.25), "elevation": int(view.elevation_deg / 11.25)},
        }

    return {"acquisAssist": {"timeRelation": {"gpsTOW": steps}, "acquisList": list(map(element, satellites))}}


def corrections(satellites: list[Satellite], place: Place, tow_s: float) -> Value:
    unused = {f"delta{name}Cor{number}": 0 for name in ("PseudoRange", "RangeRate") for number in (2, 3)}
    elements = [
        {"satelliteID": each.prn - 1, "iode": each.iodc, "udre": 0, "rangeRateCor": 0}
        | {"pseudoRangeCor": round(-each.view(place, tow_s).delay_m / 0.32)}
        | unused
        for each in satellites
    ]
    return {"dgpsCorrections": {"gpsTOW": int(tow_s), "status": 0, "satList": elements}}


def measurements(
    satellites: list[Satellite], tow_s: float, random: Random, errors_m: Mapping[int, float] | None = None
) -> Value:
    """At the true place, with 2 m of noise, and a receiver clock whose offset and drift are unknown.

    `errors_m` is by PRN.
    """
    tow_ms, offset_ms, drift_hz = int(tow_s * 1000), random.random(), random.uniform(-20, 20)

    def element(each: Satellite) -> Value:
        view = each.view(sky.TRUE_PLACE, tow_ms / 1000)
        error_m = random.gauss(0, 2) + (errors_m or {}).get(each.prn, 0)
        phase_ms = ((view.pseudorange_m + error_m) / _MS_M + offset_ms) % 1
        whole, fraction = divmod(int(phase_ms * 1023 * 1024), 1024)
        return {
            "satelliteID": each.prn - 1,
            "cNo": round(30 + 16 * math.sin(math.radians(view.elevation_deg)) + random.gauss(0, 1)),
            "doppler": round((each.doppler_hz(sky.TRUE_PLACE, tow_ms / 1000) + drift_hz) / 0.2),
            "wholeChips": whole,
            "fracChips": fraction,
            "mpathIndic": "low",
            "pseuRangeRMSErr": 18,
        }

    one_set = {"gpsTOW": tow_ms % 14_400_000, "gps-msrList": list(map(element, satellites))}
    return {"gps-MeasureInfo": {"gpsMsrSetList": [one_set]}}


def location(estimate: bytes, tow_s: float) -> Value:
    fix = {"refFrame": 65535, "gpsTOW": int(tow_s * 1000) % 14_400_000, "fixType": 1, "posEstimate": estimate}
    return {"locationInfo": fix}

"""An MS-assisted attempt on any of five satellite systems, whose elements a test can change before they are encoded.

The orbits are the simulation's, converted here to each system's own time scale and form.
"""

import math
from copy import deepcopy
from dataclasses import replace
from functools import cache
from random import Random

from tests.support import pdus
from tests.support.attempts import CELL, MEASURED_S, TOW_S, Attempt
from tests.support.captures import START, exported, read_octets
from tools.simulation import elements, sky

GANSS = ("galileo", "glonass", "beidou", "qzss")
_IDS = {"galileo": {}, "qzss": {"ganssID": 2}, "glonass": {"ganssID": 3}, "beidou": {"ganssID": 4}}
_SQRT_A = {"galileo": 5440.6, "glonass": 5050.7, "beidou": 5282.6, "qzss": 6493.3}
_AHEAD_OF_GPS_S = {"galileo": 0, "qzss": 0, "glonass": 3 * 3600 - sky.LEAP_S, "beidou": -14}
_TOE_S = {"galileo": sky.TOE_S // 60 * 60, "qzss": sky.TOE_S, "glonass": TOW_S, "beidou": sky.TOE_S + 14}
_MS_M = sky.LIGHT_M_S / 1000
_TIME_S = TOW_S + MEASURED_S


@cache
def in_view(system):
    """Up to seven satellites, numbered from 7 so that none of BeiDou's counts as geostationary. QZSS has three."""
    gm = 3.986005e14 if system == "qzss" else 3.986004418e14
    shaped = (
        replace(each, sqrt_a=round(_SQRT_A[system] * 2**19), e=each.e // 300, toe_s=_TOE_S[system], gm=gm)
        for each in sky.constellation(Random(system))
    )
    high = [each for each in shaped if each.view(sky.TRUE_PLACE, TOW_S).elevation_deg > 8]
    first, count = (1, 3) if system == "qzss" else (7, 7)
    return [replace(each, prn=prn) for prn, each in enumerate(high[:count], first)]


class GanssAttempt:
    """`gps` is an `Attempt` or None. `models`, `acquisition`, `corrections` and `measured` have a list for each system.

    The answer takes a message for each system. Each system has its own receiver clock offset.
    """

    def __init__(self, systems=GANSS, with_gps=False, errors_m=None):
        self.gps, self.systems, self.corrections, self.more = Attempt() if with_gps else None, systems, {}, {}
        self.models, self.acquisition = (
            {system: deepcopy(_listed(make, system)) for system in systems} for make in (_model, _acquisition)
        )
        self.measured = {system: _measured(system, (errors_m or {}).get(system, ())) for system in systems}
        self.signals = dict.fromkeys(systems, 0)
        day, tod_s = divmod((sky.WEEK - 1024) * 604_800 + TOW_S, 86_400)
        self.told, self.late_s = {"ganssDay": day % 8192, "ganssTOD": tod_s}, 0

    def changed(self, what, systems, rows=slice(None), **changes):
        """Apply a function to each named field, wherever it is in the system's elements."""
        for system in systems:
            for element in getattr(self, what)[system][rows]:
                _change(element, changes)
        return self

    def pdus(self):
        header = self.gps.header if self.gps else elements.reference_location(CELL) | elements.ionosphere()
        told = {"ganssCommonAssistData": {"ganssReferenceTime": {"ganssRefTimeInfo": self.told}}}
        generic = {"ganssGenericAssistDataList": [self._assistance(system) for system in self.systems]}
        extension = {"rel7-AssistanceData-Extension": {"ganss-AssistData": {"ganss-controlHeader": told | generic}}}
        content = {"gps-AssistData": {"controlHeader": header}} | extension
        answers = [self.gps.answer] if self.gps else []
        answers += [{"rel-7-MsrPosition-Rsp-Extension": self._answer(system)} for system in self.systems]
        responses = [pdus.pdu("msrPositionRsp", each, 2) for each in answers]
        return [pdus.pdu("assistanceData", content), pdus.ack(), pdus.request(2), *responses]

    def read(self, clock_s=0, **options):
        sent = self.pdus()
        seconds = [0, 0.3, 0.5, *(MEASURED_S + 0.2 + index / 100 for index in range(len(sent) - 3))]
        return read_octets(exported(sent, seconds, START + clock_s), **options)

    def _assistance(self, system):
        element = _IDS[system] | {
            "ganssNavigationModel": {"nonBroadcastIndFlag": 0, "ganssSatelliteList": self.models[system]},
            "ganssRefMeasurementAssist": {"ganssSignalID": 0, "ganssRefMeasAssistList": self.acquisition[system]},
        }
        if system in self.corrections:
            signal = {"ganssSignalID": 0, "ganssStatusHealth": 0, "dganssSgnList": self.corrections[system]}
            reference = (TOW_S + _AHEAD_OF_GPS_S[system]) % 3600 // 30
            element["ganssDiffCorrections"] = {"dganssRefTime": reference, "sgnTypeList": [signal]}
        return element | self.more.get(system, {})

    def _answer(self, system):
        signal = {"ganssSignalID": self.signals[system], "ganssCodePhaseAmbiguity": 1}
        measured = _IDS[system] | {"ganss-SgnTypeList": [signal | {"ganss-SgnList": self.measured[system]}]}
        time_ms = round(1000 * (_TIME_S + self.late_s + _AHEAD_OF_GPS_S[system])) % 3_600_000
        return {"ganssMeasureInfo": {"ganssMsrSetList": [{"ganssTODm": time_ms, "ganss-MsrElementList": [measured]}]}}


def corrections(system, errors_m=()):
    """Those that undo the atmosphere and these errors."""
    errors_m = [*errors_m, *[0] * 7]
    return [
        {"svID": each.prn - 1, "iod": each.iodc, "udre": 0, "rangeRateCor": 0}
        | {"pseudoRangeCor": round(-(each.view(CELL, TOW_S).delay_m + error_m) / 0.32)}
        for each, error_m in zip(in_view(system), errors_m, strict=False)
    ]


def _change(value, changes):
    if isinstance(value, dict):
        value.update({name: change(value[name]) for name, change in changes.items() if name in value})
    for part in value.values() if isinstance(value, dict) else value if isinstance(value, list | tuple) else ():
        _change(part, changes)


@cache
def _listed(make, system):
    return [make(system, each) for each in in_view(system)]


def _model(system, each):
    common = {"svID": each.prn - 1, "svHealth": (b"\0", 5), "iod": each.iodc}
    if system == "glonass":
        return common | _glonass_model(each)
    orbit = dict.fromkeys(["DeltaN", "IDot", "Crs", "Cis", "Cus", "Crc", "Cic", "Cuc"], 0)
    orbit |= {"M0": each.m0, "E": each.e, "APowerHalf": each.sqrt_a, "I0": each.i0}
    angles = {"W": each.omega, "Omega0": each.omega0, "OmegaDot": each.omega_dot}
    if system == "galileo":
        clock = {"Toc": each.toe_s // 60, "AF2": 0, "AF1": 8 * each.af1, "AF0": 8 * each.af0, "Tgd": 0}
        clock = "standardClockModelList", [_named("stanClock{}", clock)]
        orbit = "keplerianSet", _named("kepler{}", orbit | angles | {"Toe": each.toe_s // 60})
    elif system == "qzss":
        clock = {"Toc": each.toe_s // 16, "af2": 0, "af1": each.af1, "af0": each.af0, "Tgd": 0}
        orbit |= {"Omega": each.omega, "OmegaA0": each.omega0, "OmegaADot": each.omega_dot, "URA": 0, "FitFlag": 0}
        clock = "navClockModel", _named("nav{}", clock)
        orbit = "navKeplerianSet", _named("nav{}", orbit | {"Toe": each.toe_s // 16})
    else:
        # BeiDou's week starts 14 s later, and its document has another rate for the Earth's rotation.
        toe_s = each.toe_s - 14
        turn = round((7.292115e-5 * toe_s - 7.2921151467e-5 * each.toe_s) / math.pi * 2**31)
        clock = {"AODC": 0, "Toc": toe_s // 8, "A0": 4 * each.af0, "A1": 128 * each.af1, "A2": 0, "Tgd1": 0}
        orbit |= angles | {"Omega0": each.omega0 + turn, "AODE": 0, "URAI": 0, "Toe": toe_s // 8}
        clock, orbit = (
            ("bdsClockModel-r12", _named("bds{}-r12", clock)),
            ("bdsKeplerianSet-r12", _named("bds{}-r12", orbit)),
        )
    return common | {"ganssClockModel": clock, "ganssOrbitModel": orbit}


def _glonass_model(each):
    (before, _), (position, clock_s), (after, _) = (each.state(TOW_S + step) for step in (-0.5, 0, 0.5))
    orbit = {"gloEn": 0, "gloP1": (b"\x40", 2), "gloP2": False, "gloM": 1}
    for axis, place_m, speed_m_s in zip("XYZ", position, after - before, strict=True):
        orbit |= {f"glo{axis}": round(place_m / 1000 * 2**11), f"glo{axis}dot": round(speed_m_s / 1000 * 2**20)}
        orbit[f"glo{axis}dotdot"] = 0
    clock = "glonassClockModel", {"gloTau": round(-clock_s * 2**30), "gloGamma": 0}
    quarter = (TOW_S + _AHEAD_OF_GPS_S["glonass"]) % 86_400 // 900
    return {"iod": quarter, "ganssClockModel": clock, "ganssOrbitModel": ("glonassECEF", orbit)}


def _named(form, fields):
    return {form.format(name): value for name, value in fields.items()}


def _speed_m_s(each, place, tow_s):
    return each.doppler_hz(place, tow_s) * sky.LIGHT_M_S / sky.L1_HZ


def _acquisition(_, each):
    view = each.view(CELL, TOW_S)
    whole_ms = math.ceil(view.pseudorange_m / _MS_M)
    return {
        "svID": each.prn - 1,
        "doppler0": round(2 * _speed_m_s(each, CELL, TOW_S)),
        "additionalDoppler": {"doppler1": 42, "dopplerUncertainty": 2},
        "codePhase": min(round((whole_ms - view.pseudorange_m / _MS_M) * 1024), 1022),
        "intCodePhase": whole_ms % 128,
        "codePhaseSearchWindow": 5,
        "additionalAngle": {"azimuth": int(view.azimuth_deg / 11.25), "elevation": int(view.elevation_deg / 11.25)},
    }


def _measured(system, errors_m):
    random = Random(system)
    offset_ms, errors_m = random.random(), [*errors_m, *[0] * 7]
    return [
        {"svID": each.prn - 1, "cNo": 42, "mpathDet": "low", "codePhaseRMSError": 18}
        | {
            "codePhase": int(
                ((each.view(sky.TRUE_PLACE, _TIME_S).pseudorange_m + random.gauss(error_m, 1.5)) / _MS_M + offset_ms)
                % 1
                * 2**21
            )
        }
        | {"doppler": round(_speed_m_s(each, sky.TRUE_PLACE, _TIME_S) / 0.04)}
        for each, error_m in zip(in_view(system), errors_m, strict=False)
    ]

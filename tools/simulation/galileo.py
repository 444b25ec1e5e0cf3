"""Attempts with Galileo beside GPS."""

import math
from dataclasses import replace
from random import Random

from tools.simulation import elements, sky
from tools.simulation.elements import Value
from tools.simulation.exchanges import Exchange
from tools.simulation.sky import Satellite

_TOE_S = sky.TOE_S // 60 * 60
_MS_M = sky.LIGHT_M_S / 1000
_E1 = 0
_GALILEO_ASSISTANCE = {
    "commonGANSSAssistance": (b"\xe0", 3),
    "specificGANSSAssistance": [{"gANSSAssistance": (b"\xff", 8)}],
}


def constellation() -> list[Satellite]:
    """GPS's planes at Galileo's height, with other slots."""
    return [
        replace(each, sqrt_a=round(5440.6 * 2**19), e=each.e // 30, m0=each.m0 // 2, toe_s=_TOE_S, gm=3.986004418e14)
        for each in sky.constellation(Random(29_600))
    ]


def ms_assisted(exchange: Exchange) -> None:
    visible = _deliver(exchange)
    exchange.request("msAssisted", **_asking({"ganss-AssistData": _generic(_acquisition(exchange, visible))}))

    def result() -> Value:
        of_gps = elements.measurements(exchange.visible, exchange.tow_s, exchange.random)
        return of_gps | _answering({"ganssMeasureInfo": _measurements(exchange, visible)})

    exchange.respond(3, result)
    exchange.estimate = exchange.fix()


def ms_based(exchange: Exchange) -> None:
    visible = _deliver(exchange)
    assistance = _generic(_corrections(exchange, visible))
    exchange.request("msBased", **_asking({"velocityRequested": None, "ganss-AssistData": assistance}))
    exchange.estimate = exchange.fix()
    fix = {"fixType": 1, "posData": (b"\x60", 3), "stationaryIndication": 1, "posEstimate": exchange.estimate}
    at_rest = bytes([0x20, 0, 0, 0, 1])
    exchange.respond(
        6, lambda: _answering({"velEstimate": at_rest, "ganssLocationInfo": fix | _time_of_hour(exchange)})
    )


SCRIPTS = (ms_assisted, ms_based)


def _deliver(exchange: Exchange) -> list[Satellite]:
    """The capabilities and the orbits of both systems. Returns the Galileo satellites in view."""
    galileo = [{"gANSSPositioningMethodTypes": (b"\xc0", 2), "gANSSSignals": (b"\xc0", 2)}]
    abilities = {"nonGANSSpositionMethods": (b"\x30", 4), "gANSSPositionMethods": galileo}
    exchange.send(0.04, False, "posCapabilityReq", exchange.extended)
    usable = {"gpsAssistance": (b"\xff\x80", 9), "gANSSAssistanceSet": _GALILEO_ASSISTANCE}
    answer = {"posCapabilities": abilities, "assistanceSupported": usable}
    exchange.send(0.2, True, "posCapabilityRsp", exchange.extended | answer)
    exchange.deliver_orbits()
    visible = [each for each in constellation() if each.view(sky.TRUE_PLACE, exchange.tow_s).elevation_deg > 20]
    to_gps = {"ganssTimeModelRefTime": sky.TOE_S // 16, "tA0": 0, "gnssTOID": 0, "weekNumber": sky.WEEK - 1024}
    orbits = {"nonBroadcastIndFlag": 0, "ganssSatelliteList": list(map(_ephemeris, visible))}
    assistance = _generic({"ganssTimeModel": [to_gps], "ganssNavigationModel": orbits})
    day, tod_s = divmod((sky.WEEK - 1024) * 604_800 + int(exchange.tow_s), 86_400)
    assistance["ganss-controlHeader"]["ganssCommonAssistData"] = {
        "ganssReferenceTime": {"ganssRefTimeInfo": {"ganssDay": day % 8192, "ganssTOD": tod_s}},
        "ganssIonosphericModel": {"ganssIonoModel": {"ai0": 560, "ai1": 64, "ai2": 200}},
    }
    exchange.deliver({"rel7-AssistanceData-Extension": {"ganss-AssistData": assistance}})
    return visible


def _generic(element: Value) -> Value:
    return {"ganss-controlHeader": {"ganssGenericAssistDataList": [element]}}


def _asking(extension: Value) -> Value:
    return {"rel7-MsrPosition-Req-extension": {"ganssPositionMethod": (b"\xc0", 2)} | extension}


def _answering(extension: Value) -> Value:
    return {"rel-7-MsrPosition-Rsp-Extension": extension}


def _time_of_hour(exchange: Exchange) -> Value:
    return {"ganssTODm": int(exchange.tow_s * 1000) % 3_600_000}


def _ephemeris(each: Satellite) -> Value:
    orbit = {"Toe": _TOE_S // 60, "W": each.omega, "M0": each.m0, "E": each.e, "APowerHalf": each.sqrt_a}
    orbit |= {"I0": each.i0, "Omega0": each.omega0, "OmegaDot": each.omega_dot}
    orbit |= dict.fromkeys(["DeltaN", "IDot", "Crs", "Cis", "Cus", "Crc", "Cic", "Cuc"], 0)
    clock = {"Toc": _TOE_S // 60, "AF2": 0, "AF1": 8 * each.af1, "AF0": 8 * each.af0, "Tgd": 0}
    return {
        "svID": each.prn - 1,
        "svHealth": (b"\0", 5),
        "iod": each.iodc,
        "ganssClockModel": (
            "standardClockModelList",
            [{f"stanClock{n}": v for n, v in clock.items()} | {"stanModelID": 0}],
        ),
        "ganssOrbitModel": ("keplerianSet", {f"kepler{name}": value for name, value in orbit.items()}),
    }


def _speed_m_s(each: Satellite, place: sky.Place, tow_s: float) -> float:
    return each.doppler_hz(place, tow_s) * sky.LIGHT_M_S / sky.L1_HZ


def _acquisition(exchange: Exchange, visible: list[Satellite]) -> Value:
    def element(each: Satellite) -> Value:
        view = each.view(exchange.cell, int(exchange.tow_s))
        whole_ms = math.ceil(view.pseudorange_m / _MS_M)
        return {
            "svID": each.prn - 1,
            "doppler0": round(2 * _speed_m_s(each, exchange.cell, exchange.tow_s)),
            "codePhase": min(int((whole_ms - view.pseudorange_m / _MS_M) * 1024), 1022),
            "intCodePhase": whole_ms % 128,
            "codePhaseSearchWindow": 5,
            "additionalAngle": {"azimuth": int(view.azimuth_deg / 11.25), "elevation": int(view.elevation_deg / 11.25)},
        }

    return {"ganssRefMeasurementAssist": {"ganssSignalID": _E1, "ganssRefMeasAssistList": list(map(element, visible))}}


def _corrections(exchange: Exchange, visible: list[Satellite]) -> Value:
    corrections = [
        {"svID": each.prn - 1, "iod": each.iodc, "udre": 0, "rangeRateCor": 0}
        | {"pseudoRangeCor": round(-each.view(exchange.cell, exchange.tow_s).delay_m / 0.32)}
        for each in visible
    ]
    periods = [{"svID": each.prn - 1, "udreGrowthRate": 1, "udreValidityTime": 2} for each in visible]
    return {
        "ganssDiffCorrections": {
            "dganssRefTime": int(exchange.tow_s) % 3600 // 30,
            "sgnTypeList": [{"ganssSignalID": _E1, "ganssStatusHealth": 0, "dganssSgnList": corrections}],
        },
        "ganssDiffCorrectionsValidityPeriod": [{"ganssSignalID": _E1, "dganssExtensionSgnList": periods}],
    }


def _measurements(exchange: Exchange, visible: list[Satellite]) -> Value:
    """Modulo the 4 ms of E1's code, with 2 m of noise."""
    tow_s = int(exchange.tow_s * 1000) / 1000

    def element(each: Satellite) -> Value:
        view = each.view(sky.TRUE_PLACE, tow_s)
        whole, fraction = divmod((view.pseudorange_m + exchange.random.gauss(0, 2)) / _MS_M % 4, 1)
        return {
            "svID": each.prn - 1,
            "cNo": round(30 + 16 * math.sin(math.radians(view.elevation_deg))),
            "mpathDet": "low",
            "codePhase": int(fraction * 2**21),
            "integerCodePhase": int(whole),
            "codePhaseRMSError": 18,
            "doppler": round(_speed_m_s(each, sky.TRUE_PLACE, tow_s) / 0.04),
        }

    signal = {"ganssSignalID": _E1, "ganssCodePhaseAmbiguity": 4, "ganss-SgnList": list(map(element, visible))}
    return {"ganssMsrSetList": [_time_of_hour(exchange) | {"ganss-MsrElementList": [{"ganss-SgnTypeList": [signal]}]}]}

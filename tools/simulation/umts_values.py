"""RRLP's GPS elements as PCAP and RRC send them, in pycrate's values (TS 25.453, 9.2.2; TS 25.331, 10.3.7)."""

from typing import Any

from tools.simulation.elements import Value

# UMTS's name, RRLP's name and the bits of each field.
_EPHEMERIS = """codeOnL2 CodeOnL2 2, uraIndex URA 4, satHealth SVhealth 6, iodc IODC 10, l2Pflag L2Pflag 1, t-GD Tgd 8,
t-oc Toc 16, af2 AF2 8, af1 AF1 16, af0 AF0 22, c-rs Crs 16, delta-n DeltaN 16, m0 M0 32, c-uc Cuc 16, e E 32,
c-us Cus 16, a-Sqrt APowerHalf 32, t-oe Toe 16, fitInterval FitFlag 1, aodo AODA 5, c-ic Cic 16, omega0 OmegaA0 32,
c-is Cis 16, i0 I0 32, c-rc Crc 16, omega W 32, omegaDot OmegaADot 24, iDot IDot 14"""
_RESERVED = "reserved1 1 23, reserved2 2 24, reserved3 3 24, reserved4 4 16"
_ALMANAC = """e E 16, deltaI Ksii 16, omegaDot OmegaDot 16, satHealth SVhealth 8, a-Sqrt APowerHalf 24,
omega0 Omega0 24, m0 M0 24, omega W 24, af0 AF0 11, af1 AF1 11"""
_UTC = """a1 A1 24, a0 A0 32, t-ot Tot 8, delta-t-LS DeltaTls 8, wn-t WNt 8, wn-lsf WNlsf 8, dn DN 8,
delta-t-LSF DeltaTlsf 8"""
_STATUS = ("udre-1-0", "udre-0-75", "udre-0-5", "udre-0-3", "udre-0-2", "udre-0-1", "noData", "invalidData")
_UDRE = ("lessThan1", "between1-and-4", "between4-and-8", "over8")
_DOPPLER_WINDOWS = ("hz200", "hz100", "hz50", "hz25", "hz12-5")
_CODE_WINDOWS = (1023, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192)
# RRLP's element: its name in PCAP, and in RRC after "ue-positioning-GPS-".
_NAMES = {
    "referenceTime": ("referenceTime", "ReferenceTime"),
    "dgpsCorrections": ("dgpsCorrections", "DGPS-Corrections"),
    "navigationModel": ("gps-NavigationModel", "NavigationModel"),
    "ionosphericModel": ("gps-Ionospheric-Model", "IonosphericModel"),
    "utcModel": ("gps-UTC-Model", "UTC-Model"),
    "almanac": ("gpsAlmanacAndSatelliteHealth", "Almanac"),
    "acquisAssist": ("gps-AcquisitionAssistance", "AcquisitionAssistance"),
    "realTimeIntegrity": ("gps-RealTime-Integrity", "Real-timeIntegrity"),
}


def assistance(header: Value, in_rrc: bool) -> Value:
    """RRC's UE-Positioning-GPS-AssistanceData, or PCAP's RequestedDataValue."""
    return {
        f"ue-positioning-GPS-{_NAMES[name][1]}" if in_rrc else _NAMES[name][0]: _CONVERTERS[name](element, in_rrc)
        for name, element in header.items()
    }


def measurements(elements: list[Value]) -> list[Value]:
    return [
        {
            "satelliteID": each["satelliteID"],
            "c-N0": each["cNo"],
            "doppler": each["doppler"],
            "wholeGPS-Chips": each["wholeChips"],
            "fractionalGPS-Chips": each["fracChips"],
            "multipathIndicator": each["mpathIndic"].replace("notMeasured", "nm"),
            "pseudorangeRMS-Error": each["pseuRangeRMSErr"],
        }
        for each in elements
    ]


def _bits(number: int, width: int) -> tuple[int, int]:
    return number % 2**width, width


def _strings(value: Value, prefix: str, fields: str) -> Value:
    triples = (each.split() for each in fields.split(","))
    return {name: _bits(value[prefix + theirs], int(width)) for name, theirs, width in triples}


def _reference_time(element: Value, in_rrc: bool) -> Value:
    time = element["gpsTime"]
    return {"gps-Week": time["gpsWeek"], "gps-tow-1msec" if in_rrc else "gps-TOW-1msec": 80 * time["gpsTOW23b"]}


def _corrections(element: Value, in_rrc: bool) -> Value:
    satellites = [
        {"satID": each["satelliteID"], "iode": each["iode"], "udre": _UDRE[each["udre"]]}
        | {"prc": each["pseudoRangeCor"], "rrc": each["rangeRateCor"]}
        | ({"dummy1": 0, "dummy2": 0} if in_rrc else {})
        for each in element["satList"]
    ]
    time = {"gps-TOW" if in_rrc else "gps-TOW-sec": element["gpsTOW"]}
    return time | {"statusHealth": _STATUS[element["status"]], "dgps-CorrectionSatInfoList": satellites}


def _navigation_model(element: Value, in_rrc: bool) -> Any:
    def satellite(each: Value) -> Value:
        status, model = each["satStatus"]
        if model is None:
            return {"satID": each["satelliteID"], "satelliteStatus": "es-SN"}
        parameters = _strings(model, "ephem", _EPHEMERIS)
        parameters["sf1Revd"] = _strings(model["ephemSF1Rsvd"], "reserved", _RESERVED)
        return {
            "satID": each["satelliteID"],
            "satelliteStatus": ("es-NN" if status == "newNaviModelUC" else "ns-NN") + "-U" * in_rrc,
            "ephemerisParameter" if in_rrc else "gps-clockAndEphemerisParms": parameters,
        }

    satellites = list(map(satellite, element["navModelList"]))
    return {"navigationModelSatInfoList": satellites} if in_rrc else satellites


def _ionosphere(element: Value, in_rrc: bool) -> Value:
    return {name.replace("alfa", "alpha") if in_rrc else name: _bits(number, 8) for name, number in element.items()}


def _almanac(element: Value, in_rrc: bool) -> Value:
    satellites = [
        {"dataID": 1 if in_rrc else _bits(1, 2), "satID": each["satelliteID"], "t-oa": _bits(each["alamanacToa"], 8)}
        | _strings(each, "almanac", _ALMANAC)
        for each in element["almanacList"]
    ]
    return {"wn-a": _bits(element["alamanacWNa"], 8), "almanacSatInfoList": satellites}


def _acquisition(element: Value, in_rrc: bool) -> Value:
    def satellite(each: Value) -> Value:
        value = {"satID": each["svid"], "doppler0thOrder": each["doppler0"], "codePhase": each["codePhase"]}
        value |= {"integerCodePhase": each["intCodePhase"], "gps-BitNumber": each["gpsBitNumber"]}
        value["codePhaseSearchWindow"] = f"w{_CODE_WINDOWS[each['codePhaseSearchWindow']]}"
        if more := each.get("addionalDoppler"):
            window = _DOPPLER_WINDOWS[more["dopplerUncertainty"]]
            value["extraDopplerInfo"] = {"doppler1stOrder": more["doppler1"] - 42, "dopplerUncertainty": window}
        return value | ({"azimuthAndElevation": each["addionalAngle"]} if "addionalAngle" in each else {})

    time = {"gps-ReferenceTime" if in_rrc else "gps-TOW-1msec": 80 * element["timeRelation"]["gpsTOW"]}
    return time | {"satelliteInformationList": list(map(satellite, element["acquisList"]))}


_CONVERTERS: dict[str, Any] = {
    "referenceTime": _reference_time,
    "dgpsCorrections": _corrections,
    "navigationModel": _navigation_model,
    "ionosphericModel": _ionosphere,
    "utcModel": lambda element, _: _strings(element, "utc", _UTC),
    "almanac": _almanac,
    "acquisAssist": _acquisition,
    "realTimeIntegrity": lambda satellites, in_rrc: satellites if in_rrc else ("badSatellites", satellites),
}

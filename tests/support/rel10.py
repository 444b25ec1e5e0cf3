"""Galileo's elements as stock asn1tools encodes them in the dialect rel10, and as pycrate does in the standard."""

from functools import cache

import asn1tools

from tests.support import draft, ganss
from tools.asn1_modules import FOLDER, dialect_texts

# What the standard's steps make of E11 on an ordinary day: 0.5 ms, -8 ps/s and an inclination of 56.5°.
_CLOCKS = {"rel10": (4_294_967, -280), "standard": (8_589_934, -560)}
_ALMANAC = {"kepAlmanacE": 20, "kepAlmanacDeltaI": 45, "kepAlmanacOmegaDot": -16, "kepAlmanacAPowerHalf": 10}


@cache
def _compiled():
    (module,) = asn1tools.parse_string((FOLDER / "rrlp.asn").read_text()).values()
    (own,) = asn1tools.parse_string(dialect_texts()["rel10"]).values()
    module["types"] |= own["types"]
    return asn1tools.compile_dict({"RRLP": module}, "uper")


def encoded(dialect, common=None, **generic):
    if dialect == "standard":
        return ganss.assistance(common=common, **generic)
    return _compiled().encode("PDU", draft.assistance(generic, common))


def navigation(dialect, af0=None, af1=None, af2=0):
    usual = _CLOCKS[dialect]
    clock = {"stanClockToc": 4915, "stanClockAF2": af2}
    clock |= {"stanClockAF0": usual[0] if af0 is None else af0, "stanClockAF1": usual[1] if af1 is None else af1}
    orbit = ganss.filled("NavModel-KeplerianSet", keplerToe=4915, keplerAPowerHalf=2_852_447_000, keplerI0=668_000_000)
    satellite = {"svID": 10, "svHealth": ganss.bits("00000"), "iod": 1, "ganssOrbitModel": ("keplerianSet", orbit)}
    satellite["ganssClockModel"] = ("standardClockModelList", [clock])
    return encoded(dialect, ganssNavigationModel={"nonBroadcastIndFlag": 0, "ganssSatelliteList": [satellite]})


def almanac(dialect, count=1):
    element = ganss.filled("Almanac-KeplerianSet", _ALMANAC, kepAlmanacAF0=262, kepAlmanacAF1=-2)
    if dialect == "rel10":
        element = {name: value for name, value in element.items() if name != "kepSVStatusINAV"} | {"kepSVHealth": 1}
    elements = [("keplerianAlmanacSet", element | {"svID": 10 + each}) for each in range(count)]
    return encoded(dialect, ganssAlmanacModel={"weekNumber": 53, "toa": 72, "ganssAlmanacList": elements})


def ionosphere(dialect):
    terms = {"ai0": 800, "ai1": 4, "ai2": 0} if dialect == "rel10" else {"ai0": 400, "ai1": 128, "ai2": 300}
    return encoded(dialect, common={"ganssIonosphericModel": {"ganssIonoModel": terms}})

"""A rule's test is a capture with one thing that varies: one value makes the rule fire, and its near miss does not."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, NamedTuple

import pytest

from rrlp_pcap.checks import conformance
from rrlp_pcap.checks.conformance.facts import Facts
from rrlp_pcap.checks.findings import findings
from tests.support import pdus
from tests.support.captures import exported, pcap, read_frames, read_octets, read_pdus
from tests.support.ganss import filled
from tools.simulation import links

RULES = {rule.code: rule for group in conformance.GROUPS.values() for rule in group}
ESTIMATE = {"estimate": pdus.POINT}
FAILURE = {"lcs_cause": 5}  # position method failure
HANDOVER = {"lcs_cause": 9, "handed_over": True}
_UPLINK_COMPONENTS = (1, 3, 4)


class Case(NamedTuple):
    """`verdict` is the severity, the side and the clause, and `words` a part of the text."""

    code: str
    capture: Callable[[Any], Any]
    wrong: Any
    near_miss: Any
    verdict: str
    words: str
    sat: str | None = None


def each_case(cases):
    return pytest.mark.parametrize("case", cases, ids=lambda case: case.code)


def findings_of(capture, codes=RULES):
    """The rows of `findings` that these rules give. The whole table would take physics' time too."""
    (builder,) = capture._run._builders_for()
    tables = builder.evidence.tables
    facts = Facts(tables.by_call)
    table = findings(tables, [(RULES[code], RULES[code].check(facts)) for code in codes])
    return [SimpleNamespace(**row) for row in table.iter_rows(named=True)]


def found(capture, code):
    return [
        (f"{each.severity} {each.side or '-'} {each.clause.removeprefix('TS 44.031, ')}", each.text, each.sat)
        for each in findings_of(capture, [code])
    ]


def check(case):
    ((verdict, text, sat),) = found(case.capture(case.wrong), case.code)
    assert (verdict, sat) == (case.verdict, case.sat), (verdict, sat)
    assert case.words in text, text
    assert not (missed := found(case.capture(case.near_miss), case.code)), missed


def timed(*steps, until=None, **options):
    """Exported PDUs, each after its time in seconds. The capture goes on `until` then with other traffic."""
    seconds, frames = list(steps[::2]), [exported([each])[40:] for each in steps[1::2]]
    if until is not None:
        seconds, frames = [*seconds, until], [*frames, b"\0\x0c\0\x04data\0\0\0\0"]
    return read_octets(pcap(frames, 252, seconds), **options)


def on_link(link, *octets, end=None, after_s=0):
    frames = link.open()
    for each in octets:
        is_capabilities = each[0] & 0x10
        frames += link.send(each, bool(each[1] & 0x10) if is_capabilities else each[0] >> 1 & 7 in _UPLINK_COMPONENTS)
    closing = link.close(**end) if end else []
    seconds = [index / 100 for index in range(len(frames))]
    return read_frames(frames + closing, 1, seconds + [seconds[-1] + after_s] * len(closing))


def on_lb(*octets, end=ESTIMATE, after_s=0.1):
    """A connection that is seen from its start, and that ends so long after its last PDU."""
    return on_link(links.Lb(links.Association(11), "001010000000001", 1, 2), *octets, end=end, after_s=after_s)


def request(kind="msBased", method="gps", sets="oneSet", reference=1, rel7=None, **more):
    instructions = {
        "methodType": (kind, {"accuracy": 19} if kind == "msAssisted" else 19),
        "positionMethod": method,
        "measureResponseTime": 3,
        "useMultipleSets": sets,
    }
    extension = {"rel7-MsrPosition-Req-extension": rel7} if rel7 else {}
    return pdus.request(reference, positionInstruct=instructions, **extension, **more)


def response(content=None, **rel7):
    return pdus.pdu("msrPositionRsp", (content or {}) | ({"rel-7-MsrPosition-Rsp-Extension": rel7} if rel7 else {}))


def delivery(*headers, additions=None):
    """Acknowledged pseudo-segments."""
    octets = []
    for number, header in enumerate(headers):
        reference, is_last = number % 7 + 1, number == len(headers) - 1
        octets += [pdus.assistance(reference, not is_last, header, additions if is_last else None), pdus.ack(reference)]
    return octets


def delivered(*headers, additions=None):
    return read_pdus(*delivery(*headers, additions=additions))


def ephemerides(*sat_ids, **fields):
    orbit = filled("UncompressedEphemeris", fields, ephemSF1Rsvd=filled("EphemerisSubframe1Reserved"))
    elements = [{"satelliteID": each, "satStatus": ("newSatelliteAndModelUC", orbit)} for each in sat_ids]
    return {"navigationModel": {"navModelList": elements}}


def dgps(*sat_ids, status=0, tow_s=0, **fields):
    elements = [filled("SatElement", fields, satelliteID=each) for each in sat_ids]
    return {"dgpsCorrections": {"gpsTOW": tow_s, "status": status, "satList": elements}}


def validity(*sat_ids):
    """Of 20 s."""
    return {"dgpsCorrectionsValidityPeriod": [filled("DGPSExtensionSatElement", satelliteID=each) for each in sat_ids]}


def acquisition(*sat_ids, tow_s=0, **fields):
    elements = [filled("AcquisElement", fields, svid=each) for each in sat_ids]
    return {"acquisAssist": {"timeRelation": {"gpsTOW": round(tow_s / 0.08)}, "acquisList": elements}}


def reference_time(tow_s=0):
    return {"referenceTime": {"gpsTime": {"gpsTOW23b": round(tow_s / 0.08), "gpsWeek": 309}}}


def ganss_orbits(*sat_ids, **fields):
    models = {
        "ganssClockModel": ("standardClockModelList", [filled("StandardClockModelElement")]),
        "ganssOrbitModel": ("keplerianSet", filled("NavModel-KeplerianSet")),
    }
    elements = [filled("GANSSSatelliteElement", models | fields, svID=each) for each in sat_ids]
    return {"ganssNavigationModel": {"nonBroadcastIndFlag": 0, "ganssSatelliteList": elements}}


def dganss(*signals, sat_id=0, iod=0):
    satellites = [filled("DGANSSSgnElement", svID=sat_id, iod=iod)]
    lists = [{"ganssSignalID": each, "ganssStatusHealth": 0, "dganssSgnList": satellites} for each in signals]
    return {"ganssDiffCorrections": {"dganssRefTime": 0, "sgnTypeList": lists}}


def ganss_measured(system=None, signals=(0,), sat_ids=range(4), tod=True, **fields):
    satellites = [filled("GANSS-SgnElement", fields, svID=each, mpathDet="low") for each in sat_ids]
    lists = [{"ganssSignalID": each, "ganss-SgnList": satellites} for each in signals]
    element = {"ganss-SgnTypeList": lists} | ({} if system is None else {"ganssID": system})
    return {"ganssMsrSetList": [{"ganss-MsrElementList": [element]} | ({"ganssTODm": 0} if tod else {})]}


def gps_measured(*counts):
    """A set for each count of satellites."""
    sets = [{"gpsTOW": 0, "gps-msrList": list(map(pdus.measured, range(count)))} for count in counts]
    return {"gps-MeasureInfo": {"gpsMsrSetList": sets}}

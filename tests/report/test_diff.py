import itertools
from functools import cache
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rrlp_pcap
from rrlp_pcap.report.diff import SECTIONS, compare, differing
from rrlp_pcap.report.diff.lines import ComparedFlow
from rrlp_pcap.report.diff.selection import ChosenFlow, choose
from rrlp_pcap.report.diff.text import diff_text
from tests.support import pdus
from tests.support.captures import LB, ROOT, SAMPLES, START, each_sample, read_pdus
from tests.support.ganss import RRLP_Components, filled
from tests.support.pycrate_oracle import encoded, random_value

TOW_S = 295_218  # at START
FIX = (pdus.request(), pdus.position())
REFUSAL = (pdus.request(), pdus.location_error())


flow_of = cache(lambda *octets: read_pdus(*octets).flow(1))
read = cache(rrlp_pcap.read)


def differences(a, b, section=None):
    """Compare two captures or lists of PDUs. Give the label and both texts of each line that differs."""
    flows = [ComparedFlow(each if isinstance(each, rrlp_pcap.Capture) else flow_of(*each)) for each in (a, b)]
    lines = (line for each in SECTIONS if section in (None, each.__name__) for line in each(*flows))
    return [line[:3] for line in lines if line.differs]


def assisted(**header):
    return [pdus.request(**{"gps-AssistData": {"controlHeader": header}}), pdus.position()]


def reference_time(tow_s=TOW_S, week=2357):
    return {"gpsTime": {"gpsTOW23b": round(tow_s / 0.08), "gpsWeek": week % 1024}}


def orbits(*satellites, **fields):
    values = dict.fromkeys(RRLP_Components.UncompressedEphemeris._cont, 0) | {"ephemToe": 18_450} | fields
    status = ("newSatelliteAndModelUC", values | {"ephemSF1Rsvd": filled("EphemerisSubframe1Reserved")})
    return {"navModelList": [{"satelliteID": number - 1, "satStatus": status} for number in satellites]}


@each_sample
def test_flow_is_like_itself(sample):
    flow = read(sample).flow(1)
    assert differences(flow, flow) == []


@pytest.mark.parametrize("carrier", ["a", "um", "gb", "supl"])
def test_carrier_makes_no_difference(carrier):
    assert differences(read(LB).flow(1), read(ROOT / f"captures/{carrier}.pcap").flow(1)) == []


def test_time_references_and_jitter_make_no_difference():
    def attempt(later_s, reference, latency_s):
        header = {"gps-AssistData": {"controlHeader": {"referenceTime": reference_time(TOW_S + later_s)}}}
        messages = pdus.request(reference, transaction=reference, **header), pdus.position(reference, reference)
        return read_pdus(*messages, seconds=[0, latency_s], start=START + later_s).flow(1)

    assert differences(attempt(0, 1, 2), attempt(86_400, 5, 4.5)) == []
    assert differences(attempt(0, 1, 2), attempt(0, 1, 5.5)) == [("last response", "2.000 s", "5.500 s")]


@settings(max_examples=8)
@given(st.lists(st.integers(1, 2), min_size=1, max_size=4), st.booleans())
def test_how_assistance_is_cut_makes_no_difference(sizes, last_in_request):
    cuts = [0, *itertools.accumulate(sizes)]
    *segments, last = [{"navigationModel": orbits(*range(a + 1, b + 1))} for a, b in itertools.pairwise(cuts)]
    messages = []
    for reference, header in enumerate(segments if last_in_request else [*segments, last], 2):
        messages += [pdus.assistance(reference, more=True, header=header), pdus.ack(reference)]
    messages += assisted(**last) if last_in_request else FIX
    whole = assisted(navigationModel=orbits(*range(1, cuts[-1] + 1)))
    assert differences(whole, messages, "sequence") == differences(whole, messages, "assistance") == []


def test_steps_are_aligned_around_what_one_flow_lacks():
    retried = [pdus.request(3), pdus.location_error(3), pdus.assistance(4), pdus.ack(4), *FIX]
    lines = compare(flow_of(pdus.assistance(2), pdus.ack(2), *FIX), flow_of(*retried))["sequence"]
    assert [line[:4] for line in lines] == [
        ("network", "-", "msrPositionReq (frame 1)", True),
        ("handset", "-", "msrPositionRsp: notEnoughSats (frame 2)", True),
        ("network", "assistance: 1 message", "assistance: 1 message", False),
        ("network", "msrPositionReq", "msrPositionReq", False),
        ("handset", "msrPositionRsp: position", "msrPositionRsp: position", False),
    ]


def test_missing_acknowledgement_and_undecodable_response():
    good, bad = [pdus.assistance(2), pdus.ack(2), *FIX], [pdus.assistance(2), FIX[0], FIX[1][:3]]
    assert [b for _, _, b in differences(good, bad, "sequence")] == [
        "assistance: 1 message, not acknowledged (frame 1)",
        "msrPositionRsp: undecodable (frame 3)",
    ]


def test_request_lists_each_change():
    instructions = {"methodType": ("msBased", 19), "positionMethod": "gps", "useMultipleSets": "multipleSets"}
    second = pdus.request(2, positionInstruct=instructions | {"measureResponseTime": 1})
    assert differences(FIX, [*REFUSAL, second], "request") == [
        ("response_time_s", "8", "8, then 2"),
        ("multiple_sets", "no", "no, then yes"),
    ]


def test_capabilities():
    def able(methods):
        content = {"extended-reference": {"smlc-code": 1, "transaction-ID": 5}}
        content["posCapabilities"] = {"nonGANSSpositionMethods": (bytes([methods]), 5)}
        return [pdus.capability_request(), pdus.pdu("posCapabilityRsp", content)]

    ((label, a, b),) = differences(able(0b00110000), able(0b00100000))
    assert (label, a.count(","), b in a) == ("handset methods", 1, True)


def test_elements_and_satellites():
    good = assisted(navigationModel=orbits(1, 2, 3), ionosphericModel=filled("IonosphericModel"))
    assert sorted(
        differences(good, assisted(navigationModel=orbits(2, 3, 9), realTimeIntegrity=[4]), "assistance")
    ) == [
        ("ephemeris", "3 satellites, only here G01", "3 satellites, only here G09"),
        ("integrity", "not sent", "G05"),
        ("ionosphere", "sent", "not sent"),
    ]


@pytest.mark.parametrize(
    ("changes", "shown"),
    [({"week": 2356}, ["7.0 days behind"]), ({"tow_s": TOW_S - 18}, ["18.0 s behind"]), ({"tow_s": TOW_S + 2}, [])],
)
def test_reference_time_is_held_against_the_captures_clock(changes, shown):
    good, bad = (assisted(referenceTime=reference_time(**each)) for each in ({}, changes))
    assert [b for _, _, b in differences(good, bad, "assistance")] == shown


@pytest.mark.parametrize(
    ("shape", "expected"),
    [
        ("90 400000 e00000 0064 3c 3c 00 10 44", [("position", "45.00000°, 45.00000°", "45.00000°, -45.00000°")]),
        ("90 404000 200000 00c8 46 46 00 10 44", []),  # 20 km north, 100 m up, and 7.9 km uncertain
        ("90 400000 200000 0064 77 77 00 10 44", [("uncertainty", "3,035 m", "843 km")]),
        ("90 400000 200000 8bb8 3c 3c 00 10 44", [("height", "100 m", "-3,000 m")]),
        ("90", [("position", "45.00000°, 45.00000°", "unreadable: ellipsoid needs 14 octets, has 1")]),
    ],
)
def test_reference_location(shape, expected):
    shapes = ("90 400000 200000 0064 3c 3c 00 10 44", shape)
    flows = (assisted(refLocation={"threeDLocation": bytes.fromhex(each)}) for each in shapes)
    assert differences(*flows, "assistance") == expected


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"ephemToe": 18_450 - 3150}, [("time from toe", "18.0 s", "14.0 h")]),
        ({"ephemToe": 18_450 + 400, "ephemM0": 5}, []),
        ({"ephemM0": 5}, [("with the same toe", "G07", "another orbit for G07")]),
        ({"ephemSVhealth": 63}, [("unhealthy", "-", "G07")]),
    ],
)
def test_ephemeris(fields, expected):
    flows = (assisted(navigationModel=orbits(7, **each)) for each in ({}, fields))
    assert differences(*flows, "assistance") == expected


@pytest.mark.parametrize(("later_s", "expected"), [(60, [("Doppler", "G01 +2500 Hz", "G01 -2500 Hz")]), (7200, [])])
def test_doppler_differs_unless_time_explains_it(later_s, expected):
    def flow(doppler, after_s):
        time = {"gpsTOW": round((TOW_S + after_s) / 0.08)}
        acquisition = {"timeRelation": time, "acquisList": [filled("AcquisElement", doppler0=doppler)]}
        return read_pdus(*assisted(acquisAssist=acquisition), start=START + after_s).flow(1)

    assert differences(flow(1000, 0), flow(-1000, later_s), "assistance") == expected


def test_measurements_differ_only_when_far_fewer_or_weaker():
    def measuring(count, cn0):
        return [pdus.request(), pdus.measurements(sets=[[pdus.measured(each, cNo=cn0) for each in range(count)]])]

    assert differences(measuring(7, 40), measuring(6, 35), "outcome") == []
    assert differences(measuring(7, 40), measuring(4, 22), "outcome") == [
        ("satellites measured", "7 satellites, only here G05 G06 G07", "4 satellites"),
        ("median C/N0", "40 dB-Hz", "22 dB-Hz"),
    ]


def test_findings_are_compared_by_code():
    refused = [pdus.request(), pdus.protocol_error()]
    assert differences(FIX, refused, "findings") == [("protocol-error", "-", "error at frame 2")]
    assert differences(refused, [pdus.request(4), pdus.protocol_error(4)]) == []


@settings(max_examples=5)
@given(st.integers(0, 2**32))
def test_any_two_flows_differ_alike_whichever_comes_first(seed):
    random = Random(seed)
    a, b = (read_pdus(*(encoded(random_value(random)) for _ in range(20))).flow(1) for _ in "ab")
    assert differing(compare(a, b)) == differing(compare(b, a)) != []
    assert differences(a, a) == []


@cache
def capture_of(*flows):
    messages = [(1000 * index + step, pdu) for index, flow in enumerate(flows) for step, pdu in enumerate(flow)]
    return read_pdus(*(pdu for _, pdu in messages), seconds=[second for second, _ in messages])


@pytest.mark.parametrize(
    ("captures", "named", "expected"),
    [
        (["++-+-"], [], [(2, "the nearest that worked"), (3, "the first that failed")]),
        (["+--+-"], [3], [(4, "the nearest that worked"), (3, "")]),
        (["-++-"], [3], [(3, ""), (4, "the nearest that failed")]),
        (["+-+"], [3, 1], [(3, ""), (1, "")]),
        (["+", "-"], [], [(1, ""), (1, "")]),
        (["+++", "++-"], [], [(3, "the nearest that worked"), (3, "the first that failed")]),
        (["+++", "++-"], [2], [(2, ""), (2, "")]),
        (["+-", "+-"], [], [(1, "the first, as both end alike")] * 2),
        (["--", "++"], [], [(1, "the first, as none worked"), (1, "the first, as none failed")]),
    ],
)
def test_choice_of_flows(captures, named, expected):
    captures = [capture_of(*(FIX if sign == "+" else REFUSAL for sign in signs)) for signs in captures]
    assert [(each.flow.flow_number, each.why) for each in choose(captures, named)] == expected


def test_working_flow_of_the_same_method_is_preferred_to_a_nearer_one():
    assert [each.flow.flow_number for each in choose([read(LB)], [5])] == [1, 5]


@pytest.mark.parametrize(
    ("flows", "error"),
    [
        ([FIX], "only one flow"),
        ([FIX, FIX], "no flow failed"),
        ([REFUSAL] * 2, "no flow worked"),
        ([FIX, FIX[:1]], "failed"),
    ],
)
def test_no_choice_is_made_up(flows, error):
    with pytest.raises(ValueError, match=error):
        choose([capture_of(*flows)], [])


@pytest.mark.parametrize("width", [60, 80, 120])
def test_text_fits_and_loses_nothing(width, monkeypatch):
    monkeypatch.chdir(ROOT)
    flows = [read(sample.relative_to(ROOT)).flow(1) for sample in SAMPLES[2:6]]
    for a, b in itertools.pairwise(flows):
        sections = compare(a, b)
        lines = list(
            diff_text(ChosenFlow(a, "the first, as both end alike"), ChosenFlow(b), sections, width, everything=True)
        )
        assert max(map(len, lines)) <= width
        assert sum(line.startswith("!") for line in lines) == len(differences(a, b))


def test_nested_difference_comes_with_what_it_is_about():
    a, b = (flow_of(*assisted(referenceTime=reference_time(week=week))) for week in (2357, 2358))
    lines = list(
        diff_text(ChosenFlow(a), ChosenFlow(b), {"assistance": compare(a, b)["assistance"]}, 80, everything=False)
    )
    assert lines[3:] == [
        "Assistance              A            B",
        "  reference_time        sent         sent",
        "!   vs capture's clock  0.0 s ahead  7.0 days ahead",
        "",
        "They differ in assistance.",
    ]

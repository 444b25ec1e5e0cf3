"""Each rule of physics names its planted fault and nothing else, and lets a near miss pass."""

from dataclasses import replace

import pytest

import rrlp_pcap
from rrlp_pcap.checks import physics
from tests.checks import faults as f
from tests.support.attempts import CELL, NAV, SATELLITES, TOW_S, VISIBLE, Attempt
from tests.support.captures import START, each_sample, exported, read_octets, rows
from tests.support.pdus import pdu
from tools.simulation import elements, rinex
from tools.simulation.sky import TRUE_PLACE

pytestmark = pytest.mark.usefixtures("only_physics")

CODES = {rule.code for group in physics.GROUPS.values() for rule in group}
WEEK_S, FIRST = 604_800, f"G{VISIBLE[0].prn:02}"
ERROR, WARNING, NOTE = "error", "warning", "note"
NETWORK, HANDSET = "network", "handset"


def failed(*without):
    return Attempt().without(*without).failing()


def roughly_referred(north_m, shape_code, octets):
    """The acquisition assistance stays that of the cell."""
    shape = shape_code + elements.shape(TRUE_PLACE.moved(0, north_m), 800_000)[1:octets]
    return Attempt().with_({"refLocation": {"threeDLocation": shape}})


def untimed(attempt):
    return attempt.without("referenceTime", "acquisAssist")


# A finding's code, severity and side; captures that give it and no other, and words of its sentence.
FINDINGS = {
    ("gps-week", ERROR, NETWORK): [
        (lambda: f.told_week(2, f.with_utc_model()).read(), "and by the flow's almanac or UTC"),
        (lambda: f.told_week(1).read(nav=NAV), "week 2358"),
    ],
    ("gps-week", WARNING, None): [
        (lambda: f.told_week(-1).read(), "week 2356, but the capture is of week 2357, unless"),
        (lambda: f.with_utc_model().read(-WEEK_S), "capture's clock may be the wrong one"),
    ],
    ("leap-seconds", ERROR, NETWORK): [
        (lambda: f.told_late(-18).read(), "UTC was sent as GPS time. The measurements confirm"),
        (lambda: f.reported_late(-18, f.told_late(-18)).read(), "18 s behind"),
        (lambda: f.told_late(-18).read(-18), "The measurements confirm"),
        (lambda: f.told_late(-18).without("referenceTime").read(), "of the acquisition"),
        (lambda: f.told_late(18).read(), "added twice"),
    ],
    ("leap-seconds", WARNING, None): [
        (lambda: f.told_late(-18, failed()).read(), "Or else the capture's clock"),
    ],
    ("reference-time", ERROR, NETWORK): [
        (lambda: f.told_late(86_400, failed()).without("acquisAssist").read(), "the flow's ephemerides bear out"),
        (lambda: f.told_late(-600).read(), "10 min behind the time that the measurements"),
    ],
    ("reference-time", WARNING, None): [
        (lambda: failed().read(3600), "Either could be the wrong one"),
    ],
    ("capture-clock", NOTE, None): [
        (lambda: Attempt().read(18), "18 s ahead of the reference time"),
        (lambda: Attempt().read(-400 * 86_400 + 5), "400 days behind"),
        (lambda: Attempt().read(WEEK_S, nav=NAV), "the navigation data bears out"),
        (lambda: Attempt().reporting(TRUE_PLACE).read(7200), "2 h ahead"),
    ],
    ("utc-model", WARNING, NETWORK): [
        (lambda: f.with_utc_model(utcDeltaTls=17, utcDeltaTlsf=17).read(), "has 17"),
    ],
    ("measurement-time", WARNING, HANDSET): [
        (lambda: f.reported_late(12).read(), "12 s ahead"),
    ],
    ("measurement-time", ERROR, HANDSET): [
        (lambda: f.reported_late(-2400).read(), "40 min behind"),
    ],
    ("satellite-id-offset", ERROR, NETWORK): [
        (lambda: f.renumbered("ephemerides").read(), "By the measurements, the eph"),
        (lambda: f.renumbered("ephemerides", failed()).read(), "By the acquisition"),
        (lambda: f.renumbered("ephemerides").read(nav=NAV), f"is that of {FIRST}"),
        (lambda: f.renumbered("ephemerides", f.with_almanac(failed("acquisAssist"))).read(), "By the almanac"),
        (lambda: f.renumbered("almanac", f.with_almanac()).read(), "the almanac sent"),
        (lambda: f.renumbered("acquisition", failed()).read(), "assistance sent for"),
    ],
    ("satellite-id-offset", ERROR, HANDSET): [
        (lambda: f.renumbered("measured").read(), "By the orbits"),
        (lambda: f.renumbered("measured").without(*f.NO_ORBITS).read(), "By the acq"),
    ],
    ("stale-ephemeris", ERROR, NETWORK): [
        (lambda: f.ephemerides_aged(2.6).read(), "up to 2.7 h from"),
        (lambda: f.ephemerides_aged(-3).read(), "is fit for 2 h"),
        (lambda: f.ephemerides_aged(3.6, ephemFitFlag=1).read(), "is fit for 3 h"),
    ],
    ("stale-ephemeris", WARNING, None): [
        (lambda: untimed(failed()).read(30_000), "unless the capture's clock"),
    ],
    ("implausible-orbit", ERROR, NETWORK): [
        (lambda: f.first_ephemeris(ephemI0=-(2**28)).read(), f"{FIRST} has a radius"),
    ],
    ("almanac-mismatch", WARNING, NETWORK): [
        (lambda: f.with_almanac(first_m0=2**20).read(), f"km for {FIRST}"),
    ],
    ("ephemeris-mismatch", ERROR, NETWORK): [
        (lambda: f.first_ephemeris(ephemAF0=1000).read(nav=NAV), "140 m off, with af0_s"),
        (lambda: f.first_ephemeris(ephemM0=2**27).read(), f"of {FIRST} fits neither the measurements nor"),
        (lambda: f.first_ephemeris(ephemAF0=8000).read(), f"of {FIRST} fits neither"),
        (lambda: f.all_ephemerides(ephemM0=lambda n: n // 2).read(), "which agree with each other"),
        (lambda: f.all_ephemerides(ephemToe=lambda n: n - 1).read(), "which agree with each other"),
    ],
    ("ionosphere-mismatch", WARNING, NETWORK): [
        (lambda: f.with_ionosphere(40).read(nav=NAV), "up to 11 m"),
    ],
    ("nav-gap", NOTE, None): [
        (lambda: untimed(f.ephemerides_aged(24, failed())).read(-86_400, nav=NAV), "at 2025-03-11T10"),
    ],
    ("reference-location", ERROR, NETWORK): [
        (lambda: f.mirrored().read(), "recomputed position, 47.0000°, 8.0000°: its longitude has"),
        (lambda: f.mirrored(failed()).read(), "the acquisition assistance is for"),
        (lambda: f.mirrored(Attempt().reporting(TRUE_PLACE)).read(), "position reported"),
        (lambda: f.referred_to(replace(CELL, lat_deg=8, lon_deg=47)).read(), "swapped"),
    ],
    ("reference-location", WARNING, NETWORK): [
        (lambda: f.referred_to(TRUE_PLACE.moved(0, 9800)).read(), "±3,035 m, is 9,"),
        (
            lambda: f.referred_to(replace(CELL, lat_deg=5, lon_deg=-170), failed("acquisAssist")).read(),
            "above the horizon",
        ),
    ],
    ("position-mismatch", ERROR, HANDSET): [
        (lambda: Attempt().reporting(TRUE_PLACE.moved(500, 0), True).read(), "m from the recomputed one"),
    ],
    ("position-mismatch", WARNING, HANDSET): [
        (lambda: Attempt().reporting(TRUE_PLACE.moved(0, 120), True).read(), "frame 4"),
    ],
    ("acquisition-doppler", ERROR, NETWORK): [
        (lambda: f.doppler_negated().read(), "wrong sign"),
        (lambda: f.assisted(doppler0=lambda n: n // 2).read(), "is 0.5 times"),
        (lambda: f.first_ephemeris(failed(), ephemM0=2**27).read(), "Nothing confirms the ephemeris"),
        (lambda: f.doppler_negated(failed(*f.NO_ORBITS)).read(nav=NAV), "wrong sign"),
        (lambda: f.assisted(rows=slice(1), doppler0=lambda n: n + 20).read(), f"misses {FIRST}."),
        (
            lambda: Attempt().with_(elements.acquisition(VISIBLE, CELL.moved(3e5, 0), TOW_S)).read(),
            "Doppler is that of 4",
        ),
    ],
    ("acquisition-doppler", ERROR, None): [
        (lambda: f.doppler_negated().without(*f.NO_ORBITS).read(), "or in the measurements"),
    ],
    ("acquisition-code-phase", ERROR, NETWORK): [
        (lambda: f.assisted(rows=slice(1), codePhase=lambda n: (n + 40) % 1023).read(), FIRST),
    ],
    ("acquisition-code-phase", WARNING, NETWORK): [
        (lambda: f.assisted(intCodePhase=lambda n: 19 - n).read(), "bit phase"),
        (lambda: f.assisted(gpsBitNumber=lambda n: (n + 1) % 4).read(), "is 20 ms from"),
    ],
    ("acquisition-angles", WARNING, NETWORK): [
        (lambda: f.assisted(addionalAngle=lambda it: it | {"azimuth": 31 - it["azimuth"]}).read(), "The azimuth of"),
        (
            lambda: f.assisted(addionalAngle=lambda it: it | {"elevation": 7 - it["elevation"]}).read(),
            "The elevation of",
        ),
    ],
    ("code-phase-scale", ERROR, HANDSET): [
        (lambda: f.code_changed(lambda n: n * 1024 // 1023).read(), "1024/1023 of what"),
        (lambda: f.code_changed(lambda n: n * 1023 // 1024).read(), "1023/1024 of what"),
        (lambda: f.code_changed(lambda n: n // 1024 * 1024).read(), "the fraction was dropped"),
    ],
    ("code-phase-reversed", ERROR, HANDSET): [
        (lambda: f.code_reversed(Attempt(f.FEW)).read(), "which fits the orbits"),
        (lambda: f.code_reversed().read(), "at 47.0000°, 8.0000°"),
    ],
    ("code-phase-reversed", ERROR, None): [
        (lambda: f.code_reversed().without(*f.NO_ORBITS).read(), "one of the two"),
    ],
    ("code-phase-reversed", ERROR, NETWORK): [
        (lambda: f.assisted(codePhase=lambda n: -n % 1023).read(), "fit the orbits"),
    ],
    ("measurement-doppler", WARNING, HANDSET): [
        (lambda: f.measured_doppler(lambda n: -n).read(), "wrong sign"),
        (lambda: f.measured_doppler(lambda n: -n, Attempt(f.FEW)).read(), "wrong sign"),
        (lambda: f.measured_doppler(lambda n: n // 5).read(), "as if Hz were sent"),
        (lambda: f.measured_doppler(lambda _: 0).read(), "the same for all"),
    ],
    ("measurement-outlier", ERROR, None): [
        (lambda: f.off_by(120_000).read(), f"{FIRST} is 120 km too long"),
    ],
    ("measurement-outlier", WARNING, None): [
        (lambda: f.off_by(-70).read(), "m too short"),
        (lambda: f.off_by(300).read(), "m too long, where the other"),
        (lambda: f.reported_late(1.5, f.off_by(400, satellites=VISIBLE[:6])).read(), "too few to tell"),
    ],
    ("inconsistent-measurements", ERROR, None): [
        (lambda: f.off_by(*(37_000 * n * n for n in range(9))).read(), "fit no place"),
    ],
    ("inconsistent-measurements", WARNING, None): [
        (lambda: f.off_by(*[60, -60] * 5).read(), "no one of them"),
        (
            lambda: f.referred_to(
                CELL.moved(0, 3e5), Attempt(f.FEW).with_(elements.acquisition(f.FEW, CELL, TOW_S))
            ).read(),
            "Either that location or the ephemerides",
        ),
    ],
    ("dgps-corrections", ERROR, NETWORK): [
        (lambda: f.corrected(300, -200).read(), "but not with them"),
    ],
}
FIRES = [(make, *finding, words) for finding, cases in FINDINGS.items() for make, words in cases]

# A code, and a capture that comes close to it but gives no finding.
NEAR_MISSES = [
    ("gps-week", lambda: f.with_utc_model().read()),
    ("leap-seconds", lambda: f.told_late(-2).read()),
    (
        "leap-seconds",
        lambda: Attempt().with_(elements.acquisition(VISIBLE, CELL, TOW_S + 18)).without("referenceTime").read(),
    ),
    ("reference-time", lambda: f.told_late(3.5, failed()).read()),
    ("capture-clock", lambda: Attempt().read(-3)),
    ("capture-clock", lambda: Attempt().read(-1_741_000_000)),
    ("utc-model", lambda: f.with_utc_model(utcDeltaTls=17).read()),
    ("measurement-time", lambda: f.reported_late(-9).read()),
    ("satellite-id-offset", lambda: f.with_almanac().read(nav=NAV)),
    ("stale-ephemeris", lambda: f.ephemerides_aged(2.3).read()),
    ("stale-ephemeris", lambda: f.ephemerides_aged(3.3, ephemFitFlag=1).read()),
    ("stale-ephemeris", lambda: f.ephemerides_aged(30, failed(), ephemSVhealth=63).read()),
    ("implausible-orbit", lambda: f.first_ephemeris(ephemI0=-(2**28), ephemSVhealth=63).read()),
    ("almanac-mismatch", lambda: f.with_almanac(first_m0=2**17).read()),
    ("ephemeris-mismatch", lambda: f.ephemerides_aged(2).read(nav=NAV)),
    ("ionosphere-mismatch", lambda: f.with_ionosphere(30).read(nav=NAV)),
    ("nav-gap", lambda: Attempt().without(*f.NO_ORBITS).read(nav=NAV)),
    ("reference-location", lambda: f.referred_to(TRUE_PLACE.moved(0, 9000), Attempt().without("acquisAssist")).read()),
    ("reference-location", lambda: failed("acquisAssist").with_(elements.ephemeris(SATELLITES[:16])).read()),
    ("reference-location", lambda: roughly_referred(30_000, b"\x80", 9).read()),
    ("acquisition-doppler", lambda: roughly_referred(300_000, b"\x90", 14).read()),
    ("position-mismatch", lambda: Attempt().reporting(TRUE_PLACE.moved(50, 0), True).read()),
    ("acquisition-doppler", lambda: f.assisted(doppler0=lambda n: n + 12).read()),
    ("acquisition-doppler", lambda: f.measured_doppler(lambda n: n + 8000).without(*f.NO_ORBITS).read()),
    ("acquisition-code-phase", lambda: f.assisted(codePhase=lambda n: (n + 400) % 1023).read()),
    ("acquisition-angles", lambda: f.angles_rounded().read()),
    ("code-phase-scale", lambda: f.code_changed(lambda n: n // 16 * 16).read()),
    ("implausible-orbit", lambda: f.with_augmentation_satellite().read()),
    ("code-phase-reversed", lambda: Attempt().without(*f.NO_ORBITS).read()),
    ("measurement-doppler", lambda: f.measured_doppler(lambda n: n - 8000).read()),
    ("measurement-outlier", lambda: f.off_by(8, -8, 8, -8, 8, -8, 8).read()),
    ("inconsistent-measurements", lambda: f.off_by(0, 90_000, satellites=f.FEW).read()),
    ("dgps-corrections", lambda: f.corrected(*[50] * len(VISIBLE)).read()),
]


def of_physics(capture):
    findings = capture.findings
    return findings[findings.code.isin(CODES)]


@pytest.mark.parametrize(("make", "code", "severity", "side", "words"), FIRES, ids=[case[1] for case in FIRES])
def test_the_cause_is_named_and_its_symptoms_are_notes_at_most(make, code, severity, side, words):
    found = of_physics(make())
    named = found[(found.code == code) | (found.severity != NOTE)]
    assert rows(named, "code", "severity", "side") == [(code, severity, side)], list(found.text)
    assert words in named.text.item()
    assert named.clause.item().startswith("TS 44.031")


@pytest.mark.parametrize(("code", "make"), NEAR_MISSES, ids=[case[0] for case in NEAR_MISSES])
def test_a_near_miss_gives_no_finding(code, make):
    assert rows(of_physics(make()), "code", "text") == []


@pytest.mark.parametrize(("sent_health", "expected"), [(0, [("unhealthy-satellite", FIRST)]), (63, [])])
def test_unhealthy_satellite(tmp_path, sent_health, expected):
    lines = rinex.navigation_file(VISIBLE).splitlines(keepends=True)
    lines[12] = lines[12][:23] + f"{63:19.12E}" + lines[12][42:]
    (tmp_path / "sky.rnx").write_text("".join(lines))
    capture = f.first_ephemeris(ephemSVhealth=sent_health).read(nav=tmp_path / "sky.rnx")
    assert rows(of_physics(capture), "code", "sat") == expected


def test_every_rule_has_a_case_and_a_near_miss():
    assert {case[1] for case in FIRES} == {case[0] for case in NEAR_MISSES} == CODES - {"unhealthy-satellite"}


def test_a_symptom_says_what_it_follows_from():
    found = of_physics(f.off_by(300).reporting(TRUE_PLACE.moved(250, 0), True).read())
    assert rows(found, "code", "severity", "sat") == [
        ("measurement-outlier", ERROR, FIRST),
        ("position-mismatch", NOTE, None),
    ]
    assert found.text.iloc[1].endswith("This follows from measurement-outlier.")


def test_two_causes_in_one_flow_are_both_named():
    found = of_physics(f.told_week(-1, f.doppler_negated(f.mirrored(f.off_by(0, 500)))).read())
    assert set(found.code) == {"gps-week", "acquisition-doppler", "reference-location", "measurement-outlier"}


@pytest.mark.parametrize(
    ("make", "expected"),
    [
        (
            lambda: f.code_reversed(f.renumbered("ephemerides")),
            {"code-phase-reversed": HANDSET, "satellite-id-offset": NETWORK},
        ),
        (lambda: f.code_reversed(f.off_by(0, 400)), {"code-phase-reversed": HANDSET, "measurement-outlier": None}),
        (lambda: f.doppler_negated(f.mirrored()), {"acquisition-doppler": NETWORK, "reference-location": NETWORK}),
        (
            lambda: f.reported_late(600, f.renumbered("measured")),
            {"measurement-time": HANDSET, "satellite-id-offset": HANDSET},
        ),
    ],
)
def test_neither_of_two_causes_is_taken_for_a_symptom(make, expected):
    assert dict(rows(of_physics(make().read()).query("severity != 'note'"), "code", "side")) == expected


def test_assistance_that_was_made_for_a_wrong_reference_location_is_not_blamed_as_well():
    far = CELL.moved(4e5, 0)
    capture = f.referred_to(far).with_(elements.acquisition(VISIBLE, far, TOW_S)).read()
    assert rows(of_physics(capture), "code") == ["reference-location"]


@pytest.mark.parametrize(
    ("wrong", "clause"), [("GPS", "A.4.2.4, Reference Location"), ("GANSS", "A.4.2.6.1, GANSS Reference Location")]
)
def test_of_two_reference_locations_in_a_message_the_wrong_ones_clause_is_cited(wrong, clause):
    far, near = (elements.reference_location(each)["refLocation"] for each in (CELL.moved(0, 40_000), CELL))
    attempt = Attempt().without("acquisAssist").with_({"refLocation": far if wrong == "GPS" else near})
    ganss = {"ganss-controlHeader": {"ganssCommonAssistData": {"ganssRefLocation": near if wrong == "GPS" else far}}}
    content = {
        "gps-AssistData": {"controlHeader": attempt.header},
        "rel7-AssistanceData-Extension": {"ganss-AssistData": ganss},
    }
    capture = read_octets(exported([pdu("assistanceData", content), *attempt.pdus()[1:]], [0, 0.3, 0.5, 3.2]))
    assert rows(of_physics(capture), "code", "clause") == [("reference-location", f"TS 44.031, {clause}")]


def test_a_capture_made_from_a_log_blames_nobody_for_its_timing():
    attempt = f.told_late(-9)  # so that the handset searches for 12 s
    found = of_physics(read_octets(exported(attempt.pdus(), [0, 1e-6, 2e-6, 3e-6], START + 10**7)))
    assert rows(found, "code", "severity") == [("capture-clock", NOTE)]


def test_a_hex_list_without_times_is_judged_too():
    hex_list = "\n".join(each.hex() for each in f.code_reversed().pdus()).encode()
    assert rows(of_physics(read_octets(hex_list)), "code") == ["code-phase-reversed"]


@each_sample
@pytest.mark.parametrize("nav", [None, NAV], ids=["alone", "nav"])
def test_only_the_failed_sample_has_faults_of_physics(sample, nav):
    found = of_physics(rrlp_pcap.read(sample, nav=nav))
    planted = ["acquisition-doppler", "leap-seconds", "reference-location", "stale-ephemeris", "measurement-outlier"]
    expected = list(enumerate(planted, 2)) if sample.stem == "failed" else []
    assert sorted(rows(found[found.severity != NOTE], "flow", "code")) == expected

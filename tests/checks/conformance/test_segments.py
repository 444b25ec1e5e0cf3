"""Pseudo-segments, against TS 44.031, 2.1, 2.3, 2.5.9 and the rules under Tables A.12 and A.30."""

from tests.checks.conformance.cases import (
    FAILURE,
    Case,
    acquisition,
    check,
    delivered,
    dganss,
    dgps,
    each_case,
    ephemerides,
    ganss_measured,
    ganss_orbits,
    on_lb,
    on_link,
    reference_time,
    request,
    response,
    timed,
)
from tests.support import ganss, pdus
from tests.support.captures import read_pdus
from tests.support.ganss import filled
from tests.support.pdus import ack, assistance, measured, measurements
from tests.support.umts import read_umts
from tools.simulation import links, umts_messages, umts_values
from tools.simulation.tcp_links import Supl, TcpConnection

FIRST, SECOND = (measurements(segment=each) for each in ("firstOfMany", "secondOfMany"))
IONOSPHERE = {"ionosphericModel": filled("IonosphericModel")}


def sized(octets, extended=True):
    def padded(count):
        private = {"privateExtensionList": [{"extId": "1.3.6.1.4.1.32473.7", "extType": bytes(count)}]}
        return pdus.request(1, 7 if extended else None, extensionContainer=private)

    return padded(200 + octets - len(padded(200)))


def on_supl(*octets):
    return on_link(Supl(TcpConnection(20, 7275), "001010000000001"), *octets)


def on_um(*octets):
    return on_link(links.Um("001010000000001", subslot=1), *octets)


def almanac(week, sat_id):
    return {"almanac": {"alamanacWNa": week, "almanacList": [filled("AlmanacElement", satelliteID=sat_id)]}}


def in_two(first, second):
    """Each is a system and its generic element."""
    segments = [
        ganss.assistance(system, more=n == 1, reference=n, **each)
        for n, (system, each) in enumerate((first, second), 1)
    ]
    return read_pdus(segments[0], ack(1), segments[1])


def in_rrc(header):
    return read_umts(("rrc.dl.dcch", umts_messages.delivery(umts_values.assistance(header, in_rrc=True))))


def twice(*between):
    return (0, assistance(1, True, ephemerides(8)), *between)


# fmt: off
CASES = [
    Case("oversize-pdu", lambda n: on_um(sized(n)), 243, 242, "error network 2.1", "243 octets, where 242 is"),
    Case("oversize-pdu", lambda n: on_um(sized(n, False)), 243, 242, "warning network 2.1", "before Release 5"),
    Case("oversize-pdu", lambda read: read(sized(300)), read_pdus, on_supl,
         "warning network 2.1", "unless it came on SUPL"),
    Case("oversize-pdu", lambda n: read_pdus(sized(n, False)), 300, 242, "note network 2.1", "Release 5 or on SUPL"),
    Case("segment-before-ack", lambda middle: read_pdus(assistance(1, True), *middle, ack(2)),
         [assistance(2), ack(1)], [ack(1), assistance(2)], "error network 2.3", "answered only in frame 3"),
    Case("segment-before-ack", lambda middle: read_pdus(assistance(1, True), *middle, pdus.position(2)),
         [request(reference=2), ack(1)], [ack(1), request(reference=2)], "error network 2.3", "request comes 1.00 s"),
    Case("segment-before-ack", lambda n: read_pdus(assistance(1, True), assistance(n, True), ack(n)), 2, 1,
         "note - 2.3", "or the capture lost it"),
    Case("segment-before-ack", lambda n: timed(0, assistance(1, True), 0.1, assistance(n, True), 1, ack(n)), 2, 1,
         "warning - 2.3", "0.10 s after"),
    Case("segment-missing", lambda before: read_pdus(*before, SECOND), [request()], [request(), FIRST],
         "warning - 2.5.7 and A.3.2.8", "a second segment but no first, unless the capture lost it"),
    Case("segment-missing", lambda before: read_pdus(*before, SECOND), [request()], [],
         "warning - 2.5.7 and A.3.2.8", "a second segment but no first"),
    Case("segment-missing", lambda s: timed(0, request(), 1, FIRST, until=s), 130, 128,
         "warning - 2.5.7 and A.3.2.8", "announces another segment"),
    Case("segment-missing", lambda rest: read_pdus(request(), FIRST, *rest, request(reference=2)), [], [SECOND],
         "warning - 2.5.7 and A.3.2.8", "but none follows"),
    Case("segment-missing", lambda rest: on_lb(request(), FIRST, *rest, end=FAILURE), [], [SECOND],
         "error handset 2.5.7 and A.3.2.8", "gave up: position method failure"),
    Case("segment-missing", lambda rest: on_lb(request(), FIRST, *rest), [], [SECOND],
         "note - 2.5.7 and A.3.2.8", "as if it had come"),
    Case("segment-missing", lambda more: timed(0, assistance(1, more), 1, ack(1), until=300), True, False,
         "warning - 2.5.9", "The assistance announces"),

    Case("duplicate-satellite", lambda n: delivered(ephemerides(8, 3), ephemerides(n)), 8, 9,
         "error network A.4.2.4", "ephemeris for G09 again, after the assistance of frame 1", "G09"),
    Case("duplicate-satellite",
         lambda more: read_pdus(assistance(1, more, dgps(8)), ack(1), assistance(2, False, dgps(8))),
         True, False, "error network A.4.2.4", "corrections for G09 again", "G09"),
    Case("duplicate-satellite", lambda rest: timed(*twice(0.5, ack(1), *rest)),
         (1, assistance(2, True, ephemerides(8))), (1, assistance(1, True, ephemerides(8))),
         "error network A.4.2.4", "again", "G09"),
    Case("duplicate-satellite", lambda rest: timed(*twice(0.5, ack(1), *rest, 2, assistance(3, True, ephemerides(8)))),
         (), (1, ack(2)), "error network A.4.2.4", "again", "G09"),
    Case("duplicate-satellite", lambda system: in_two((None, ganss_orbits(4)), (system, ganss_orbits(4))),
         ganss.GALILEO, ganss.QZSS, "error network A.4.2.6", "ephemeris for E05 again", "E05"),
    Case("duplicate-satellite", lambda signal: ganss.read(**dganss(0, signal)), 0, 1,
         "error network A.4.2.6", " twice.", "E01"),
    Case("duplicate-satellite", lambda sets: read_pdus(measurements(sets=sets)),
         [[measured(6), measured(6)]], [[measured(6)], [measured(6)]], "error handset A.3.2.5", "of G07", "G07"),
    Case("duplicate-satellite",
         lambda signal: read_pdus(response(ganssMeasureInfo=ganss_measured(None, (0, signal), [1]))),
         0, 1, "error handset A.3.2.10.1", "of E02", "E02"),
    Case("duplicate-satellite", lambda n: in_rrc(ephemerides(8, n)), 8, 9,
         "error network like TS 44.031, A.4.2.4", " twice.", "G09"),
    Case("too-many-satellites", lambda n: delivered(acquisition(*range(9)), acquisition(*range(9, n))), 17, 16,
         "error network A.4.2.4", "acquisition assistance for 17 satellites, where 16 is the limit"),
    Case("too-many-satellites", lambda n: in_two((None, ganss_orbits(*range(17))), (None, ganss_orbits(*range(17, n)))),
         33, 32, "error network A.4.2.6", "ephemeris for 33 satellites"),
    Case("element-repeated", lambda element: delivered(element, element), IONOSPHERE, reference_time(),
         "error network Table A.12", "ionosphericModel again, after the assistance of frame 1"),
    Case("assistance-inconsistent", lambda week: delivered(almanac(53, 0), almanac(week, 1)), 54, 53,
         "error network A.4.2.4", "almanac's week is 54, but 53"),
    Case("assistance-inconsistent", lambda s: delivered(reference_time(604_790), acquisition(0, tow_s=s)), 60, 50,
         "error network A.4.2.4", "is 60.00 s, but the assistance of frame 1 has 604790.00 s"),
]
# fmt: on


@each_case(CASES)
def test_rule_fires_and_its_near_miss_does_not(case):
    check(case)


def test_one_finding_names_all_the_satellites_that_a_message_repeats():
    (text,) = delivered(ephemerides(1, 2, 3), ephemerides(3, 1, 7)).findings.query("code == 'duplicate-satellite'").text
    assert text.startswith("The message has the ephemeris for G04 and G02 again")

"""Requests, answers and their references, against TS 44.031, 2.2 to 2.5 and 3.2."""

from tests.checks.conformance.cases import (
    ESTIMATE,
    FAILURE,
    HANDOVER,
    Case,
    check,
    each_case,
    found,
    on_lb,
    request,
    response,
    timed,
)
from tests.support import pdus
from tests.support.captures import read_frames, read_octets, read_pdus, rows
from tests.support.pdus import ack, assistance, location_error, measurements, position, protocol_error
from tests.support.umts import read_umts
from tools.simulation import links
from tools.simulation.umts_messages import pcap

REQUIRING = request(rel7={"requiredResponseTime": 15})
WANTING = location_error(reason="gpsAssDataMissing", wanted=b"\x60\0")


def calculation(seconds, answer="PositionCalculationResponse", elements=None):
    """The request allows 2 s."""
    asked = pcap("PositionCalculationRequest", [], [(38, "Positioning-ResponseTime", "s2")])
    point = {"geographicalCoordinates": {"latitudeSign": "north", "latitude": 1, "longitude": 1}}
    answered = pcap(answer, elements or [(18, "UE-PositionEstimate", ("point", point))])
    return read_umts(("pcap", asked), ("pcap", answered), seconds=[0, seconds])


def pcap_ending(name):
    overload = [(1, "Cause", ("misc", "processing-overload"))]
    return calculation(1, name, overload) if name else calculation(1)


def rel5_response(content):
    return response({"locationError": {"locErrorReason": "unDefined"}, "rel-5-MsrPosition-Rsp-Extension": content})


# fmt: off
CASES = [
    Case("unanswered", lambda s: timed(0, request(), until=s), 8.1, 7.9,
         "error - 2.5.7", "no answer within 8 s, unless the capture lost it"),
    Case("unanswered", lambda s: timed(0, assistance(), until=s), 10.1, 9.9, "warning - 2.5.7", "within 10 s"),
    Case("unanswered", lambda s: on_lb(request(), end=FAILURE, after_s=9) if s else on_lb(request(), position()), 1, 0,
         "error handset 2.5.7", "gave up after 9.0 s: position method failure"),
    Case("unanswered", lambda rest: timed(0, request(), 4, request(), *rest, until=60), (), (5, position()),
         "error - 2.5.7", "unless the capture lost it"),
    Case("unanswered", lambda s: timed(0, request(), s, request(), s + 1, position()), 9, 7,
         "error handset 2.5.7", "sent it again"),
    Case("unanswered", lambda rest: on_lb(request(), *rest), [], [position()],
         "note - 2.5.7", "before the location_response of frame 4, 0.1 s later"),
    Case("late-response", lambda s: timed(0, request(), s, position()), 9.5, 9.1,
         "warning handset A.2.2.1", "took 9.5 s, where the position request of frame 1 asks for 8 s"),
    Case("late-response", lambda s: timed(0, REQUIRING, s, response(velEstimate=bytes(4))), 17, 15,
         "error handset A.2.2.4f", "requires 15 s"),
    Case("late-response", lambda s: timed(0, request(), s, request(), 12, position()), 1, 7,
         "warning handset A.2.2.1", "took 11.0 s"),
    Case("late-response", calculation, 3.5, 2.5, "error network TS 25.453, 8.2.2", "asks for 2 s"),
    Case("protocol-error", lambda answer: read_pdus(request(), answer), protocol_error(), position(),
         "error - 2.5.4", "incorrectData for the position request of frame 1, which is well formed"),
    Case("protocol-error", lambda answer: read_pdus(request()[:2], answer), protocol_error(), position(),
         "note - 2.5.4", "which does not decode"),
    Case("protocol-error", pcap_ending, "ErrorIndication", None, "error - TS 25.453, 8.7", "processing-overload"),
    Case("empty-response", read_pdus, response(),
         response({"rel-5-MsrPosition-Rsp-Extension": {"ulPseudoSegInd": "secondOfMany"}}),
         "error handset A.3.1", "no position, no measurements"),
    Case("repeated-answer", lambda first: read_pdus(request(), first, measurements(segment="secondOfMany")),
         measurements(), measurements(segment="firstOfMany"), "note - 2.2 and 2.5.5", "of frame 1 again"),

    Case("unknown-reference", lambda n: read_pdus(request(reference=2), position(n)), 5, 2,
         "error handset 2.5.2 and 3.2", "has reference 5, but the position request of frame 1 has 2"),
    Case("unknown-reference", lambda n: read_pdus(assistance(2), ack(n)), 3, 0, "error handset 2.5.2 and 3.2", "has 2"),
    Case("unknown-reference", lambda before: read_pdus(*before, position(5)), [request(), position()], [],
         "note - 2.5.2 and 3.2", "may have lost the request"),
    Case("extended-reference-mismatch", lambda n: read_pdus(pdus.request(1, 77), position(1, n)), 78, 77,
         "error handset 2.5.2 and 3.2", "transaction 78, but the position request of frame 1 has SMLC code 1 and"),
    Case("extended-reference-mismatch", lambda n: read_pdus(request(), position(1, n)), 78, None,
         "error handset A.3.2.7", "has no extended reference"),
    Case("extended-reference-missing", lambda n: read_pdus(pdus.request(1, n), position()), 77, None,
         "note handset A.3.2.7", "transaction 77"),
    Case("extended-reference-missing", lambda content: read_pdus(pdus.request(1, 77), rel5_response(content)),
         {}, {"extended-reference": {"smlc-code": 1, "transaction-ID": 77}}, "error handset A.3.2.7", "Release 5"),
    Case("reference-zero", lambda n: read_pdus(assistance(n), ack(n)), 0, 1, "error network 3.2", "from 1 to 7"),
    Case("reference-zero", lambda answer: read_pdus(assistance(3), answer), ack(0), protocol_error(0),
         "note handset 3.2", "the assistance of frame 1 has 3"),
    Case("reference-zero", lambda n: read_pdus(request(), position(n)), 0, 1, "warning handset 3.2", "has 1"),
    Case("reference-reused", lambda kind: read_pdus(request(), request(kind)), "msAssisted", "msBased",
         "note - 2.5.5 and 3.2", "the same reference, 1"),

    Case("location-error", lambda answer: read_pdus(request(), answer), location_error(), position(),
         "warning - A.3.2.6", "notEnoughSats: it receives too few GPS satellites"),
    Case("location-error", lambda answer: on_lb(request(), answer, end=FAILURE), WANTING, position(),
         "warning - A.3.2.6", "asks for reference location and reference time"),
    Case("location-error", lambda answer: read_pdus(request(), answer), WANTING, position(),
         "note - A.3.2.6", "lacks GPS"),
    Case("location-error", lambda answer: read_pdus(request(), answer, request(reference=2), position(2)),
         location_error(), position(), "note - A.3.2.6", "notEnoughSats"),
    Case("location-error", pcap_ending, "PositionCalculationFailure", None,
         "warning - TS 25.453, 8.2.3", "processing-overload"),
    Case("aborted", lambda rest: on_lb(request(), *rest, end=HANDOVER, after_s=2), [], [position()],
         "warning - 2.1", "2.0 s after the position request: inter-BSS handover"),
    Case("aborted", lambda between: read_pdus(request(), *between, request(reference=2)), [], [position()],
         "note - 2.5.8a", "before the position request of frame 2"),
    Case("aborted", pcap_ending, "Abort", None, "warning - TS 25.453, 8.11", "processing-overload"),
    Case("location-failed", lambda end: on_lb(request("msAssisted"), measurements(), end=end), FAILURE, ESTIMATE,
         "warning - 2.2", "has measurements, but the attempt ends in: position method failure"),
]
# fmt: on


@each_case(CASES)
def test_rule_fires_and_its_near_miss_does_not(case):
    check(case)


def test_a_misnumbered_answer_is_the_cause_and_the_silence_is_not_reported():
    capture = timed(0, request(reference=2), 2, position(5), until=300)
    assert rows(capture.flows, "outcome") == ["unanswered"]
    assert rows(capture.findings, "code", "frame") == [("unknown-reference", 2)]


def test_an_abort_is_a_note_while_the_network_may_still_try_again():
    link = links.Lb(links.Association(11), "001010000000001", 1, 2)
    capture = read_frames([*link.open(), *link.send(request(), False), link.close(**HANDOVER)[0]])
    assert [verdict for verdict, *_ in found(capture, "aborted")] == ["note - 2.1"]


def test_a_hex_list_has_no_times_to_be_late_or_silent_by():
    def read(*octets):
        return read_octets("\n".join(each.hex() for each in octets).encode())

    assert len(read(assistance(1, True), ack(1), request(reference=2), position(2), request(reference=3)).findings) == 0
    assert [verdict for verdict, *_ in found(read(request(), position(4)), "unknown-reference")] == [
        "error handset 2.5.2 and 3.2"
    ]

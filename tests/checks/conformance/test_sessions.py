from tests.checks.conformance.cases import Case, check, each_case
from tests.support.supl import CLIENT_HELLO, SET_HALF, START, alert, end, session, ulp
from tools.simulation.tcp_links import SUPL_START

CASES = [
    Case(
        "supl-refused",
        lambda status: session((START, True), (end(status), False)),
        "posProtocolMismatch",
        "ver2-sessionStopped",
        "warning - OMA-TS-ULP 2.0, Status Code",
        "The server ended the session with the status code posProtocolMismatch. By this",
    ),
    Case(
        "supl-closed",
        lambda before: session((START, True), *before, ("FA", False)),
        [],
        [(end(), False)],
        "warning network OMA-TS-ULP 2.0, SUPL END",
        "The server closed the connection without a SUPL END, after the SUPL START of frame 4.",
    ),
    Case(
        "supl-unanswered",
        lambda seconds: session((START, True), ("A", False), last_after_s=seconds),
        11,
        9,
        "warning - OMA-TS-ULP 2.0, Timers",
        "The SUPL START got no answer within 10 s",
    ),
    Case(
        "tls-handshake-failed",
        lambda record: session((CLIENT_HELLO, True), (record, False)),
        alert(40),
        alert(112, level=1),
        "warning - RFC 8446, 6.2",
        "The server ended the TLS handshake with the alert handshake_failure",
    ),
    Case(
        "ulp-length",
        lambda error: session((ulp("START", SUPL_START, SET_HALF, length_error=error), True)),
        -2,
        0,
        "error handset OMA-TS-ULP 2.0, Message Length",
        f"says {len(START) - 2} octets, but the message has {len(START)}",
    ),
]


@each_case(CASES)
def test_rule(case):
    check(case)

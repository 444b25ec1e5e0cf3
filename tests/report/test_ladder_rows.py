from hypothesis import given
from hypothesis import strategies as st

import rrlp_pcap
from rrlp_pcap.report.ladder import ladder
from rrlp_pcap.report.ladder_rows import LadderRow, excerpt
from tests.support.captures import LB


def test_a_finding_stands_under_its_message():
    flow = rrlp_pcap.read(LB).flow(6)
    lines = list(ladder(flow, 400))
    request, answer = (next(at for at, line in enumerate(lines) if word in line) for word in ("Req 7", "_response"))
    (text,) = flow.findings.query("code == 'unanswered'").text
    assert any(line.endswith(f"|  ! error unanswered: {text}") for line in lines[request:answer])


@given(st.integers(1, 60), st.sets(st.integers(0, 59), max_size=4))
def test_an_excerpt_has_both_ends_and_the_findings_and_counts_the_rest(count, faulty):
    whole = [LadderRow(at, "", at, 0.0, "", [], [{}] if at in faulty else [], None) for at in range(count)]
    rows = excerpt(whole, 10)
    frames = [row.frame for row in rows if isinstance(row, LadderRow)]
    assert frames == sorted(frames)
    assert len(frames) == min(count, 10)
    assert {0, count - 1, *(at for at in faulty if at < count)} <= set(frames)
    assert len(frames) + sum(int(row.split()[0]) for row in rows if isinstance(row, str)) == count

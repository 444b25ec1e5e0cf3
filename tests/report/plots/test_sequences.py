"""The ladder and the timeline."""

import io

import pytest

import rrlp_pcap
from tests.support import pdus
from tests.support.captures import LB, exported, read_pdus
from tests.support.plots import bars, points, texts, tick_names

EXCHANGE = (pdus.assistance(4), pdus.ack(4), pdus.request(5), pdus.location_error(5))


def spans(ax, label):
    return [(bar.x0, bar.x1) for bar in bars(ax, label)]


def test_the_ladder_has_times_frames_events_and_findings(ax):
    written = texts(rrlp_pcap.read(LB).flow(6).plot.ladder(ax))
    assert {"52", "0.044", "msrPositionReq 7", "location_request", "position method failure"} <= set(written)
    assert any(line.startswith("error unanswered: ") for line in written)
    assert [line.get_marker() for line in ax.lines] == ["X"]


def test_the_ladder_takes_no_text_for_mathematics(ax, tmp_path):
    (tmp_path / "a.pcap").write_bytes(exported([pdus.request()], [0]))
    (tmp_path / "b$\\nonsense{$.pcap").write_bytes(exported([pdus.position()], [1]))
    rrlp_pcap.read(tmp_path).plot.ladder(ax).figure.savefig(io.BytesIO(), format="svg")
    assert "b$\\nonsense{$.pcap" in "".join(map(str.strip, texts(ax)))


def test_the_timeline_runs_from_each_message_to_its_answer(ax):
    read_pdus(*EXCHANGE, seconds=[0, 0.5, 1, 3.25]).plot.timeline(ax)
    assert tick_names(ax.yaxis) == ["integrity", "position request"]
    assert texts(ax) == ["G05", "notEnoughSats"]
    assert spans(ax, "sent, until answered") == [(0, 0.5)]
    assert spans(ax, "until an error") == [(1, 3.25)]
    assert spans(ax, "time allowed") == [(1, 9)]
    assert ax.get_xlabel().endswith("(s)")


def test_the_timeline_marks_what_was_never_acknowledged(ax):
    read_pdus(pdus.assistance(4), pdus.request(5), pdus.position(5), seconds=[0, 20, 22]).plot.timeline(ax)
    assert points(ax, "sent, never answered").tolist() == [[0, 0]]
    assert spans(ax, "request, until its result") == [pytest.approx((20, 22))]


def test_without_times_the_timeline_counts_frames(ax):
    rrlp_pcap.read(io.BytesIO("\n".join(pdu.hex() for pdu in EXCHANGE).encode())).plot.timeline(ax)
    assert spans(ax, "sent, until answered") + spans(ax, "until an error") == [(1, 2), (3, 4)]
    assert ax.get_xlabel().startswith("frame")

"""A selection decodes other calls only when it needs something of them."""

import numpy as np
import pytest

import rrlp_pcap
from rrlp_pcap.pipeline.building import PartitionBuilder
from rrlp_pcap.pipeline.run import Selection
from rrlp_pcap.pipeline.windows import window_starts
from tests.support import pdus
from tests.support.captures import LB, ROOT, exported
from tests.support.streaming import shrink, streamed

LAB = ROOT / "captures" / "lab.pcap"
FINDINGS = {"findings": ["flow", "code", "text"]}


@pytest.fixture(scope="module")
def whole():
    return rrlp_pcap.read(LB)


@pytest.fixture
def surveys(monkeypatch):
    """What each survey of a partition was for."""
    made, survey = [], PartitionBuilder.survey
    monkeypatch.setattr(PartitionBuilder, "survey", lambda self, **needs: made.append(needs) or survey(self, **needs))
    return made


def test_a_flow_with_its_own_ephemerides_is_checked_without_a_survey(whole, surveys):
    lenders = set(whole.polars("ephemeris")["flow"]) - set(whole.polars("acquisition")["flow"])
    flow = min(lenders - set(whole.polars("measurements")["flow"]))
    expected, _ = whole.flow(flow).polars("findings")[FINDINGS["findings"]], surveys.clear()
    with streamed(LB) as run:
        assert run.table(Selection(FINDINGS, (flow,))).equals(expected)
    assert not surveys


def test_a_flow_without_ephemerides_borrows_those_of_the_others(surveys):
    whole = rrlp_pcap.read(LAB)
    flow = whole.polars("solutions").filter(orbits="capture")["flow"][0]
    expected, _ = whole.flow(flow).polars("solutions"), surveys.clear()
    with streamed(LAB) as run:
        assert run.table(Selection(["solutions"], (flow,))).equals(expected)
    assert surveys == [{"with_pool": True, "with_openers": False}]


def test_tables_without_procedures_or_checks_take_one_pass(whole, surveys, monkeypatch):
    expected, _ = whole.polars("calls"), surveys.clear()
    shrink(monkeypatch, batch_octets=1 << 20, records=1000)
    with streamed(LB) as run:
        assert run.table(Selection(["calls"])).equals(expected)
        monkeypatch.delattr(PartitionBuilder, "undecodable")
        assert run.undecodable().total == 0
    assert not surveys


def test_a_selection_counts_only_its_own_undecodable_messages(tmp_path):
    good, bad = pdus.request(), pdus.position()[:4]
    (path := tmp_path / "two.pcap").write_bytes(exported([good, pdus.position(), good, bad], [0, 1, 1000, 1001]))
    with streamed(path) as run:
        assert [run.undecodable(flows).total for flows in (None, (1,), (2,))] == [1, 0, 1]
        assert run.undecodable((2,)).first[0][1:3] == (str(path), 4)


def test_windows_start_with_the_partitions_and_stay_small():
    ordinals = np.arange(0, 4000, 10)
    assert window_starts(ordinals, [1000, 2000, 3000]) == [1000, 2000, 3000]
    assert window_starts(ordinals, [10, 20, 30]) == [10, 20, 30, 2040]
    assert window_starts(ordinals, []) == []

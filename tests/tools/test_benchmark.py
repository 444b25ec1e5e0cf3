import subprocess
import sys

import pytest

from tests.support.captures import ROOT, needs_wireshark, read_octets, tshark
from tools import benchmark_capture
from tools.benchmark_process import measure


@pytest.mark.parametrize(("kind", "carrier"), [("sparse", "lb"), ("supl", "supl"), ("um", "um"), ("gb", "gb")])
def test_each_capture_holds_the_flows_asked_for_and_loses_nothing(kind, carrier):
    capture = read_octets(b"".join(getattr(benchmark_capture, kind)(12, distinct=3)))
    assert list(capture.flows.carrier) == [carrier] * 12
    assert capture.flows.outcome.value_counts().to_dict() == {"location_error": 4, "measurements": 4, "position": 4}
    assert set(capture.skipped.reason) <= {"no_rrlp"}


@needs_wireshark
def test_tshark_finds_rrlp_in_one_sparse_frame_of_a_hundred_among_map_isup_and_paging():
    frames = [each[0][0] for each in tshark(b"".join(benchmark_capture.sparse(3, distinct=3)), ["frame.protocols"])]
    assert sum("rrlp" in each for each in frames) / len(frames) == pytest.approx(0.01, rel=0.02)
    assert {each.rpartition(":")[2] for each in frames} >= {"gsm_map", "isup", "sctp", "gsm_a.bssmap"}


def test_a_process_is_measured_with_its_memory_and_output():
    cost = measure([sys.executable, "-c", "print(len(b'x' * 200_000_000)); print()"])
    assert cost.megabytes > 200
    assert cost.lines == 2
    with pytest.raises(SystemExit, match="ended with status 3"):
        measure([sys.executable, "-c", "raise SystemExit(3)"])


@needs_wireshark
def test_the_benchmark_prints_a_row_for_a_given_capture():
    command = [sys.executable, "-m", "tools.benchmark", "captures/lb.pcap", "--case", "dense", "--runs", "1"]
    _, titles, _, row = subprocess.run(
        command, cwd=ROOT, capture_output=True, text=True, check=True
    ).stdout.splitlines()
    cells = dict(zip(titles.strip("| ").split(" | "), row.strip("| ").split(" | "), strict=True))
    assert int(cells["PDUs"]) == len(tshark(ROOT / "captures/lb.pcap", ["frame.number"], "-Y", "rrlp"))
    assert cells["pycrate"].endswith("from 100%")

"""RTKLIB computes the simulated handsets' position from the files."""

import re
import shutil
import subprocess

import numpy as np
import pytest

import rrlp_pcap
from tests.export.documents.test_rinex_navigation import written
from tests.support.captures import LB, ROOT, rows
from tests.support.samples import read_sample

TRUE_PLACE, METRES_EACH = (47, 8, 700), (111_171, 76_056, 1)
WITHIN_M = (8, 8, 15)

needs_rtklib = pytest.mark.skipif(not shutil.which("rnx2rtkp"), reason="RTKLIB is not installed")


def rtklib_errors_m(files, folder, *options, systems="G,E"):
    """For each epoch that it solves, the error to the north, to the east and up."""
    settings = "\n".join(("pos1-ionoopt=brdc", "pos1-tropopt=saas", *options, ""))
    for name, text in (files | {"settings": settings}).items():
        (folder / name).write_text(text)
    places = []
    for name in sorted(set(files) - {"navigation.rnx"}):
        command = ["rnx2rtkp", "-k", "settings", "-p", "0", "-m", "5", "-sys", systems, name, "navigation.rnx"]
        output = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout
        places += [line.split()[2:5] for line in output.splitlines() if not line.startswith("%")]
    return (np.array(places, float).reshape(-1, 3) - TRUE_PLACE) * METRES_EACH


@needs_rtklib
@pytest.mark.parametrize("sample", ["lb", "supl", "umts", "ganss"])
def test_rtklib_finds_the_handset(sample, tmp_path):
    capture = read_sample(ROOT / f"captures/{sample}.pcap")
    errors_m = rtklib_errors_m(written(capture)[0], tmp_path)
    assert len(errors_m) == len(capture.solutions) > 0
    assert (np.abs(errors_m) < WITHIN_M).all()


@needs_rtklib
def test_handsets_that_measure_at_once_go_into_files_of_their_own(tmp_path):
    files, _ = written(rrlp_pcap.read([LB, ROOT / "captures/a.pcap", ROOT / "captures/um.pcap"]))
    assert list(files) == ["navigation.rnx", "observations.rnx", "observations-2.rnx", "observations-3.rnx"]
    assert len(rtklib_errors_m(files, tmp_path)) == 3


@needs_rtklib
def test_one_handset_follows_another_as_a_new_site(tmp_path):
    capture = read_sample(ROOT / "captures/failed.pcap")
    files, notes = written(capture)
    solved = capture.solutions.dropna(subset="lat_deg")
    text = files["observations.rnx"]
    assert sorted(map(int, re.findall(r"^FLOW (\d+) +MARKER NAME$", text, re.MULTILINE))) == rows(solved, "flow")
    assert len(re.findall(r"^>.{28}  3  3$", text, re.MULTILINE)) == len(solved) - 1 > 0
    faulty = solved.excluded.dropna().item()
    assert f"measurements that the recomputed position excludes as faulty are written too: {faulty}" in notes
    errors_m = rtklib_errors_m(files, tmp_path, "pos1-posopt5=on")
    assert len(errors_m) == len(solved)
    assert (np.abs(errors_m) < WITHIN_M).all()


def test_doppler_and_strength_are_as_measured():
    flow = read_sample(LB).flow(1)
    epoch, *lines = written(flow)[0]["observations.rnx"].partition("END OF HEADER\n")[2].splitlines()
    assert re.fullmatch(r"> 2025 03 12 10 00 2\d\.\d{7}  0  7", epoch)
    measured = rows(flow.measurements.round({"doppler_hz": 3}), "sat", "doppler_hz", "cn0_dbhz")
    assert [(line[:3], float(line[19:33]), float(line[35:49])) for line in lines] == sorted(measured)


def test_flow_with_nothing_to_write_says_why():
    assert written(read_sample(LB).flow(3)) == (
        {},
        [
            "no navigation file: there is no ephemeris to write; other flows may have some",
            "no observation file: there are no measurements that give a position",
        ],
    )

"""Navigation files as people bring them: joined, with a wrong header, or with two records for one time."""

import warnings
from dataclasses import replace

import pytest

from rrlp_pcap import CaptureWarning
from rrlp_pcap.gnss import health
from rrlp_pcap.inputs.navigation import read_navigation
from tests.checks.test_physics import of_physics
from tests.support.attempts import VISIBLE, Attempt
from tests.support.captures import rows
from tools.simulation.rinex import navigation_file

FIRST = f"G{VISIBLE[0].prn:02}"
OTHER = replace(VISIBLE[0], m0=VISIBLE[0].m0 + 100_000)


def saved(folder, *texts):
    for number, text in enumerate(texts):
        (folder / f"{number}.rnx").write_text(text)
    return [folder / f"{number}.rnx" for number in range(len(texts))]


def read_quietly(paths):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return read_navigation(paths)


@pytest.mark.parametrize("files", [[[OTHER, *VISIBLE]], [[*VISIBLE, OTHER]], [[OTHER], VISIBLE]])
def test_two_records_for_one_time_give_a_warning_and_either_may_agree(tmp_path, files):
    with pytest.warns(CaptureWarning, match=f"different records for {FIRST} at 2025-03-12 09:55:12"):
        capture = Attempt().read(nav=saved(tmp_path, *map(navigation_file, files)))
    assert rows(of_physics(capture), "code") == []


def test_an_ephemeris_that_agrees_with_neither_record_is_a_mismatch(tmp_path):
    text = navigation_file([OTHER, replace(OTHER, af0=OTHER.af0 + 5000), *VISIBLE[1:]])
    with pytest.warns(CaptureWarning):
        capture = Attempt().read(nav=saved(tmp_path, text))
    assert ("ephemeris-mismatch", FIRST) in rows(of_physics(capture), "code", "sat")


def test_joined_files_keep_all_records_and_each_day_its_own_ionosphere(tmp_path):
    yesterday = navigation_file([each.earlier(86_400) for each in VISIBLE]).replace("1.7695E-08", "3.0000E-08")
    broadcast = read_quietly(saved(tmp_path, yesterday + navigation_file(VISIBLE) * 2))
    assert len(broadcast.orbits) == 2 * len(VISIBLE)
    assert list(broadcast.ionosphere[:, 0]) == [3e-8, 1.7695e-8]


def test_records_of_version_3_are_read_under_a_header_of_version_2(tmp_path):
    text = navigation_file(VISIBLE)
    right, mislabelled = (read_quietly(path).orbits for path in saved(tmp_path, text, text.replace("3.04", "2.11", 1)))
    assert list(mislabelled.sat) == [each.prn - 1 for each in VISIBLE]
    assert list(mislabelled.term("m0_rad")) == list(right.term("m0_rad"))


@pytest.mark.parametrize(
    ("system", "field", "barred"),
    [("galileo", 0x30, False), ("galileo", 0x06, True), ("qzss", 1, False), ("qzss", 0x10, True), ("beidou", 1, True)],
)
def test_only_the_health_of_the_main_signal_bars_it(system, field, barred):
    assert health.forbids(health.of_rinex(system, field), health.L1) == barred

"""The week is sent modulo 1024. The samples are of week 2357, in March 2025."""

import io
import struct

import pytest

import rrlp_pcap
from tests.support.captures import LB
from tests.support.streaming import header_and_records

NAV, YEAR_S = LB.with_name("sky.rnx"), 31_557_600


def with_clock_off(years):
    header, records = header_and_records(LB)
    moved = (struct.pack("<I", struct.unpack_from("<I", each)[0] + years * YEAR_S) + each[4:] for each in records)
    return io.BytesIO(header + b"".join(moved))


@pytest.mark.parametrize(
    ("years", "options", "week"),
    [
        (-25, {}, 2357 - 1024),
        (-25, {"nav": NAV}, 2357),
        (-55, {"nav": NAV}, 2357),
        (-25, {"date": "2025-03-12"}, 2357),
        (12, {"date": "2026-01-01"}, 2357),
        (0, {"date": "2005-07-27", "nav": NAV}, 2357 - 1024),
    ],
)
def test_the_era_is_that_of_the_date_or_else_of_the_navigation_files(years, options, week):
    assert set(rrlp_pcap.read(with_clock_off(years), **options).reference_time.gps_week) == {week}


def test_navigation_files_of_another_time_do_not_move_the_era(tmp_path):
    (old := tmp_path / "old.rnx").write_text(NAV.read_text().replace(" 2025 03 ", " 2009 03 "))
    assert set(rrlp_pcap.read(LB, nav=old).reference_time.gps_week) == {2357}


def test_a_list_without_times_has_a_week_only_with_a_date():
    text = rrlp_pcap.read(LB).messages.pdu[0].hex().encode()
    assert rrlp_pcap.read(io.BytesIO(text)).reference_time.gps_week.isna().all()
    assert list(rrlp_pcap.read(io.BytesIO(text), date="2025-03-12").reference_time.gps_week) == [2357]


@pytest.mark.parametrize("date", ["12/03/2025", "1970-01-01"])
def test_a_wrong_date_is_refused(date):
    with pytest.raises(rrlp_pcap.CaptureError, match="the date"):
        rrlp_pcap.read(LB, date=date)

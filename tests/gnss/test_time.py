import numpy as np
import pytest

from rrlp_pcap.gnss import time as gps


def at(*texts):
    return np.array(texts, "datetime64[ns]")


@pytest.mark.parametrize(
    ("utc", "leap_s"),
    [
        ("1980-01-06", 0),
        ("1999-08-22", 13),
        ("2006-01-01", 14),
        ("2016-12-31T23:59:59", 17),
        ("2017-01-01", 18),
        ("2025-03-12", 18),
    ],
)
def test_gps_time_leads_utc_by_the_leap_seconds(utc, leap_s):
    in_gps_time = at(utc) + np.timedelta64(leap_s, "s")
    assert gps.gps_from_utc(at(utc)) == in_gps_time
    assert gps.utc_from_gps(in_gps_time) == at(utc)


def test_the_two_rollovers_fall_on_their_known_days():
    assert list(gps.gps_time(np.array([1024.0, 2048.0]), np.zeros(2))) == list(at("1999-08-22", "2019-04-07"))


def test_the_era_is_the_nearest_also_across_a_rollover():
    weeks = gps.full_week(np.array([1023.0, 0, 1000]), 1024, at("2019-04-08", "2019-04-06", "1980-02-01"))
    assert list(weeks) == [2047, 2048, 1000]


def test_an_unset_clock_gives_no_era():
    assert np.isnan(gps.full_week(np.array([5.0]), 1024, gps.gps_from_utc(at("1970-01-01")))).all()


def test_a_time_of_week_on_saturday_night_belongs_to_the_next_week():
    week, tow_s = gps.week_and_tow(np.array([0.0, 604_000]), gps.WEEK_S, at("2019-04-06T23:00", "2019-04-07T00:10"))
    assert (list(week), list(tow_s)) == ([2048, 2047], [0, 604_000])

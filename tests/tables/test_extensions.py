"""Ephemeris extensions, against TS 44.031, Tables A.29.b to A.29.q."""

import pandas as pd
import pytest

from tests.support import ganss, pdus
from tests.support.captures import read_pdus, rows
from tests.support.ganss import PI, assert_row, bits, filled

DEFAULT_WIDTHS = (21, 12, 21, 13, 18, 11, 14, 14, 14, 12, 11, 12, 12, 11, 12, 2)
FIELDS = "omega deltaN m0 omegadot e idot sqrtA i0 omega0 crs cis cus crc cic cuc tgd1 tgd2"
ORBIT = filled(
    "ReferenceNavModel", keplerToe=18_432, keplerAPowerHalf=5153 * 2**19, keplerIDot=8, keplerOmegaDot=-(2**13)
)
HEADER = {
    "timeofEstimation": {"gpsWeek": 309, "gpsTOW": 295_218},
    "validityPeriod": 6,
    "ephemerisExtensionDuration": 24,
}


def packed(numbers, widths):
    return bits("".join(f"{number % 2**width:0{width}b}" for number, width in zip(numbers, widths, strict=True)))[0]


def gps_epoch(sequence, satellite=4, **header):
    changes = [-1, 0, 0, 0, 8, 0, 0, 0, 0, 64, 0, 0, 0, 0, 0, -2]
    delta = packed([sequence, satellite, *changes], (7, 5, *DEFAULT_WIDTHS))
    return {"gpsDeltaElementList": [delta]} | ({"gpsDeltaEpochHeader": header} if header else {})


def gps_extension(*epochs, orbit=ORBIT):
    """The reference, and the deltas in a second pseudo-segment."""
    clock = {"af2": 0, "af1": 8, "af0": 2**11, "tgd": 0}
    reference = {
        "gpsEphemerisHeader": HEADER,
        "gpsReferenceSet": [{"svID": 4, "gpsOrbitModel": orbit, "gpsClockModel": clock}],
    }
    return read_pdus(
        pdus.assistance(1, True, additions={"gpsEphemerisExtension": reference}),
        pdus.ack(1),
        pdus.assistance(2, additions={"gpsEphemerisExtension": {"gpsephemerisDeltaMatrix": list(epochs)}}),
    )


def test_deltas_have_the_default_widths_and_the_steps_of_the_ephemeris():
    table = gps_extension(gps_epoch(1)).ephemeris_deltas
    assert_row(table, sat="G05", sequence=1, omega_rad=-PI * 2**-31, e=2**-30, crs_m=2, tgd_s=-(2**-30), tgd2_s=None)


def test_each_delta_carries_the_orbit_on_by_its_validity_period():
    table = gps_extension(gps_epoch(1), gps_epoch(2, validityPeriod=2)).ephemeris_extension
    assert rows(table, "sequence", "toe_s", "toc_s", "crs_m") == [
        (None, 294_912, 294_912, 0),
        (1, 316_512, 316_512, 2),
        (2, 323_712, 323_712, 4),
    ]
    assert_row(table, 2, gps_week=2357, duration_s=86_400, estimated=pd.Timestamp("2025-03-12 10:00Z"), problem=None)
    assert_row(table, 1, i0_rad=PI * 2**-40 * 21_600, omega0_rad=-PI * 2**-30 * 21_600, af0_s=2**-20 + 2**-40 * 21_600)
    # Six hours are a little over half a turn, and the angle wraps round.
    assert table.m0_rad[1] == pytest.approx((3.986005e14 / 5153**6) ** 0.5 * 21_600 - 2 * PI)


def test_a_delta_gives_no_orbit_without_all_that_come_before_it():
    short = {"gpsDeltaElementList": [b"\x02\x40\x00"]}
    table = gps_extension(short, gps_epoch(2), gps_epoch(1, satellite=5)).ephemeris_extension
    assert rows(table[1:], "sat", "sqrt_a", "problem") == [
        ("G05", None, "222 bits needed, 24 sent"),
        ("G05", None, "it does not follow the last delta"),
        ("G06", None, "the flow has no reference orbit for it"),
    ]


def test_an_orbit_of_no_size_has_no_anomaly_later_on():
    table = gps_extension(gps_epoch(1), orbit=ORBIT | {"keplerAPowerHalf": 0}).ephemeris_extension
    assert rows(table, "m0_rad") == [0, None]


def test_ganss_deltas_with_their_own_widths_and_scales():
    header = {
        "ephemerisDeltaSizes": {f"bitsize-delta-{name}": 4 for name in FIELDS.split()},
        "ephemerisDeltaScales": {f"scale-delta-{name}": 4 if name == "omega" else -1 for name in FIELDS.split()},
    }
    delta = packed([9, 35, 3, *[0] * 14, 2, -8], (7, 6, *[4] * 17))
    matrix = [{"ganssDeltaEpochHeader": header, "ganssDeltaElementList": [delta]}]
    table = ganss.read(ganssEphemerisExtension={"ganssephemerisDeltasMatrix": matrix}).ephemeris_deltas
    assert_row(table, sat="E36", sequence=9, omega_rad=3 * 2**4 * 2**-31 * PI, tgd_s=2**-31, tgd2_s=-(2**-29))


def test_checks_name_satellites_and_times():
    events = {"eventOccured": bits("01".ljust(64, "0")), "futureEventNoted": bits("1".rjust(36, "0").ljust(64, "0"))}
    times = [{"ganssEphExtDay": day, "ganssEphExtTOD": 18} for day in (9334 % 8192, 9337 % 8192)]
    check = {"ganssBeginTime": times[0], "ganssEndTime": times[1], "ganssSatEventsInfo": events}
    table = ganss.read(ganssEphemerisExtCheck=check).ephemeris_extension_check
    assert_row(table, withdrawn_sats="E02", manoeuvring_sats="E36")
    assert_row(table, begin=pd.Timestamp("2025-03-12", tz="UTC"), end=pd.Timestamp("2025-03-15", tz="UTC"))

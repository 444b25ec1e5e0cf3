"""Each family of GANSS orbit and clock scales, against TS 44.031, Tables A.48 to A.54."""

from math import radians

import pytest

from tests.support import ganss
from tests.support.captures import rows
from tests.support.ganss import BEIDOU, GALILEO, GLONASS, MODERNIZED_GPS, PI, QZSS, SBAS, assert_row, bits, filled


def navigation(system, clock, orbit, **satellite):
    element = filled("GANSSSatelliteElement", satellite, ganssClockModel=clock, ganssOrbitModel=orbit)
    return ganss.read(system, ganssNavigationModel={"nonBroadcastIndFlag": 0, "ganssSatelliteList": [element]})


def almanac(system, name, element, **header):
    header = {"weekNumber": 53, "toa": 72} | header
    return ganss.read(system, ganssAlmanacModel=header | {"ganssAlmanacList": [(name, element)]})


def test_galileo_has_a_row_for_the_satellite_and_one_for_each_clock():
    inav = {"stanClockToc": 4915, "stanClockAF0": 2**24, "stanClockAF1": -64, "stanClockAF2": 1, "stanClockTgd": 4}
    clocks = [inav | {"stanModelID": 0}, inav | {"stanClockAF0": 2**23, "stanModelID": 1}]
    orbit = filled(
        "NavModel-KeplerianSet", keplerToe=4915, keplerAPowerHalf=5440 * 2**19, keplerM0=-(2**30), keplerCrc=64
    )
    health = {"svHealth": bits("01000"), "svHealthExt": bits("0001")}
    capture = navigation(
        GALILEO, ("standardClockModelList", clocks), ("keplerianSet", orbit), svID=10, iod=77, **health
    )
    assert len(capture.ephemeris) == 1
    assert_row(capture.ephemeris, sat="E11", system="galileo", model="I/NAV", iode=77, gps_week=2357, toe_s=294_900)
    assert_row(
        capture.ephemeris, sqrt_a=5440, m0_rad=-PI / 2, crc_m=2, health=40, flagged="E5b data,E1-B", broadcast=True
    )
    assert_row(capture.ephemeris, toc_s=294_900, af0_s=2**-10, af1_s_s=-(2**-40), af2_s_s2=2**-59, tgd_s=2**-30)
    assert rows(capture.clocks, "sat", "model", "af0_s") == [("E11", "I/NAV", 2**-10), ("E11", "F/NAV", 2**-11)]


def test_qzss_nav_is_scaled_like_gps_and_has_six_health_bits():
    clock = filled("NAVclockModel", navToc=18_432, navaf0=2**11, navaf1=8, navTgd=-2)
    orbit = filled(
        "NavModel-NAVKeplerianSet", navToe=18_432, navE=2**29, navOmega=2**29, navIDot=8, navURA=2, navCuc=2**9
    )
    more = {"iod": 600, "svHealthMSB": bits("1"), "svHealth": bits("00001")}
    table = navigation(QZSS, ("navClockModel", clock), ("navKeplerianSet", orbit), svID=1, **more).ephemeris
    assert_row(table, sat="J02", toe_s=294_912, e=0.0625, omega_rad=PI / 4, idot_rad_s=PI * 2**-40, cuc_rad=2**-20)
    assert_row(table, toc_s=294_912, af0_s=2**-20, af1_s_s=2**-40, tgd_s=-(2**-30), ura_m=4.85, iodc=600)
    assert_row(table, health=33, flagged="LEX,navigation data")


def test_cnav_takes_its_reference_time_from_the_issue_of_data():
    clock = filled("CNAVclockModel", cnavToc=1030, cnavAf0=2**15, cnavAf1=2**8, cnavAf2=1, cnavISCl2c=32, cnavURA0=-2)
    fields = {"cnavDeltaA": -512 * 710, "cnavAdot": 2**11, "cnavE": 2**27, "cnavMo": -(2**32), "cnavCrs": 128}
    fields |= {"cnavDeltaOmegaDot": 0, "cnavDeltaNo": 16, "cnavDeltaNoDot": 2**7, "cnavCis": 2**10, "cnavTop": 2}
    orbit = filled("NavModel-CNAVKeplerianSet", fields)
    more = {"iod": 6, "iodMSB": 1, "svHealth": bits("10010")}
    capture = navigation(MODERNIZED_GPS, ("cnavClockModel", clock), ("cnavKeplerianSet", orbit), **more)
    assert_row(capture.ephemeris, sat="G01", model="CNAV", toe_s=309_000, toc_s=309_000, top_s=600, flagged="L1C,L5")
    assert_row(capture.ephemeris, sqrt_a=26_559_000**0.5, a_dot_m_s=2**-10, e=2**-7, m0_rad=-PI, crs_m=0.5, ura_m=2.4)
    assert_row(capture.ephemeris, omega_dot_rad_s=-2.6e-9 * PI, delta_n_rad_s=PI * 2**-40, cis_rad=2**-20)
    assert_row(capture.ephemeris, delta_n_dot_rad_s2=PI * 2**-50, af0_s=2**-20, af1_s_s=2**-40, af2_s_s2=2**-60)
    assert_row(capture.clocks, isc_l2c_s=2**-30, isc_l5i5_s=None, ura_m=1.2, ura_rate_m_s=2**-14)


def test_beidou():
    clock = filled(
        "BDSClockModel-r12", {"bdsToc-r12": 36_864, "bdsA0-r12": 2**13, "bdsA1-r12": 2**10, "bdsTgd1-r12": -55}
    )
    fields = {"bdsToe-r12": 36_864, "bdsCrc-r12": 96, "bdsCus-r12": 2**11, "bdsW-r12": 2**30, "bdsAODE-r12": 26}
    orbit = filled("NavModel-BDSKeplerianSet-r12", fields | {"bdsOmega0-r12": 2**29})
    table = navigation(BEIDOU, ("bdsClockModel-r12", clock), ("bdsKeplerianSet-r12", orbit), svID=5).ephemeris
    assert_row(table, sat="C06", toe_s=294_912, crc_m=1.5, cus_rad=2**-20, omega_rad=PI / 2, omega0_rad=PI / 4)
    assert_row(table, toc_s=294_912, af0_s=2**-20, af1_s_s=2**-40, tgd_s=-5.5e-9, data_age_s=3 * 86_400)


def test_glonass_is_a_state_vector_at_a_quarter_hour_of_moscow_time():
    clock = {"gloTau": 2**10, "gloGamma": 2, "gloDeltaTau": -4}
    orbit = filled(
        "NavModel-GLONASSecef", gloX=2**11 * 10_000, gloYdot=-(2**21), gloZdotdot=4, gloP1=bits("01"), gloM=1
    )
    capture = navigation(
        GLONASS, ("glonassClockModel", clock), ("glonassECEF", orbit), svID=2, iod=53, svHealth=bits("10011")
    )
    assert len(capture.ephemeris) == 0
    # 13:15 in Moscow is 10:15:18 in GPS time, on the Wednesday.
    assert_row(capture.state_vectors, sat="R03", tod_s=47_700, gps_week=2357, gps_tow_s=3 * 86_400 + 36_918)
    assert_row(capture.state_vectors, x_m=1e7, vy_m_s=-2000, az_m_s2=1000 * 2**-28, af0_s=-(2**-20), af1_s_s=2**-39)
    assert_row(capture.state_vectors, flagged="satellite", ura_m=4, update_interval_s=1800, satellite_type="GLONASS-M")
    assert rows(capture.assistance, "element", "system", "sats") == [("state_vectors", "glonass", "R03")]


def test_sbas_takes_its_time_from_the_clock_if_the_orbit_has_none():
    clock = {"sbasTo": 2250, "sbasAgfo": 2, "sbasAgf1": -1}
    orbit = filled("NavModel-SBASecef", sbasXg=500_000_000, sbasZg=-10, sbasYgDot=1600, sbasZgDot=250, sbagYgDotDot=80)
    table = navigation(
        SBAS, ("sbasClockModel", clock), ("sbasECEF", orbit), svID=3, svHealth=bits("01000")
    ).state_vectors
    assert_row(
        table, sat="S23", tod_s=36_000, gps_tow_s=295_200, x_m=4e7, z_m=-4.0, vy_m_s=1.0, vz_m_s=1.0, ay_m_s2=0.001
    )
    assert_row(table, af0_s=2**-30, af1_s_s=-(2**-40), flagged="corrections")


def test_galileo_almanac_counts_in_ten_minutes_and_from_nominal_values():
    element = filled("Almanac-KeplerianSet", kepAlmanacAPowerHalf=512, kepAlmanacDeltaI=-256, kepAlmanacM0=2**14)
    element |= {"kepAlmanacE": 16, "kepAlmanacAF0": 2, "kepSVStatusINAV": bits("0010"), "kepSVStatusFNAV": bits("01")}
    table = almanac(GALILEO, "keplerianAlmanacSet", element, ioda=2).almanac
    assert_row(table, toa_s=43_200, gps_week=2357, ioda=2, sqrt_a=5441.588203494177, i0_rad=radians(56 - 2.8125))
    assert_row(table, m0_rad=PI / 2, e=2**-12, af0_s=2**-18, flagged="E1-B,E5a")


def test_later_releases_widen_the_almanacs_time_and_say_whether_it_is_complete():
    model = {"weekNumber": 53, "toa": 1, "ganssAlmanacList": [("keplerianAlmanacSet", filled("Almanac-KeplerianSet"))]}
    more = {"ganssAlmanacModel-R12-Ext": {"toa-ext": 500, "ioda-ext": 9}}
    more["ganssAlmanacModel-R10-Ext"] = {"completeAlmanacProvided": False}
    assert_row(ganss.read(ganssAlmanacModel=model, **more).almanac, toa_s=300_000, ioda=9, complete=False)


@pytest.mark.parametrize(("system", "degrees", "e"), [(MODERNIZED_GPS, 54, 0), (QZSS, 45, 0.06)])
def test_nav_and_midi_almanacs_have_each_systems_nominal_orbit(system, degrees, e):
    nav = filled("Almanac-NAVKeplerianSet", navAlmSqrtA=5153 * 2**11, navAlmE=2**11, navAlmDeltaI=2**12, navAlmaf1=4)
    table = almanac(system, "keplerianNAVAlmanac", nav).almanac
    assert_row(table, toa_s=294_912, sqrt_a=5153, e=e + 2**-10, i0_rad=radians(degrees + 1.40625), af1_s_s=2**-36)
    midi = filled("Almanac-MidiAlmanacSet", midiAlmSqrtA=5153 * 16, midiAlmE=64, midiAlmDeltaI=128, midiAlmaf1=2)
    table = almanac(system, "keplerianMidiAlmanac", midi | {"midiAlmL2Health": True}).almanac
    assert_row(
        table, sqrt_a=5153, e=e + 2**-10, i0_rad=radians(degrees + 1.40625), af1_s_s=2**-36, health=2, flagged="L2"
    )


def test_reduced_almanac():
    element = filled("Almanac-ReducedKeplerianSet", redAlmDeltaA=-2, redAlmOmega0=32, redAlmPhi0=-16)
    table = almanac(MODERNIZED_GPS, "keplerianReducedAlmanac", element).almanac
    assert_row(table, sqrt_a=26_558_686**0.5, omega0_rad=PI / 2, phi0_rad=-PI / 4, e=None, health=0, flagged=None)


@pytest.mark.parametrize(("satellite", "degrees"), [(0, 1.40625), (10, 55.40625)])
def test_beidou_almanac_counts_weeks_from_2006_and_inclination_by_the_orbit(satellite, degrees):
    element = filled("Almanac-BDSAlmanacSet-r12", {"bdsAlmDeltaI-r12": 2**12, "bdsAlmToa-r12": 70}, svID=satellite)
    table = almanac(BEIDOU, "keplerianBDSAlmanac-r12", element, weekNumber=1001 % 256).almanac
    assert_row(table, gps_week=2357, toa_s=286_720, i0_rad=radians(degrees))


def test_glonass_and_sbas_almanacs():
    fields = {"gloAlmnA": 24, "gloAlmHA": 25, "gloAlmtlambdaA": 320, "gloAlmDeltaTA": -2656 * 512, "gloAlmTauA": 4}
    element = filled("Almanac-GlonassAlmanacSet", fields, gloAlmLambdaA=2**19, gloAlmDeltaIa=2**13, gloAlmCA=1)
    table = almanac(GLONASS, "keplerianGLONASS", element).glonass_almanac
    assert_row(table, sat="R24", sat_id=23, channel=-7, node_time_s=10, period_s=40_544, af0_s=-(2**-16), healthy=True)
    assert_row(table, node_lon_rad=PI / 2, i0_rad=radians(64.40625))
    element = filled("Almanac-ECEFsbasAlmanacSet", sbasAlmXg=16_000, sbasAlmZg=-1, sbasAlmZgDot=2, sbasAlmTo=560)
    table = almanac(SBAS, "ecefSBASAlmanac", element | {"sbasAlmHealth": bits("00010001")}).sbas_almanac
    assert_row(table, sat="S20", x_m=41_600_000, z_m=-26_000, vz_m_s=81.92, tod_s=35_840, flagged="ranging")


def test_a_reserved_system_is_not_taken_for_another():
    table = almanac(7, "keplerianAlmanacSet", filled("Almanac-KeplerianSet", svID=4)).almanac
    assert_row(table, system=None, sat="?04", gps_week=None)

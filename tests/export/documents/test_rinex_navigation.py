"""Fields are looked up by line and column, as the tables of RINEX 3.04 place them."""

import pytest

import rrlp_pcap
from rrlp_pcap.export.documents import documents
from tests.support import ganss, pdus
from tests.support.captures import ROOT, read_pdus
from tests.support.ganss import BEIDOU, GALILEO, GLONASS, MODERNIZED_GPS, PI, QZSS, SBAS, bits, filled


def written(capture):
    notes = []
    return {name: "".join(pieces) for name, pieces in documents(capture, "rinex", notes.append)}, notes


def navigation(*messages, **options):
    """The header's lines by label, each record's epoch and lines of numbers, and the notes."""
    files, notes = written(read_pdus(*messages, **options))
    head, _, body = files.get("navigation.rnx", "").partition("END OF HEADER\n")
    assert all(len(line) <= 80 for line in (head + "\n" + body).splitlines())
    header, records = {}, []
    for line in head.splitlines():
        header.setdefault(line[60:], []).append(line[:60].rstrip())
    for line in body.splitlines():
        if line[0] != " ":
            records.append((line[:23], []))
        cells = [line[start : start + 19].strip() for start in range(4 if line[0] == " " else 23, len(line), 19)]
        records[-1][1].append([pytest.approx(float(cell), rel=1e-12, abs=0) if cell else None for cell in cells])
    return header, records, notes


def gps(reference=1, **fields):
    usual = {"ephemToe": 18_450, "ephemToc": 18_450, "ephemSF1Rsvd": filled("EphemerisSubframe1Reserved")}
    members = ganss.RRLP_Components.UncompressedEphemeris._cont
    status = ("newSatelliteAndModelUC", dict.fromkeys(members, 0) | usual | fields)
    models = [{"satelliteID": 4, "satStatus": status}, {"satelliteID": 5, "satStatus": ("oldSatelliteAndModel", None)}]
    return pdus.assistance(reference, header={"navigationModel": {"navModelList": models}})


def other(system, clock, orbit, more=None, **satellite):
    element = filled("GANSSSatelliteElement", satellite, ganssClockModel=clock, ganssOrbitModel=orbit)
    model = {"nonBroadcastIndFlag": 0, "ganssSatelliteList": [element]}
    return ganss.assistance(system, ganssNavigationModel=model, **more or {})


def test_gps_record():
    fields = {"AF0": 1, "AF1": 2, "AF2": 3, "Crs": 64, "DeltaN": 5, "M0": 6, "Cuc": 7, "E": 8, "Cus": 9, "Cic": 10}
    fields |= {"APowerHalf": 5153 * 2**19, "OmegaA0": 11, "Cis": 12, "I0": 13, "Crc": 96, "W": 14, "OmegaADot": 15}
    fields |= {"IDot": 16, "CodeOnL2": 1, "L2Pflag": 1, "URA": 1, "SVhealth": 63, "Tgd": -17, "IODC": 600}
    _, records, notes = navigation(gps(**{f"ephem{name}": value for name, value in fields.items()}))
    lines = [
        [2**-31, 2 * 2**-43, 3 * 2**-55],
        [88, 2, 5 * PI * 2**-43, 6 * PI * 2**-31],
        [7 * 2**-29, 8 * 2**-33, 9 * 2**-29, 5153],
        [295_200, 10 * 2**-29, 11 * PI * 2**-31, 12 * 2**-29],
        [13 * PI * 2**-31, 3, 14 * PI * 2**-31, 15 * PI * 2**-43],
        [16 * PI * 2**-43, 1, 2357, 1],
        [2.8, 63, -17 * 2**-31, 600],
        [0.9999e9, 4],
    ]
    assert records == [("G05 2025 03 12 10 00 00", lines)]
    assert notes == ["no observation file: there are no measurements that give a position"]


@pytest.mark.parametrize(("index", "metres"), [(0, 2), (3, 5.7), (5, 11.3), (6, 16), (7, 32), (14, 4096), (15, 8192)])
def test_accuracy_is_the_nominal_value(index, metres):
    assert navigation(gps(ephemURA=index))[1][0][1][6][0] == metres


@pytest.mark.parametrize(("iodc", "hours"), [(7, 6), (240, 8), (496, 14), (1023, 26)])
def test_long_fit_is_in_hours(iodc, hours):
    assert navigation(gps(ephemFitFlag=1, ephemIODC=iodc))[1][0][1][7][1] == hours


def test_clock_may_be_of_the_week_before_the_orbit():
    ((epoch, lines),) = navigation(gps(ephemToe=0, ephemToc=37_799), start=1_742_079_600)[1]  # Saturday, 23:00
    assert (epoch, lines[5][2]) == ("G05 2025 03 15 23 59 44", 2358)


def test_repeats_are_dropped_and_contradictions_named():
    _, records, notes = navigation(gps(1), gps(2), gps(3, ephemToe=18_900, ephemToc=18_900))
    assert ([epoch[15:] for epoch, _ in records], len(notes)) == (["10 00 00", "12 00 00"], 1)
    _, records, notes = navigation(gps(1), gps(2, ephemM0=1))
    assert (len(records), notes[0]) == (2, "orbits for one and the same time differ, and all are written: G05")


def test_galileo_has_a_record_for_each_message():
    inav = {"stanClockToc": 4915, "stanClockAF0": 2**24, "stanClockAF1": 0, "stanClockAF2": 0, "stanClockTgd": 4}
    clocks = ("standardClockModelList", [inav | {"stanModelID": 0}, inav | {"stanClockAF0": 2**25, "stanModelID": 1}])
    orbit = ("keplerianSet", filled("NavModel-KeplerianSet", keplerToe=4915))
    health = {"svHealth": bits("01011"), "svHealthExt": bits("0001")}
    records = navigation(other(GALILEO, clocks, orbit, svID=10, iod=777, **health))[1]
    assert {epoch for epoch, _ in records} == {"E11 2025 03 12 09 55 00"}
    assert [(lines[0][0], lines[1][0], lines[5], lines[6]) for _, lines in records] == [
        (2**-9, 777, [0, 258, 2357, None], [None, 0b1_110_010, 2**-30, None]),
        (2**-10, 777, [0, 513, 2357, None], [None, 0b1_110_010, None, 2**-30]),
    ]


def test_qzss_has_a_flag_for_its_fit():
    clock = ("navClockModel", filled("NAVclockModel", navToc=18_450))
    orbit = ("navKeplerianSet", filled("NavModel-NAVKeplerianSet", navToe=18_450, navFitFlag=1))
    ((epoch, lines),) = navigation(other(QZSS, clock, orbit, svID=1, iod=600))[1]
    assert (epoch, lines[1][0], lines[6][3], lines[7][1]) == ("J02 2025 03 12 10 00 00", 88, 600, 1)


def test_beidou_counts_its_own_weeks():
    clock = filled("BDSClockModel-r12", {"bdsToc-r12": 36_900, "bdsTgd1-r12": -55, "bdsAODC-r12": 31})
    orbit = filled("NavModel-BDSKeplerianSet-r12", {"bdsToe-r12": 36_900, "bdsAODE-r12": 26})
    message = other(BEIDOU, ("bdsClockModel-r12", clock), ("bdsKeplerianSet-r12", orbit), svHealth=bits("10000"))
    ((epoch, lines),) = navigation(message)[1]
    assert (epoch, lines[1][0], lines[5][2]) == ("C01 2025 03 12 10 00 00", 26, 1001)
    assert lines[6:] == [[2, 1, -5.5e-9, None], [0.9999e9, 31]]


@pytest.mark.parametrize("channel", [-7, None])
def test_glonass_is_in_kilometres_and_utc(channel):
    orbit = filled("NavModel-GLONASSecef", gloX=2**11 * 10_000, gloYdot=-(2**21), gloZdotdot=4, gloEn=3)
    element = {"svID": 2, "signalsAvailable": bits("10000000"), "channelNumber": channel}
    more = channel and {"ganssAuxiliaryInfo": ("ganssID3", [element])}
    clock = ("glonassClockModel", {"gloTau": 2**10, "gloGamma": 2})
    message = other(GLONASS, clock, ("glonassECEF", orbit), more, svID=2, iod=53, svHealth=bits("10011"))
    _, records, notes = navigation(message)
    lines = [[-(2**-20), 2**-39, 296_100], [10_000, 0, 0, 1], [0, -2, 0, channel], [0, 0, 2**-28, 3]]
    assert records == [("R03 2025 03 12 10 15 00", lines)]  # 13:15 in Moscow
    assert ("left out GLONASS channels that no message gives: 1" in notes) == (channel is None)


def test_sbas():
    clock = ("sbasClockModel", {"sbasTo": 2250, "sbasAgfo": 2, "sbasAgf1": -1})
    orbit = ("sbasECEF", filled("NavModel-SBASecef", sbasXg=500_000_000, sbasZgDot=250, sbasAccuracy=bits("0010")))
    lines = [[2**-30, -(2**-40), 295_200], [40_000, 0, 0, 2], [0, 0, 0, 4], [0, 0.001, 0, 9]]
    message = other(SBAS, clock, orbit, svID=3, iod=9, svHealth=bits("01000"))
    assert navigation(message)[1] == [("S23 2025 03 12 10 00 00", lines)]


def test_what_rinex_cannot_hold_is_named():
    cnav = ("cnavClockModel", filled("CNAVclockModel")), ("cnavKeplerianSet", filled("NavModel-CNAVKeplerianSet"))
    misfit = ("glonassClockModel", filled("GLONASSclockModel")), ("keplerianSet", filled("NavModel-KeplerianSet"))
    assert navigation(other(MODERNIZED_GPS, *cnav), other(GALILEO, *misfit))[2][:3] == [
        "left out CNAV orbits of gps, which RINEX 3 has no record for: 1",
        "left out orbits that lack part of their model: 1",
        "no navigation file: there is no ephemeris to write",
    ]
    clocks = [filled("StandardClockModelElement", stanModelID=each) for each in (0, 1)]
    vector = other(GALILEO, ("standardClockModelList", clocks), ("glonassECEF", filled("NavModel-GLONASSecef")))
    assert navigation(vector)[2][0] == "left out GLONASS orbits of galileo, which RINEX 3 has no record for: 1"
    assert navigation(gps(), start=0)[2][0] == "left out orbits whose week is unknown: 1"


def test_header_has_the_models_sent_most_often():
    def models(alfa0):
        utc = {"utcA0": -2, "utcA1": 1, "utcTot": 123, "utcWNt": 53, "utcDeltaTls": 18, "utcDeltaTlsf": 19}
        ionosphere = filled("IonosphericModel", alfa0=alfa0, beta3=-2)
        return pdus.assistance(header={"ionosphericModel": ionosphere, "utcModel": utc | {"utcWNlsf": 68, "utcDN": 2}})

    header, _, notes = navigation(gps(), models(1), models(16), models(16), models(2))
    assert header["RINEX VERSION / TYPE"] == ["     3.04           N: GNSS NAV DATA    M: MIXED"]
    assert header["IONOSPHERIC CORR"] == [
        "GPSA   1.4901E-08  0.0000E+00  0.0000E+00  0.0000E+00",
        "GPSB   0.0000E+00  0.0000E+00  0.0000E+00 -1.3107E+05",
    ]
    assert header["TIME SYSTEM CORR"] == ["GPUT -1.8626451492E-09 8.881784197E-16 503808 2357"]
    assert header["LEAP SECONDS"] == ["    18    19  2372     2"]
    assert notes[0] == "ionosphere has 3 different models for gps; the header has the one sent most often"


@pytest.mark.parametrize("sample", ["lb", "ganss"])
def test_file_read_as_nav_bears_out_its_capture(sample, tmp_path):
    path, nav = ROOT / f"captures/{sample}.pcap", tmp_path / "navigation.rnx"
    lines = written(rrlp_pcap.read(path))[0][nav.name].splitlines(keepends=True)

    def mismatches():
        nav.write_text("".join(lines))
        return rrlp_pcap.read(path, nav=nav).findings.query("code == 'ephemeris-mismatch'")

    assert mismatches().empty
    first = next(index for index, line in enumerate(lines) if "END OF HEADER" in line) + 1
    lines[first + 1] = f"{lines[first + 1][:61]}{1:19.12E}\n"  # the first record's mean anomaly
    assert lines[first][:3] in "".join(mismatches().text)

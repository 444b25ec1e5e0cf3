"""RINEX navigation files of each version, and the orbits of every system against RTKLIB's."""

import gzip
import re
import shutil
import subprocess

import numpy as np
import pytest

from rrlp_pcap import CaptureError, CaptureWarning
from rrlp_pcap.gnss.satellites import satellite_names_of
from rrlp_pcap.inputs.navigation import read_navigation
from tests.gnss.test_orbits import BENCHMARK
from tests.support.attempts import NAV, SATELLITES
from tools import samples
from tools.simulation import sky

TEXT = NAV.read_text()
HEADER, BODY = TEXT.split("END OF HEADER\n")
RECORDS = re.findall(r"^G.*?\n(?= ?G|\Z)", BODY, re.DOTALL | re.MULTILINE)
NOW_S = sky.WEEK * 604_800 + samples.FIRST_TOW_S


def header(*lines):
    return "".join(f"{text:60}{label}\n" for text, label in (*lines, ("", "END OF HEADER")))


def version_2():
    alpha, beta = (line[5:53] for line in HEADER.splitlines()[2:4])
    lines = [("     2.11           N: GPS NAV DATA", "RINEX VERSION / TYPE"), (f"  {alpha}", "ION ALPHA")]
    records = (f"{int(each[1:3]):2} 25  3 12  9 55 12.0" + each[23:].replace("\n ", "\n") for each in RECORDS)
    return header(*lines, (f"  {beta}", "ION BETA")) + "".join(records).replace("E", "D")


def version_4():
    numbers = [f"{float(each):19.12E}" for line in HEADER.splitlines()[2:4] for each in line[5:53].split()]
    rows = ("2025 03 12 09 00 00" + "".join(numbers[:3]), "".join(numbers[3:7]), numbers[7])
    others = "> STO G01 LNAV\n    2025 03 12 09 00 00 GPUT\n     1.0\n> EPH G01 CNAV\n" + RECORDS[5]
    records = (f"> EPH {each[:3]} LNAV\n{each}" for each in RECORDS)
    start = header(("     4.00           N: GNSS NAV DATA    M: MIXED", "RINEX VERSION / TYPE"))
    return start + others + "> ION G01 LNAV\n" + "".join(f"    {row}\n" for row in rows) + "".join(records)


def read_text(tmp_path, text):
    (tmp_path / "a.rnx").write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_navigation(tmp_path / "a.rnx")


def test_the_sample_is_up_to_date():
    assert samples.navigation_file() == TEXT


@pytest.mark.parametrize(
    "text",
    [
        TEXT,
        version_2(),
        version_4(),
        TEXT.replace("\n", "\r\n") + "\r\n",
        TEXT.encode("utf-16"),
        gzip.compress(TEXT.encode()),
    ],
    ids=["3", "2", "4", "windows", "utf-16", "gzip"],
)
def test_each_form_gives_the_simulated_satellites(tmp_path, text):
    broadcast = read_text(tmp_path, text)
    state = broadcast.orbits.at(np.full(len(SATELLITES), NOW_S))
    positions, clocks_s = zip(*(each.state(samples.FIRST_TOW_S) for each in SATELLITES), strict=True)
    assert state.position_m == pytest.approx(np.array(positions), abs=0.01, rel=0)
    assert state.clock_s == pytest.approx(clocks_s, abs=1e-11)
    assert broadcast.ionosphere_at(np.array([NOW_S]))[0, [0, 7]] == pytest.approx([19 * 2**-30, 2 * 2**16], 1e-4)


def test_several_files_are_one(tmp_path):
    (tmp_path / "first").write_text(HEADER + "END OF HEADER\n" + "".join(RECORDS[:10]))
    assert len(read_navigation([tmp_path / "first", NAV]).orbits) == len(SATELLITES)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (TEXT[:-100], "line 239: the record of G30 is cut short"),
        (TEXT.replace("G02 2025 03", "G02 2025 13"), "line 15: '2025 13 12 09 55 12' is not a time"),
        (TEXT.replace(RECORDS[0], RECORDS[0].replace("E-04", "X-04")), "line 7: .* is not a number"),
    ],
)
def test_a_damaged_record_costs_only_itself(tmp_path, text, warning):
    with pytest.warns(CaptureWarning, match=f"a.rnx: {warning}"):
        assert len(read_text(tmp_path, text).orbits) == len(SATELLITES) - 1


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("", "not a RINEX navigation"),
        (TEXT.replace("N: GNSS NAV", "OBSERVATION"), "not a RINEX"),
        (HEADER, "it has no eph"),
    ],
)
def test_an_unusable_file_is_refused(tmp_path, text, error):
    with pytest.raises(CaptureError, match=f"a.rnx: {error}"):
        read_text(tmp_path, text)


def test_a_system_whose_only_record_is_damaged_is_left_out(tmp_path):
    with pytest.warns(CaptureWarning, match="is not a time"):
        broadcast = read_text(tmp_path, TEXT + RECORDS[0].replace("G01 2025", "E01 year"))
    assert len(broadcast.orbits) == len(SATELLITES)


def test_endless_records_are_refused(tmp_path):
    with pytest.raises(CaptureError, match="more than 250,000 records"):
        read_text(tmp_path, gzip.compress((TEXT + "G\n" * 10**6).encode()))


def record(sat, *rows):
    first, *rest = ("".join(f"{number:19.12E}" for number in row) for row in rows)
    return "\n    ".join([f"{sat} 2025 03 12 10 00 00{first}", *rest]) + "\n"


def keplerian(sat, week, source=0, **changes):
    each = BENCHMARK | {"toe_s": 295_200} | changes
    names = ("crs_m delta_n_rad_s m0_rad", "cuc_rad e cus_rad sqrt_a", "toe_s cic_rad omega0_rad cis_rad")
    first, *rest = ([each[name] for name in row.split()] for row in (*names, "i0_rad crc_m omega_rad omega_dot_rad_s"))
    last = (each["idot_rad_s"], source, week, 0), (2, 0, 0, 7), (295_000, 1)
    return record(sat, (1e-4, 1e-11, 0), (7, *first), *rest, *last)


@pytest.mark.skipif(not shutil.which("rnx2rtkp"), reason="RTKLIB is not installed")
def test_every_system_is_where_rtklib_puts_it(tmp_path):
    records = [
        keplerian("G11", sky.WEEK),
        keplerian("E14", sky.WEEK, 517, sqrt_a=5289.3, e=0.165),
        keplerian("J02", sky.WEEK, sqrt_a=6493.2, e=0.075, i0_rad=0.72),
        keplerian("C03", sky.WEEK - 1356, sqrt_a=6493.4, e=0.0006, i0_rad=0.09),
        keplerian("C21", sky.WEEK - 1356, sqrt_a=5282.6),
        record(
            "R05",
            (1e-5, 1e-12, 295_000),
            (7003.0, 0.7835, 0, 0),
            (-12206.6, 2.8042, 1.7e-9, 1),
            (21280.8, 1.3525, -5.4e-9, 0),
        ),
        record("S23", (0, 0, 295_000), (35_900, 0.001, 1e-7, 0), (22_100, -0.002, 0, 2), (12, 0.003, 0, 9)),
    ]
    sats, range_m = [each[:3] for each in records], 24e6
    broadcast = read_text(
        tmp_path,
        header(("     3.04           N: GNSS NAV DATA    M: MIXED", "RINEX VERSION / TYPE")) + "".join(records),
    )
    types = [(f"{letter}    1 {'C2I' if letter == 'C' else 'C1C'}", "SYS / # / OBS TYPES") for letter in "GEJCRS"]
    observations = header(("     3.04           OBSERVATION DATA    M", "RINEX VERSION / TYPE"), *types)
    observations += f"> 2025 03 12 10 05  0.0000000  0{len(sats):3}\n" + "".join(
        f"{sat}{range_m:14.3f}\n" for sat in sats
    )
    (tmp_path / "a.obs").write_text(observations)
    (tmp_path / "a.conf").write_text("pos1-navsys=63\n")
    command = ["rnx2rtkp", "-k", "a.conf", "-p", "0", "-x", "4", "-o", "a.pos", "a.obs", "a.rnx"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)

    traced = re.findall(r"10:04:([\d.]+) sat= ?\d+ rs=\s*(\S+)\s+(\S+)\s+(\S+)", (tmp_path / "a.pos.trace").read_text())
    theirs = np.array(traced[: len(sats)], float)
    assert sorted(satellite_names_of(broadcast.orbits.sat)) == sorted(sats)
    for second, *position_m in theirs:
        ours = broadcast.orbits.at(np.full(len(sats), sky.WEEK * 604_800 + 295_200 + 240 + second)).position_m
        assert np.linalg.norm(ours - position_m, axis=1).min() < 0.02
    assert len(np.unique(theirs[:, 1])) == len(sats)

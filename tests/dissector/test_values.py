"""The plugin's fields are the tables' columns."""

from random import Random

import pandas as pd
import pytest

import rrlp_pcap
from tests.support import draft, pdus
from tests.support.captures import LB, SAMPLES, START, exported, needs_wireshark
from tests.support.plugin import COLUMNS, differences, field, fields, instant, with_plugin
from tests.support.pycrate_oracle import encoded, random_value

pytestmark = needs_wireshark


def each_alone(path, octets, start=START):
    """With a pause between them, so that the tables take nothing from one for another."""
    path.write_bytes(exported(octets, [200 * index for index in range(len(octets))], start))
    return path


@pytest.mark.parametrize("sample", [each for each in SAMPLES if each.stem != "umts"], ids=lambda path: path.stem)
def test_samples(sample):
    assert differences(sample, rrlp_pcap.read(sample)) == {}


def test_every_field_over_the_whole_schema_in_both_dialects(tmp_path):
    random, seen = Random(6), set()
    standard = [encoded(random_value(random)) for _ in range(250)]
    standard += [pdus.position(shape=bytes([kind << 4 | 3]) + random.randbytes(19)) for kind in list(range(16)) * 3]
    in_draft = [draft.encoded(draft.random_value(random)) for _ in range(60)]
    for dialect, octets in (("standard", standard), ("rel7-draft", in_draft)):
        path = each_alone(tmp_path / "a.pcap", octets)
        capture = rrlp_pcap.read(path, dialect=dialect)
        assert differences(path, capture, f"-orrlp_pcap.dialect:{dialect}") == {}
        seen |= {name for name, (table, column) in COLUMNS.items() if capture.table(table)[column.name].notna().any()}
    assert len(seen) > 0.95 * len(COLUMNS)


def test_damaged_pdus_and_the_draft_read_as_the_standard_fail_where_the_tables_do(tmp_path):
    random = Random(7)
    octets = [random.randbytes(random.randint(1, 12)) for _ in range(300)]
    for _ in range(60):
        pdu = bytearray(encoded(random_value(random)))
        pdu[random.randrange(len(pdu))] ^= 1 << random.randrange(8)
        octets.append(bytes(pdu))
    path = each_alone(tmp_path / "a.pcap", octets + [draft.encoded(draft.random_value(random)) for _ in range(30)])
    capture = rrlp_pcap.read(path)
    assert differences(path, capture) == {}
    failed = [frame for frame, _ in field(path, "rrlp_pcap.undecodable")]
    assert failed == list(capture.messages.dropna(subset="error").frame)
    assert capture.messages.error.str.contains("rel7-draft").any()


def test_gps_time_as_utc(tmp_path):
    cases = [  # the capture's time, the week and time of week sent, and UTC
        (1_451_606_400, 853, 432_018, "2016-01-01 00:00:01"),  # a leap second fewer
        (1_554_595_200, 1023, 604_790, "2019-04-06 23:59:32"),  # just before the week wrapped round
        (START, 309, 295_218, "2025-03-12 10:00:00"),
    ]
    times = [{"gpsTime": {"gpsTOW23b": round(tow_s / 0.08), "gpsWeek": week}} for _, week, tow_s, _ in cases]
    sent = [pdus.assistance(header={"referenceTime": time}) for time in times]
    (path := tmp_path / "a.pcap").write_bytes(exported(sent, [captured for captured, *_ in cases], start=0))
    shown = [instant(text) for _, text in field(path, "rrlp_pcap.reference_time.utc")]
    assert shown == [pd.Timestamp(utc, tz="UTC") for *_, utc in cases]


def test_a_clock_that_was_never_set_gives_no_week(tmp_path):
    time = {"referenceTime": {"gpsTime": {"gpsTOW23b": 25, "gpsWeek": 309}}}
    path = each_alone(tmp_path / "a.pcap", [pdus.assistance(header=time)], 0)
    found = fields(path, [f"rrlp_pcap.reference_time.{name}" for name in ("gps_tow_s", "gps_week", "utc")])
    assert list(found.values()) == [[(1, "2")], [], []]


def test_filters_on_values_and_satellites(tmp_path):
    sets = ([pdus.measured(4, cNo=24), pdus.measured(6)], [pdus.measured(4, cNo=25)], [pdus.measured(6)])
    path = each_alone(tmp_path / "a.pcap", [pdus.measurements(sets=[each]) for each in sets])
    for wanted, frames in (("rrlp_pcap.measurements.cn0_dbhz < 25", [1]), ('rrlp_pcap.sat == "G05"', [1, 2])):
        assert [frame for frame, _ in field(path, "rrlp_pcap.component", "-Y", wanted)] == frames


def test_info_column():
    lines = with_plugin(LB, "-Y", "rrlp_pcap")
    for wanted in (
        "assistanceData (ref 3): ephemeris G03 G04 G07; more follows\n",
        "assistanceDataAck (ref 3)\n",
        "msrPositionReq (ref 6): msAssisted gps to 51 m within 16 s; acquisition G03 G04 G07 G08 G09 G12 G13\n",
        "msrPositionRsp (ref 6): gpsAssDataMissing; asks for ionosphere ephemeris reference_location reference_time\n",
        "msrPositionRsp (ref 6): measurements G03 G04",
        "°, 8.000",
    ):
        assert wanted in lines

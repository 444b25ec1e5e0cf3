from itertools import takewhile
from random import Random

import rrlp_pcap
from rrlp_pcap.codec.decoder import dissect
from rrlp_pcap.report.ladder import ladder
from rrlp_pcap.report.tree import field_tree
from tests.support import ganss, pdus
from tests.support import pycrate_oracle as pycrate
from tests.support.captures import LB, read_pdus


def tree(octets):
    return [line[7:].strip() for line in field_tree(dissect(octets))]


def test_ladder():
    error = pdus.location_error(2, "gpsAssDataMissing", wanted=b"\x48\0")
    capture = read_pdus(pdus.assistance(1, more=True), pdus.ack(1), pdus.request(2), error, seconds=[0, 0.5, 1, 3.25])
    lines = ladder(capture.flow(1), 120)
    assert list(takewhile(lambda line: "|  ! " not in line, lines)) == [
        "Flow 1: location_error (gpsAssDataMissing)",
        "IMSI unknown, from 2025-03-12T10:00:00.000Z",
        "Method: msBased gps",
        "Carrier exported: no addresses",
        "",
        "  frame   time_s  handset             network",
        "      1    0.000  |<-- assistanceData 1 ----|  integrity G02",
        "      2    0.500  |-- assistanceDataAck 1 ->|",
        "      3    1.000  |<-- msrPositionReq 2 ----|  msBased gps to 51 m within 8 s",
        "      4    3.250  |--- msrPositionRsp 2 --->|  gpsAssDataMissing, after 2.250 s",
        "                  |                         |  asks for ephemeris, reference_time",
    ]


def test_ladder_shows_events_and_fits_a_narrow_terminal():
    lines = list(ladder(rrlp_pcap.read(LB).flow(5), 80))
    assert max(map(len, lines)) <= 80
    assert any("(abort)" in line and line.endswith("inter-BSS handover") for line in lines)


def test_tree_has_raw_and_physical_values():
    lines = tree(pdus.measurements(sets=[[pdus.measured(4, doppler=-10, fracChips=1024)]], tow_ms=1500))
    expected = ["gpsTOW: 1500 = 1.5 s", "satelliteID: 4 = G05", "doppler: -10 = -2 Hz", "mpathIndic: low (1)"]
    assert set(expected) <= set(lines)
    assert "fracChips: 1024 = no code_phase_ms" in lines
    assert tree(pdus.position())[-3:] == ["shape: point", "lat_deg: 45°", "lon_deg: 45°"]


def test_any_pdu_has_a_line_for_each_leaf_and_a_rung_in_the_ladder():
    random = Random(3)
    octets = [pycrate.encoded(pycrate.random_value(random)) for _ in range(40)]
    octets += [each[: len(each) // 2] for each in octets] + [random.randbytes(9) for _ in range(60)]
    for each in octets:
        assert sum(": " in line for line in tree(each)) >= sum(
            "ganssDataBits[" not in leaf.path for leaf in dissect(each).root.leaves()
        )
    ladder_rows = [line for line in ladder(read_pdus(*octets).flow(1), 100) if line[:7].strip().isdigit()]
    assert len(ladder_rows) == len(octets)


def test_tree_names_ganss_fields_by_their_system_and_unpacks_strings():
    bad = {"ganssBadSignalList": [{"badSVID": 2, "badSignalID": ganss.bits("01")}]}
    delta = {"ganssephemerisDeltasMatrix": [{"ganssDeltaElementList": [b"\x02\x10".ljust(29, b"\0")]}]}
    lines = tree(ganss.assistance(ganss.GLONASS, ganssRealTimeIntegrity=bad, ganssEphemerisExtension=delta))
    assert {"ganssID: 3 = glonass", "badSVID: 2 = R03", "badSignalID: 01 = G2", "sat: R03", "crs_m: 0 m"} <= set(lines)
    assert "speed_m_s: 10 m/s" in tree(ganss.response(velEstimate=bytes.fromhex("010e0024")))
    assert "held_sats: G05" in tree(pdus.location_error(wanted=bytes.fromhex("0800403552140411")))

"""What is generated is up to date, and the samples are what they claim to be."""

import numpy as np
import pytest
from scapy.utils import wrpcap

import rrlp_pcap
from tests.support.captures import AS_LB, LB, ROOT, SAMPLES, each_sample, needs_wireshark, read_octets, rows, tshark
from tools import asn1_modules, benchmark_capture, samples, table_reference
from tools.simulation import sky


def test_asn1_modules_and_their_parsed_forms_are_up_to_date():
    for name, module in asn1_modules.module_texts().items():
        assert (asn1_modules.FOLDER / f"{name}.asn").read_text() == module
        assert (asn1_modules.FOLDER / f"{name}.json").read_text() == asn1_modules.parsed_text(module)
    for name, text in asn1_modules.dialect_texts().items():
        assert (asn1_modules.FOLDER / f"{name}.json").read_text() == asn1_modules.parsed_text(text)


def test_table_reference_is_up_to_date():
    assert (ROOT / "docs" / "tables.md").read_text(encoding="utf-8") == table_reference.reference()
    assert (ROOT / "docs" / "scales.md").read_text(encoding="utf-8") == table_reference.scales()


def test_samples_are_up_to_date(tmp_path):
    for name, packets in samples.samples().items():
        wrpcap(str(tmp_path / name), packets)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {p.name: p.read_bytes() for p in SAMPLES}


@needs_wireshark
@each_sample
def test_tshark_finds_no_fault_in_a_sample_and_reads_the_same_values(sample):
    checks = ["-o", "sctp.checksum:crc-32c", "-o", "ip.check_checksum:TRUE", "-o", "udp.check_checksum:TRUE"]
    assert (
        tshark(sample, ["frame.number"], *AS_LB, *checks, "-Y", "_ws.malformed || _ws.expert.severity >= warning") == []
    )
    capture = rrlp_pcap.read(sample)
    if sample.stem == "umts":
        theirs = tshark(
            sample, ["frame.number"], *AS_LB, "-Y", "pcap || rrc.measurementIdentity || rrc.assistanceDataDelivery"
        )
        assert [int(number[0]) for (number,) in theirs] == rows(capture.messages, "frame")
        return
    if sample.stem == "gb":  # tshark stops at the TOM header
        theirs = tshark(sample, ["frame.number"], "-Y", "llcgprs.tompd == 2")
        assert [int(number[0]) for (number,) in theirs] == rows(capture.messages, "frame")
        return
    for name in ("referenceNumber", "ephemM0", "doppler0", "wholeChips"):
        theirs = tshark(sample, ["frame.number", f"rrlp.{name}"], *AS_LB)
        ours = capture.fields[capture.fields.path.str.endswith(name)]
        assert [(int(frame[0]), int(each)) for frame, values in theirs for each in values] == rows(
            ours, "frame", "value"
        )


@needs_wireshark
@pytest.mark.parametrize("name", ["lb", "a", "um", "handset_log", "gb", "abis", "supl"])
def test_tshark_reads_the_same_imsis(name):
    sample = LB.with_stem(name)
    theirs = {imsi for (imsis,) in tshark(sample, ["e212.imsi"], *AS_LB) for imsi in imsis}
    assert set(rrlp_pcap.read(sample).flows.imsi) == theirs


def test_sample_measurements_fit_the_ephemeris_at_the_true_place():
    """A first-order model, apart from the simulation's: it leaves out the atmosphere and relativity."""
    flow = rrlp_pcap.read(LB).flow(1)
    sat = flow.measurements.merge(flow.ephemeris, on="sat", suffixes=("", "_orbit"))
    since_s = sat.gps_tow_s - 0.075 - sat.toe_s
    anomaly = mean = sat.m0_rad + np.sqrt(3.986005e14) / sat.sqrt_a**3 * since_s
    for _ in range(5):
        anomaly = mean + sat.e * np.sin(anomaly)
    in_plane = sat.sqrt_a**2 * (np.cos(anomaly) - sat.e + 1j * np.sqrt(1 - sat.e**2) * np.sin(anomaly))
    in_plane = (in_plane * np.exp(1j * sat.omega_rad)).to_numpy()
    node = sat.omega0_rad + sat.omega_dot_rad_s * since_s - 7.2921151467e-5 * sat.gps_tow_s
    equatorial = ((in_plane.real + 1j * in_plane.imag * np.cos(sat.i0_rad)) * np.exp(1j * node)).to_numpy()
    position = np.column_stack([equatorial.real, equatorial.imag, in_plane.imag * np.sin(sat.i0_rad)])
    range_ms = 1000 * (np.linalg.norm(position - sky.TRUE_PLACE.ecef(), axis=1) / sky.LIGHT_M_S - sat.af0_s)
    offset_ms = (sat.code_phase_ms - range_ms).to_numpy()
    assert len(sat) == 7
    assert np.ptp((offset_ms - offset_ms[0] + 0.5) % 1) * sky.LIGHT_M_S / 1000 < 50


def test_sample_acquisition_assistance_predicts_the_measurements():
    flow = rrlp_pcap.read(LB).flow(1)
    sat = flow.measurements.merge(flow.acquisition, on="sat", suffixes=("", "_told"))
    assert np.ptp((sat.doppler_hz - sat.doppler_hz_told).to_numpy()) < 12
    moved_ms = -1000 * sat.doppler_hz_told / sky.L1_HZ * (sat.gps_tow_s - sat.gps_tow_s_told)
    offset_ms = (sat.code_phase_ms - sat.code_phase_ms_told - moved_ms).to_numpy()
    assert np.ptp((offset_ms - offset_ms[0] + 0.5) % 1) * 1023 < sat.search_window_chips.min()


def test_benchmark_capture_holds_the_flows_asked_for():
    capture = read_octets(b"".join(benchmark_capture.dense(40, distinct=4)))
    assert capture.flows.imsi.nunique() == len(capture.flows) == 40
    assert set(capture.flows.outcome) == {"measurements", "position", "location_error"}
    assert set(capture.skipped.reason) == {"no_rrlp"}

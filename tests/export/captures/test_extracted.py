import ssl
import subprocess

import pytest
from scapy.layers.sctp import SCTPChunkData

import rrlp_pcap
from tests.cli.test_commands import run
from tests.inputs.test_files import MIXED
from tests.support import pdus
from tests.support.captures import LB, SAMPLES, each_sample, needs_wireshark, pcap, rows, tshark
from tests.support.samples import read_sample
from tests.support.segments import ONE, TWO
from tests.wireshark.test_tls import session
from tools.simulation.links import Association, Lb

UMTS = LB.with_name("umts.pcap")


@pytest.fixture
def output(tmp_path):
    return tmp_path / "out.pcapng"


def tables(capture):
    return (
        rows(capture.messages, "time", "direction", "pdu"),
        rows(capture.events, "time", "event"),
        rows(capture.flows, "carrier", "imsi", "outcome"),
    )


@each_sample
def test_a_flow_reads_back_the_same(sample, output):
    whole = read_sample(sample)
    for flow in {min(2, len(whole.flows)), len(whole.flows)}:
        result = run("extract", sample, "--flow", flow, "-o", output)
        assert (result.exit_code, result.stderr) == (0, "")
        assert tables(rrlp_pcap.read(output)) == tables(whole.flow(flow))


def test_a_flow_across_overlapping_files(tmp_path, output):
    link = Lb(Association(11), ONE, 1, 7)
    frames = link.open() + link.send(pdus.request(), False) + link.send(pdus.position(), True) + link.release(True)
    (folder := tmp_path / "taps").mkdir()
    for name, first in (("b.pcap", 0), ("a.pcap", 1)):
        (folder / name).write_bytes(pcap(frames[first::2], seconds=range(first, 6, 2)))
    (folder / "notes").write_bytes(b"\xff" * 9)
    assert run("extract", folder, "--flow", 1, "-o", output).stdout.endswith("6 frames, 2 messages\n")
    assert rows(rrlp_pcap.read(output).flows, "imsi", "latency_s") == [(ONE, 1)]


def test_sections_of_either_byte_order_and_every_kind_of_packet(tmp_path, output):
    (path := tmp_path / "mixed.pcapng").write_bytes(MIXED)
    run("extract", path, "--flow", 1, "-o", output)
    assert tables(rrlp_pcap.read(output)) == tables(rrlp_pcap.read(path))


@needs_wireshark
def test_the_users_comments_stay_and_ours_go(tmp_path, output):
    subprocess.run(["editcap", "-a", "17:mine", LB, tmp_path / "a"], check=True)
    run("annotate", tmp_path / "a", "-o", tmp_path / "b")
    run("extract", tmp_path / "b", "--flow", 3, "-o", output)
    assert tshark(output, ["frame.comment"]) == [[["mine"]]] + [[[]]] * 8


def test_another_subscribers_data_is_warned_of(tmp_path, output):
    one, two = (Lb(Association(11), imsi, n, 7 + n) for n, imsi in enumerate((ONE, TWO)))
    bundle = one.send(pdus.request(), False)[0] / two.send(pdus.request(2), False)[0][SCTPChunkData]
    (tmp_path / "a.pcap").write_bytes(pcap([bundle]))
    result = run("extract", tmp_path / "a.pcap", "--flow", 1, "-o", output)
    assert "also hold 1 other message, with another subscriber's data (flow 2)" in result.stderr


@needs_wireshark
def test_tls_keeps_its_own_embedded_secrets_and_never_those_of_a_key_log(tmp_path, output):
    frames = session(tmp_path, ssl.TLSVersion.TLSv1_2, 21, 7275)
    others = (keys := tmp_path / "keys").read_text().split()[-1].encode()
    (path := tmp_path / "tls.pcap").write_bytes(pcap(frames + session(tmp_path, ssl.TLSVersion.TLSv1_3, 22, 7275)))
    wanted = tables(rrlp_pcap.read(path, keylog=keys).flow(2))
    assert "needs the key log" in run("extract", path, "--keylog", keys, "--flow", 2, "-o", output).stderr
    assert (len(rrlp_pcap.read(output).messages), tables(rrlp_pcap.read(output, keylog=keys))) == (0, wanted)
    subprocess.run(["editcap", "--inject-secrets", f"tls,{keys}", path, tmp_path / "with"], check=True)
    assert "holds the TLS secrets" in run("extract", tmp_path / "with", "--flow", 2, "-o", output).stderr
    assert (tables(rrlp_pcap.read(output)), others in output.read_bytes()) == (wanted, False)


@needs_wireshark
@pytest.mark.parametrize(
    "sample", [each for each in SAMPLES if each.stem in ("lb", "gb", "supl")], ids=lambda p: p.stem
)
def test_pdus_alone_decode_in_a_stock_tshark_and_read_back(sample, output):
    whole = read_sample(sample).messages
    run("extract", sample, "--pdus", "-o", output)
    columns = ("flow", "time", "direction", "pdu")
    assert rows(rrlp_pcap.read(output).messages, *columns) == rows(whole, *columns)
    decoded = tshark(output, ["rrlp.referenceNumber", "exported_pdu.orig_fno"], "-Y", "rrlp")
    assert decoded == [[[str(reference)], [str(frame)]] for reference, frame in rows(whole, "reference", "frame")]
    assert tshark(output, ["frame.number"], "-Y", "_ws.expert || !(rrlp || json)") == []


@needs_wireshark
def test_the_imsi_in_pcap_becomes_zeros(output):
    run("extract", UMTS, "--pdus", "-o", output)
    whole, alone = read_sample(UMTS), rrlp_pcap.read(output)
    imsi = bytes.fromhex("00010100000000f3")
    assert (imsi in UMTS.read_bytes(), imsi in output.read_bytes()) == (True, False)
    assert (rows(alone.messages, "component"), alone.flows.imsi.isna().all()) == (
        rows(whole.messages, "component"),
        True,
    )
    assert len(tshark(output, ["frame.number"], "-Y", "(pcap || rrc) && !_ws.malformed")) == len(whole.messages)


def test_a_hex_list_from_a_pipe_gives_pdus_without_times(output):
    assert run("extract", "-", "--pdus", "--flow", 1, "-o", output, stdin="26\n26\n").exit_code == 0
    assert rows(rrlp_pcap.read(output).messages, "time", "pdu") == [(None, b"\x26")] * 2


def test_a_private_extension_is_warned_of(output):
    container = {"extensionContainer": {"privateExtensionList": [{"extId": "1.3.6.1.4.1.32473.7"}]}}
    result = run("extract", "-", "--pdus", "-o", output, stdin=pdus.request(**container).hex())
    assert "1 private extension" in result.stderr

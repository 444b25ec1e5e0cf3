import asyncio
import io
import subprocess
import sys

import pytest
from typer.testing import CliRunner

import rrlp_pcap
from rrlp_pcap.cli import app
from tests.support import pdus
from tests.support.captures import LB, needs_wireshark, pcap, rows
from tests.support.samples import read_sample
from tools.simulation.links import Association, Lb
from tools.simulation.tcp_links import Supl, TcpConnection

pytestmark = needs_wireshark
SAME = ("flow", "frame", "time", "direction", "pdu")


@pytest.mark.parametrize("name", ["lb", "supl", "um", "abis", "exported"])
def test_it_finds_the_same_messages_and_subscribers(name):
    native, tshark = read_sample(LB.with_stem(name)), rrlp_pcap.read(LB.with_stem(name), engine="tshark")
    assert rows(tshark.messages, *SAME) == rows(native.messages, *SAME)
    assert rows(tshark.flows, "imsi") == rows(native.flows, "imsi")
    assert rows(tshark.files, "frames", "start", "end") == rows(native.files, "frames", "start", "end")


def test_reused_references_are_a_new_flow():
    link = Lb(Association(11), "001010000000001", 1, 7)
    frames = [frame for _ in range(2) for frame in link.open() + link.send(pdus.request(), False) + link.release(True)]
    assert rows(rrlp_pcap.read(io.BytesIO(pcap(frames)), engine="tshark").messages, "flow") == [1, 2]


def test_a_format_that_only_wireshark_knows_inside_a_running_event_loop(tmp_path):
    async def notebook_cell():
        return rrlp_pcap.read(tmp_path / "lb.snoop", engine="tshark")

    subprocess.run(["editcap", "-F", "snoop", LB, tmp_path / "lb.snoop"], check=True)
    with pytest.raises(rrlp_pcap.CaptureError, match="--engine tshark"):
        rrlp_pcap.read(tmp_path / "lb.snoop")
    assert rows(asyncio.run(notebook_cell()).messages, *SAME) == rows(read_sample(LB).messages, *SAME)


def test_decode_as_and_preferences_are_passed_through():
    link = Supl(TcpConnection(21, 18443), "001010000000001")
    octets = pcap(link.open() + link.send(pdus.request(), False))

    def flows(*options):
        return CliRunner().invoke(app, ["flows", "-", "--engine", "tshark", *options], input=octets).stdout

    assert "0 messages" in flows()
    assert "1 message," in flows("--decode-as", "tcp.port==18443,ulp")
    assert "1 message," in flows("--preference", "ulp.tcp.port:18443")


def test_a_file_cut_short_gives_what_is_whole():
    with pytest.warns(rrlp_pcap.CaptureWarning, match="frame 81"):
        assert len(rrlp_pcap.read(io.BytesIO(LB.read_bytes()[:-7]), engine="tshark").messages) == 50


def test_what_goes_wrong_is_said_in_one_line(monkeypatch):
    def error(source=LB, **options):
        with pytest.raises(rrlp_pcap.CaptureError) as caught:
            rrlp_pcap.read(source, **{"engine": "tshark"} | options)
        assert "\n" not in str(caught.value)
        return str(caught.value)

    assert "nonsense" in error(preferences={"nonsense": "1"})
    assert "absent.pcap: No such file" in error("absent.pcap")
    assert "native engine" in error(keylog="keys")
    assert "for the tshark engine" in error(engine="native", decode_as={"a": "b"})
    monkeypatch.setitem(sys.modules, "rrlp_pcap.pipeline.tshark.ordered_capture", None)
    assert "pip install pyshark" in error()
    monkeypatch.setenv("PATH", "")
    assert "needs tshark" in error()

import pytest
from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import Ether
from scapy.layers.sctp import SCTP, SCTPChunkData
from scapy.packet import NoPayload, Raw
from scapy.utils import rdpcap, wrpcap

import rrlp_pcap
from rrlp_pcap import layers
from rrlp_pcap.layers import RRLP
from tests.support import pdus
from tests.support.captures import LB, each_sample, rows
from tools.simulation.links import Association, Gb, Lb, Logger, Um

IMSI = "001010000000001"
# These hold all that is read from the frames. The other tables are worked out from the same messages and events.
READ_TABLES = ("files", "skipped", "messages", "events", "flows", "calls", "positions")


def assert_same_reading(one, other, names):
    for name in names:
        first, second = (each.polars(name).drop("file", "format", strict=False) for each in (one, other))
        assert first.schema == second.schema, name
        assert first.equals(second), name


def all_layers(packet):
    while not isinstance(packet, NoPayload):
        yield packet
        if isinstance(packet, SCTPChunkData):
            yield from all_layers(packet.data)
        packet = packet.payload


@each_sample
def test_scapy_and_the_bulk_path_find_the_same_pdus(sample):
    packets, capture = rdpcap(str(sample)), rrlp_pcap.read(sample)
    found = [(n, p[RRLP].component, p[RRLP].reference, bytes(p[RRLP])) for n, p in enumerate(packets, 1) if RRLP in p]
    # A PDU of more than 16 octets takes several LAPDm frames, which a layer cannot join.
    whole = capture.messages
    if sample.stem in ("um", "lab"):
        whole = whole.query("size_octets <= 16 or carrier != 'um'")
    assert found == rows(whole.query("protocol == 'rrlp'"), "frame", "component", "reference", "pdu")
    assert_same_reading(rrlp_pcap.read(packets), capture, capture.table_names if sample == LB else READ_TABLES)


@each_sample
def test_dissected_frames_build_again_from_their_fields(sample):
    for packet in rdpcap(str(sample)):
        original = bytes(packet)
        for layer in all_layers(packet):
            layer.clear_cache()
            if type(layer).__module__.startswith("rrlp_pcap"):
                for computed in ("length", "options_pointer", "header_length"):
                    layer.fields.pop(computed, None)
        assert bytes(packet) == original


@pytest.mark.parametrize(
    "link",
    [Lb(Association(11), IMSI, 1, 2), Um(IMSI, 0), Logger(21, IMSI), Gb(IMSI, 1, port=40123)],
    ids=lambda link: type(link).__name__,
)
def test_built_frames_dissect_show_and_are_read(link, tmp_path):
    (frame,) = link.send(pdus.request(5), False)
    wrpcap(str(tmp_path / "one.pcap"), frame)
    (packet,) = rdpcap(str(tmp_path / "one.pcap"))
    assert packet[RRLP].value == rrlp_pcap.decode(pdus.request(5))
    assert "measureResponseTime: 3 = 8 s" in packet.show(dump=True)
    assert rows(rrlp_pcap.read([frame]).messages, "pdu") == [pdus.request(5)]


def test_every_layer_builds_with_its_defaults_and_dissects_as_itself():
    for name in layers.__all__:
        layer = getattr(layers, name)
        assert type(layer(bytes(layer()))) is layer
        assert layer().show(dump=True).startswith("###[ ")


def test_rrlp_builds_from_fields_or_a_value():
    assert bytes(RRLP(reference=3)) == pdus.ack(3)
    assert bytes(RRLP(value=rrlp_pcap.decode(pdus.position(2)))) == pdus.position(2)
    assert RRLP(pdus.ack(3)).summary() == "RRLP assistanceDataAck 3"


def test_rrlp_keeps_its_octets_until_it_is_changed():
    padded = RRLP(pdus.location_error(1) + b"\0")
    assert bytes(padded.copy()) == pdus.location_error(1) + b"\0"
    changed = padded.copy()
    changed.content["locationError"]["locErrorReason"] = "notProcessed"
    assert bytes(changed) == pdus.location_error(1, "notProcessed")
    padded.reference = 4
    assert bytes(padded) == pdus.location_error(4)


def test_a_change_deep_in_a_dissected_frame_reaches_its_octets():
    packet = rdpcap(str(LB))[2]
    packet[RRLP].reference = 7
    assert Ether(bytes(packet))[RRLP].reference == 7


def test_an_undecodable_pdu_says_why():
    packet = RRLP(pdus.position(2)[:4])
    assert (packet.component, packet.reference, bytes(packet)) == ("msrPositionRsp", 2, pdus.position(2)[:4])
    assert "locationInfo.fixType at bit 32" in packet.error
    assert packet.error in packet.show(dump=True)


def test_answers():
    request = RRLP(pdus.request(2))
    replies = [pdus.position(2), pdus.protocol_error(0), pdus.position(3), pdus.ack(2)]
    assert [bool(RRLP(reply).answers(request)) for reply in replies] == [True, True, False, False]


def test_every_chunk_of_a_bundle_is_dissected():
    link = Lb(Association(11), IMSI, 1, 2)
    first, second = (link.send(pdus.request(number), False)[0][SCTPChunkData] for number in (1, 2))
    bundle = SCTP(bytes(SCTP() / first / second))
    assert [layer.reference for layer in all_layers(bundle) if isinstance(layer, RRLP)] == [1, 2]
    assert layers.SCCP in bundle


def test_other_udp_is_left_alone():
    assert type(UDP(bytes(UDP(sport=40000, dport=40001) / Raw(bytes(30)))).payload) is Raw


def test_read_takes_packets_from_ip_up_and_bare_pdus():
    (frame,) = Logger(21, IMSI).send(pdus.request(), False)
    assert rows(rrlp_pcap.read([frame[IP], RRLP(pdus.ack())]).messages, "carrier") == ["um", "exported"]
    with pytest.raises(rrlp_pcap.CaptureError, match="packet 1 starts with Raw"):
        rrlp_pcap.read([Raw(b"x")])

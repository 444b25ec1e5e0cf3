import pytest
from scapy.packet import Raw

from rrlp_pcap import layers
from rrlp_pcap.layers import BSSGP, BSSGPElement
from tests.support import pdus
from tests.support.captures import losses, needs_wireshark, pcap, read_frames, rows, tshark
from tools.simulation.links import Gb, mobile_identity

ONE, TWO = "001010000000001", "001010000000002"
TLLI = 0xC0000001
REQUEST, RESPONSE = pdus.request(), pdus.position()
TOM = layers.TOM() / layers.RRLP(REQUEST)


def test_a_reused_tlli_is_a_new_flow_on_any_port():
    frames = [
        each
        for link in (Gb(ONE, TLLI, 40123), Gb(TWO, TLLI, 40123))
        for each in link.open() + link.send(REQUEST, False) + link.send(RESPONSE, True) + link.close()
    ]
    assert rows(read_frames(frames).flows, "imsi", "outcome") == [(ONE, "position"), (TWO, "position")]


def test_another_imsi_on_a_tlli_is_a_new_flow_without_attach_or_detach():
    frames = [Gb(imsi, TLLI).send(REQUEST, False)[0] for imsi in (ONE, ONE, TWO)]
    for frame, imsi in zip(frames, (ONE, ONE, TWO), strict=True):
        frame[BSSGP].elements.append(BSSGPElement(tag=0x0D, value=mobile_identity(imsi)))
    capture = read_frames(frames)
    assert (rows(capture.messages, "flow"), rows(capture.flows, "imsi")) == ([1, 1, 2], [ONE, TWO])


@pytest.mark.parametrize(
    ("sapi", "payload", "fields", "found", "loss"),
    [
        (2, TOM, {}, True, None),
        (8, TOM, {"protected": 0}, True, None),
        (8, layers.TOM(header=b"\0\1\2") / Raw(REQUEST), {}, True, None),
        (8, TOM, {"encrypted": 1}, True, None),
        (8, TOM, {"encrypted": 1, "trailer": b"abc"}, False, "encrypted"),
        (8, TOM, {"trailer": b"abc"}, False, "malformed"),
        (8, layers.TOM(protocol=1) / Raw(REQUEST), {}, False, None),
        (3, TOM, {}, False, None),
    ],
    ids=["tom2", "unprotected", "long header", "deciphered", "ciphered", "bad fcs", "other protocol", "user data"],
)
def test_llc_frames(sapi, payload, fields, found, loss):
    capture = read_frames([Gb(ONE, TLLI).llc(sapi, payload, False, **fields)])
    assert rows(capture.messages, "pdu") == [REQUEST] * found
    assert losses(capture) == ([(loss, 1, 1)] if loss else [])


def test_position_messages_between_bss_and_sgsn():
    def message(kind, *elements):
        return BSSGP(type=kind, elements=[BSSGPElement(value=TLLI.to_bytes(4)), *elements])

    flags, link = BSSGPElement(tag=0x4A, value=b"\0"), Gb(ONE, TLLI)
    capture = read_frames(
        [
            link.bssgp(message(0x60, BSSGPElement(tag=0x0D, value=mobile_identity(ONE))), False),
            link.bssgp(message(0x63, flags) / Raw(REQUEST), True),
            link.bssgp(message(0x64, flags) / Raw(RESPONSE), False),
            link.bssgp(message(0x61, BSSGPElement(tag=0x48, value=b"\x0b")), True),
        ]
    )
    assert rows(capture.messages, "direction", "pdu") == [("downlink", REQUEST), ("uplink", RESPONSE)]
    assert rows(capture.flows, "imsi", "outcome", "cause") == [(ONE, "position", "congestion")]


NEW = 0xC0000002
P_TMSI = b"\x05\xf4" + NEW.to_bytes(4)
ROUTING_AREA = bytes.fromhex("00f110000101")
ALLOCATIONS = {
    "attach accept": b"\x08\x02\x01\x49\x44" + ROUTING_AREA + b"\x19abc\x17\x16\x18" + P_TMSI,
    "routing area update accept": b"\x08\x09\x00\x49" + ROUTING_AREA + b"\x18" + P_TMSI,
    "reallocation": b"\x08\x10" + P_TMSI + ROUTING_AREA + b"\0",
}


@pytest.mark.parametrize("how", [*ALLOCATIONS, "old tlli", "old tlli, after the new was heard", "foreign to local"])
def test_a_tlli_change_keeps_the_flow(how):
    old, new = Gb(ONE, 0x80000002 if how == "foreign to local" else 0x78000001), Gb(ONE, NEW)
    frames = old.open() + old.send(REQUEST, False)
    telling = new.llc(3, Raw(b"user data"), False)
    telling[BSSGP].elements.append(BSSGPElement(tag=0x1F, value=(0x78000001).to_bytes(4)))
    frames += [old.llc(1, Raw(ALLOCATIONS[how]), False)] if how in ALLOCATIONS else [telling] * (how == "old tlli")
    frames += new.send(RESPONSE, True) + [telling] * how.endswith("heard") + new.close()
    capture = read_frames(frames + old.send(REQUEST, False))
    assert rows(capture.flows, "imsi", "messages") == [(ONE, 2), (None, 1)]


@needs_wireshark
def test_tshark_reads_the_same_p_tmsi():
    link = Gb(ONE, TLLI)
    found = tshark(pcap([link.llc(1, Raw(each), False) for each in ALLOCATIONS.values()]), ["3gpp.tmsi"])
    assert dict(zip(ALLOCATIONS, found, strict=True)) == {how: [[str(NEW)]] for how in ALLOCATIONS}

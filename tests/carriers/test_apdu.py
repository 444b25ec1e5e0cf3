"""RR APDUs with the standard's flags, and with the two flags that Wireshark 4.0 swaps."""

from functools import cache
from random import Random

import pytest
from pycrate_mobile.TS44018_IE import APDUFlags
from scapy.packet import Raw

from rrlp_pcap import layers
from rrlp_pcap.pipeline import reading
from tests.support import pdus, pycrate_oracle
from tests.support.apdus import LAYOUTS, STANDARD, SWAPPED, segments
from tests.support.captures import losses, read_frames, rows
from tests.support.segments import LONG, ONE, OTHER_LONG
from tools.simulation.links import Logger

each_layout = pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
each_cr = pytest.mark.parametrize("cr", [0, 1])
ACK = pdus.ack()


def read(messages):
    return read_frames([headers(len(each)) + each for each in messages])


@cache
def headers(size):
    """The layers below a message of this size. scapy is slow, and the UDP checksum is not checked."""
    return bytes(Logger(21, ONE).layer3(layers.GSMLayer3() / Raw(bytes(size - 2)), True)[0])[:-size]


@pytest.mark.parametrize(
    ("field", "pycrate_field"), [("flag", "CR"), ("not_first", "FirstSeg"), ("not_last", "LastSeg")]
)
def test_the_layer_has_each_flag_where_pycrate_has_it(field, pycrate_field):
    flags = APDUFlags(val={pycrate_field: 1})
    assert bytes(layers.ApplicationInformation(**{field: 1}))[0] == flags.to_bytes()[0]


@each_layout
@each_cr
def test_a_pdu_is_joined_wherever_it_is_cut(layout, cr):
    sizes = range(1, len(LONG) + 1)
    acknowledged = [segments(LONG, size, layout, cr) + segments(ACK, 9, layout, 1) for size in sizes]
    capture = read([each for messages in acknowledged for each in messages])
    assert (rows(capture.messages, "pdu"), losses(capture)) == ([LONG, ACK] * len(sizes), [])


@each_layout
@each_cr
@pytest.mark.parametrize("lost", range(3))
def test_a_lost_segment_is_counted_and_costs_no_other_pdu(layout, cr, lost):
    damaged = segments(LONG, 40, layout, cr)
    del damaged[lost]
    capture = read(damaged + segments(OTHER_LONG, 40, layout, cr))
    assert (rows(capture.messages, "pdu"), losses(capture)) == ([OTHER_LONG], [("incomplete", 2, 1)])


@pytest.fixture(scope="module")
def sent():
    random = Random(1)
    encoded = [pycrate_oracle.encoded(pycrate_oracle.random_value(random)) for _ in range(60)]
    return [pdu for pdu in encoded if len(pdu) < 2000]


@each_layout
@pytest.mark.parametrize("batch_octets", [500, 1 << 20])
def test_random_pdus_are_read_in_batches_of_any_size(sent, layout, batch_octets, monkeypatch):
    random = Random(1)
    messages = [each for pdu in sent for each in segments(pdu, random.randint(20, 247), layout, random.randint(0, 1))]
    monkeypatch.setattr(reading, "BATCH_OCTETS", batch_octets)
    capture = read(messages)
    assert (rows(capture.messages, "pdu"), losses(capture)) == (sent, [])


def test_a_faulty_pdu_in_one_message_is_still_a_message():
    sent = [ACK + b"\0", b"\xff\xff\xff", ACK, LONG[:-5]]
    assert rows(read([each for pdu in sent for each in segments(pdu, 247, STANDARD, 1)]).messages, "pdu") == sent


def test_the_swapped_layout_does_not_spoil_the_standard_one_after_it():
    capture = read(segments(ACK, 9, SWAPPED, 1) + segments(LONG, 40, STANDARD, 0) + segments(ACK, 9, STANDARD, 1))
    assert rows(capture.messages, "pdu") == [ACK, LONG, ACK]

"""BSSMAP's elements without a length, and the same tags in BSSMAP-LE, where they have one."""

import pytest

from rrlp_pcap import layers
from tests.support import pdus
from tests.support.captures import AS_LB, needs_wireshark, pcap, read_frames, rows, tshark
from tests.support.segments import ONE
from tools.simulation.links import CELL, A, Association, Lb, mobile_identity

LOCATION_REQUEST, CELL_ELEMENT = "2b 440100", "0508 00" + CELL.hex()
IMSI = "08" + mobile_identity(ONE).hex()
COMPLETE_LAYER_3 = f"57 {CELL_ELEMENT} 170d 062700035359a605f400000001"  # a paging response with a TMSI
MESSAGES = {
    "chosen channel": (A, f"{LOCATION_REQUEST} {CELL_ELEMENT} 2181 08{IMSI}"),
    "chosen channel that looks like a length": (A, f"{LOCATION_REQUEST} {CELL_ELEMENT} 2101 08{IMSI}"),
    "the same before the priority": (A, f"{LOCATION_REQUEST} {CELL_ELEMENT} 2101 430100 08{IMSI}"),
    "shared network": (A, f"{COMPLETE_LAYER_3} 2181 85 8701 08{IMSI}"),
    "chosen channel on Lb": (Lb, f"{LOCATION_REQUEST} {CELL_ELEMENT} 210181 00{IMSI}"),
    "one that looks like a tag on Lb": (Lb, f"{LOCATION_REQUEST} {CELL_ELEMENT} 210108 430100 00{IMSI}"),
}


def frames_of(name, reference=1):
    kind, text = MESSAGES[name]
    link = kind(Association(11), ONE, reference, 100 + reference)
    return link._connect(layers.BSSMAP(type=int(text[:2], 16), trailer=bytes.fromhex(text[2:]))) + link.send(
        pdus.request(), False
    )


@pytest.mark.parametrize("name", MESSAGES)
def test_the_imsi_is_found_behind_them(name):
    assert rows(read_frames(frames_of(name)).flows, "imsi") == [ONE]


@needs_wireshark
def test_wireshark_finds_the_same_imsi():
    requests = [frames_of(name, reference)[0] for reference, name in enumerate(MESSAGES, 1)]
    found = tshark(pcap(requests), ["e212.imsi"], *AS_LB, "-o", "sctp.tsn_analysis:FALSE")
    assert dict(zip(MESSAGES, found, strict=True)) == {name: [[ONE]] for name in MESSAGES}

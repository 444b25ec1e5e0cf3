from scapy.utils import RawPcapReader

import rrlp_pcap
from tests.support.captures import LB, pcap, read_octets, rows

LAB = LB.with_name("lab.pcap")


def test_a_capture_that_begins_while_an_acknowledgement_is_on_its_way():
    """Only Lb has the acknowledgement, and only Um and Abis have the answer, which the BSC loses."""
    whole = rrlp_pcap.read(LAB)
    on_lb = whole.flows.query("call == 2 and interface == 'Lb'").flow.item()
    first = whole.messages.query(f"flow == {on_lb} and direction == 'uplink'").frame.max()
    with RawPcapReader(str(LAB)) as reader:
        frames, seconds = zip(*[(frame, at.sec + at.usec / 1e6) for frame, at in reader][first - 1 :], strict=True)
    late = read_octets(pcap(frames, seconds=[each - seconds[0] for each in seconds]))
    assert (len(late.calls), rows(late.findings.query("severity == 'error'"), "code")) == (3, ["answer-lost"])

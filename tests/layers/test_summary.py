from scapy.all import SCTP, SCTPChunkData, rdpcap

from rrlp_pcap.layers import RRLP
from tests.support.captures import LB


def test_the_summary_reaches_rrlp_in_every_chunk_on_lb():
    packets = [packet for packet in rdpcap(str(LB), 30) if RRLP in packet]
    first, second = (f"/ BSSLAP / RRLP {each[RRLP].component} {each[RRLP].reference}" for each in packets[:2])
    assert packets[0].summary().endswith(first)
    bundle = (SCTP() / packets[0][SCTPChunkData] / packets[1][SCTPChunkData]).summary()
    assert f"{first} / SCTPChunkData / M3UA" in bundle
    assert bundle.endswith(second)


def test_another_protocols_chunk_is_summarised_as_before():
    assert (SCTP() / SCTPChunkData(data=b"text")).summary() == "SCTP / SCTPChunkData"

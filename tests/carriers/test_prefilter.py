import io
from collections import Counter

import pytest
from scapy.layers.inet import IP, UDP, fragment
from scapy.packet import Raw
from scapy.utils import rdpcap

from rrlp_pcap.carriers.prefilter import prefilter
from rrlp_pcap.inputs.files import Input
from tests.support.captures import LB, SAMPLES, pcap, read_octets, rows
from tools import benchmark_capture
from tools.simulation.links import Association, ip_frame


def fragmented():
    """Lb, ISUP and SIP, all in IP fragments."""
    others = [Association(11).frame(Raw(bytes(200)), True, service=5), ip_frame(1, 2) / UDP() / Raw(bytes(200))]
    packets = [IP(bytes(each)[14:]) for each in [*rdpcap(str(LB), 20), *others]]
    for number, packet in enumerate(packets):
        packet.id = number
    return pcap([piece for packet in packets for piece in fragment(packet, 96)], link_type=101)


def sparse():
    return b"".join(benchmark_capture.sparse(3, distinct=3))


def prefiltered(octets, batch_octets):
    """The frames that are kept, as a capture; their numbers; and the others' count and first number by protocol."""
    frames, numbers, counts, firsts = [], [], Counter(), {}
    for batch in Input(io.BytesIO(octets)).batches(0, batch_octets):
        kept, dropped = prefilter(batch)
        frames += [kept.data[start:end] for start, end in zip(kept.start, kept.end, strict=True)]
        numbers += kept.number.tolist()
        for each in dropped:
            counts[each.detail] += each.frames
            firsts.setdefault(each.detail, each.first_frame)
    return read_octets(pcap(frames, batch.link_type[0])), numbers, counts, firsts


@pytest.mark.parametrize("batch_octets", [3000, 1 << 20])
@pytest.mark.parametrize("source", [sparse, fragmented, *SAMPLES], ids=lambda each: getattr(each, "stem", None))
def test_what_the_prefilter_keeps_and_counts_is_what_reading_gives(source, batch_octets):
    octets = source() if callable(source) else source.read_bytes()
    whole, (rest, numbers, counts, _) = read_octets(octets), prefiltered(octets, batch_octets)
    assert rows(whole.messages, "frame", "pdu") == [
        (numbers[n - 1], pdu) for n, pdu in rows(rest.messages, "frame", "pdu")
    ]
    assert rows(whole.events, "event") == rows(rest.events, "event")
    assert counts + Counter(dict(rows(rest.skipped, "detail", "frames"))) == dict(
        rows(whole.skipped, "detail", "frames")
    )


def test_of_sparse_signalling_only_the_connections_are_kept():
    whole, (rest, numbers, _, firsts) = read_octets(sparse()), prefiltered(sparse(), 50_000)
    assert len(numbers) == len(whole.messages) + 5 * 3
    assert rest.skipped.empty
    assert firsts == dict(rows(whole.skipped, "detail", "first_frame"))
    assert set(firsts) == {"SCTP", "ISUP", "SCCP", "BSSMAP"}

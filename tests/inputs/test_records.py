import io
import struct
from random import Random

import pytest

from rrlp_pcap.inputs.files import Input


def pcap_record(order, second, frame):
    return struct.pack(order + "4I", second, 0, len(frame), len(frame)) + frame


def block(order, kind, body):
    body += bytes(-len(body) % 4)
    return struct.pack(order + "II", kind, 12 + len(body)) + body + struct.pack(order + "I", 12 + len(body))


def pcapng_record(order, second, frame):
    times = divmod(second * 10**6, 1 << 32)
    return block(order, 6, struct.pack(order + "5I", 0, *times, len(frame), len(frame)) + frame)


def section(order, link_type=1):
    header = block(order, 0x0A0D0D0A, struct.pack(order + "IHHq", 0x1A2B3C4D, 1, 0, -1))
    return header + block(order, 1, struct.pack(order + "HHI", link_type, 0, 0))


def read(octets, batch_octets):
    return [
        (int(time) // 10**9, frames.data[start:end], link_type)
        for frames in Input(io.BytesIO(octets)).batches(0, batch_octets)
        for time, start, end, link_type in zip(
            frames.time.view("int64"), frames.start, frames.end, frames.link_type, strict=True
        )
    ]


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("first_second", [0, 1_741_773_600, 0x67D1FFFF - 300])
@pytest.mark.parametrize("record", [pcap_record, pcapng_record])
def test_frames_that_hold_what_looks_like_records_are_read_as_written(record, first_second, order):
    random, written = Random(1), []
    for index in range(6000):
        second = first_second + index // 10
        decoys = b"".join(record(order, second, random.randbytes(20)) for _ in range(3))
        written.append((second, random.choice([decoys, decoys[:-9], bytes(90), b"", random.randbytes(300)]), 1))
    header = struct.pack(order + "IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 0, 1) if record is pcap_record else section(order)
    octets = header + b"".join(record(order, second, frame) for second, frame, _ in written)
    for batch_octets in (1 << 23, 300_001):
        assert read(octets, batch_octets) == written


def test_many_sections_of_either_byte_order_share_a_batch():
    written = [(index, bytes([index % 256]) * 40, 1 + index % 200) for index in range(4000)]
    orders = Random(1).choices("<>", k=len(written))
    octets = b"".join(
        section(order, link_type) + pcapng_record(order, second, frame)
        for order, (second, frame, link_type) in zip(orders, written, strict=True)
    )
    assert read(octets, 1 << 23) == read(octets, 5000) == written
    assert len(list(Input(io.BytesIO(octets)).batches(0, 1 << 23))) == 1


@pytest.mark.parametrize("batch_octets", [16, 1 << 23])
def test_an_interface_counts_from_its_description_and_secrets_may_come_last(batch_octets):
    header, interface = section("<")[:28], section("<")[28:]
    secrets = block("<", 10, struct.pack("<II", 0x544C534B, 4) + b"keys")
    octets = header + pcapng_record("<", 1, b"early") + interface + pcapng_record("<", 2, b"late") + secrets
    assert [frame for _, frame, _ in read(octets, batch_octets)] == [b"", b"late"]
    assert b"".join(each.secrets for each in Input(io.BytesIO(octets)).batches(0, batch_octets)) == b"keys\n"

"""Which TLS connections are handed over to be decrypted."""

from dataclasses import replace

import pytest

from rrlp_pcap.carriers.extractor import Extractor
from rrlp_pcap.inputs.files import Input
from rrlp_pcap.inputs.keylog import KeyLog
from tests.support import floods


@pytest.mark.parametrize("with_batch", [0, 2])
def test_embedded_keys_may_come_before_or_after_their_connection(with_batch, tmp_path):
    def decrypt(connections, keys):
        given.extend(connections)
        return [[floods.ULP_END] * len(records) for records in connections]

    hellos = [b"\x16\x03\x01\x00\x26\x01" + bytes(5) + bytes([client]) * 32 for client in (1, 2, 3)]
    (tmp_path / "tls").write_bytes(b"".join(floods.pcap(floods.RAW_IP, map(floods.tcp, range(3), [0] * 3, hellos))))
    given, source, extractor = [], Input(tmp_path / "tls"), Extractor(KeyLog(), decrypt)
    for index, frames in enumerate(source.batches(0, 50)):
        extractor.feed(replace(frames, secrets=f"CLIENT_RANDOM {'01' * 32} 00\n".encode() * (index == with_batch)))
    (skipped,) = extractor.finish([source]).skipped
    assert given == [[(True, hellos[0])]]
    assert (skipped.reason, skipped.frames, skipped.first_frame) == ("encrypted", 2, 2)
    assert skipped.detail.startswith("2 TLS connections, 2 on a SUPL port: no keys")

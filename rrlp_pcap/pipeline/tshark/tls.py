"""Decrypting TLS with tshark.

tshark is not given the capture itself, but a clean one with a record in each frame. So this works whatever
the port, the tunnels, the order of segments, or the number and form of the files.
"""

import os
import shutil
import struct
import subprocess
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

from rrlp_pcap.carriers.supl.tls import DecryptionError
from rrlp_pcap.inputs.frames import LinkType
from rrlp_pcap.inputs.keylog import KeyLog

_SERVER_PORT, _CLIENT_PORT = 61000, 62000  # no dissector claims either
_PUSH_AND_ACK = 0x18


def decrypt(connections: list[list[tuple[bool, bytes]]], keys: KeyLog) -> list[list[bytes]]:
    if (tshark := shutil.which("tshark")) is None:
        raise DecryptionError("there are keys, but decrypting needs tshark, which is not installed")
    with TemporaryDirectory() as scratch:  # readable by this user alone
        Path(scratch, "keys").write_text(keys.text())
        with Path(scratch, "records").open("wb") as file:
            file.writelines(_capture(connections))
        options = [
            "-o",
            "tls.keylog_file:keys",
            "-d",
            f"tcp.port=={_SERVER_PORT},tls",
            "-T",
            "fields",
            "-e",
            "data.data",
        ]
        environment = os.environ | {"WIRESHARK_CONFIG_DIR": scratch}  # the user's profile must not change the result
        result = subprocess.run(
            [tshark, "-n", "-r", "records", *options], cwd=scratch, env=environment, capture_output=True, text=True
        )
    lines = result.stdout.splitlines()
    if result.returncode or len(lines) != sum(map(len, connections)):
        raise DecryptionError(f"tshark failed to decrypt them: {result.stderr.strip().splitlines()[-1:]}")
    plain = (bytes.fromhex(line.replace(",", "").replace(":", "")) for line in lines)
    return [list(islice(plain, len(records))) for records in connections]


def _capture(connections: list[list[tuple[bool, bytes]]]) -> Iterator[bytes]:
    yield struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, LinkType.RAW_IP)
    for number, records in enumerate(connections):
        ends = {True: (0x0A000002 + number, _CLIENT_PORT), False: (0x0A000001, _SERVER_PORT)}
        sent = {True: 1, False: 1}
        for from_client, record in records:
            (source, source_port), (target, target_port) = ends[from_client], ends[not from_client]
            numbers = sent[from_client] % 2**32, sent[not from_client] % 2**32
            tcp = struct.pack(">HHIIBBHI", source_port, target_port, *numbers, 0x50, _PUSH_AND_ACK, 0xFFFF, 0)
            size = 20 + len(tcp) + len(record)
            ip = struct.pack(">BBHIBBHII", 0x45, 0, size, 0, 64, 6, 0, source, target)
            yield struct.pack("<4I", 0, 0, size, size) + ip + tcp + record
            sent[from_client] += len(record)

"""Decrypts TLS with tshark.

tshark is not given the capture itself, but a synthetic one with one TLS record in each frame. So decrypting does not
depend on the port, the tunnels, the order of segments, or the number and format of the files.
"""

import os
import struct
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

from rrlp_pcap.carriers.supl.tls import DecryptionError
from rrlp_pcap.carriers.supl.tls_handshake import CLIENT_RANDOM
from rrlp_pcap.inputs.frames import LinkType
from rrlp_pcap.inputs.keylog import KeyLog
from rrlp_pcap.pipeline.tshark.programs import find_program, no_room, run_program

_SERVER_PORT, _CLIENT_PORT = 61000, 62000  # no dissector claims either
_PUSH_AND_ACK = 0x18


def decrypt(connections: list[list[tuple[bool, bytes]]], keys: KeyLog) -> list[list[bytes]]:
    """Return the application data of each record of each connection. Raises DecryptionError."""
    if (tshark := find_program("tshark")) is None:
        raise DecryptionError("there are keys, but decrypting needs tshark, which is not installed")
    try:
        with TemporaryDirectory(prefix="rrlp-pcap-", ignore_cleanup_errors=True) as scratch:  # private to this user
            options = _write_keys(Path(scratch), keys, [records[0][1][CLIENT_RANDOM] for records in connections])
            with Path(scratch, "records").open("wb") as file:
                file.writelines(_synthetic_pcap(connections))
            options += ["-d", f"tcp.port=={_SERVER_PORT},tls", "-T", "fields", "-e", "data.data"]
            result = run_program(
                [tshark, "-n", "-r", "records", *options],
                cwd=scratch,
                env=os.environ | {"WIRESHARK_CONFIG_DIR": scratch},  # the user's profile must not change the result
                start_new_session=True,  # a Ctrl-C that only ends the input must not end tshark
            )
    except OSError as error:
        cause = f"{tshark}: {error.strerror}" if error.filename == tshark else no_room(error)
        raise DecryptionError(f"they could not be decrypted: {cause}") from error
    lines = result.stdout.splitlines()
    if result.returncode or len(lines) != sum(map(len, connections)):
        complaint = "".join(result.stderr.strip().splitlines()[-1:]) or f"exit status {result.returncode}"
        raise DecryptionError(f"tshark failed to decrypt them: {complaint}")
    plain = (bytes.fromhex(line.replace(",", "").replace(":", "")) for line in lines)
    return [list(islice(plain, len(records))) for records in connections]


def _write_keys(folder: Path, keys: KeyLog, client_randoms: list[bytes]) -> list[str]:
    """Write the secrets that these connections need, and return the options that name the files to tshark."""
    (folder / "keys").write_bytes(keys.text(client_randoms).encode())
    options = ["-o", "tls.keylog_file:keys"]
    for number, key in enumerate(keys.rsa_keys):
        (folder / f"{number}.pem").write_bytes(key.encode())
        options += ["-o", f'uat:rsa_keys:"{number}.pem",""']
    return options


def _synthetic_pcap(connections: list[list[tuple[bool, bytes]]]) -> Iterator[bytes]:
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

"""TLS key logs, in the format of SSLKEYLOGFILE (draft-ietf-tls-keylogfile)."""

import io
import os
import re
from pathlib import Path

from rrlp_pcap.capture.errors import CaptureError
from rrlp_pcap.capture.source import printable
from rrlp_pcap.capture.text import lines

_ENTRY = re.compile(r"\s*([A-Z][A-Z_0-9]*)\s+([0-9a-fA-F]{64})\s+((?:[0-9a-fA-F]{2})+)\s*")


class KeyLog:
    """Secrets by the client random of their connection."""

    def __init__(self) -> None:
        self._entries: dict[bytes, set[str]] = {}

    def __contains__(self, client_random: bytes) -> bool:
        return client_random in self._entries

    def __len__(self) -> int:
        return len(self._entries)

    def add(self, text: bytes) -> None:
        for match in filter(None, map(_ENTRY.fullmatch, lines(io.BytesIO(text).read))):
            self._entries.setdefault(bytes.fromhex(match[2]), set()).add(" ".join(match.groups()))

    def text(self) -> str:
        return "".join(f"{line}\n" for entries in self._entries.values() for line in sorted(entries))


def read_key_log(path: str | os.PathLike[str]) -> KeyLog:
    keys, name = KeyLog(), printable(os.fspath(path))
    try:
        keys.add(Path(path).expanduser().read_bytes())
    except OSError as error:
        raise CaptureError(f"{name}: {error.strerror}") from error
    if not keys:
        raise CaptureError(f"{name}: not a TLS key log; it has no line such as 'CLIENT_RANDOM <random> <secret>'")
    return keys

"""TLS key logs, in the format of SSLKEYLOGFILE (draft-ietf-tls-keylogfile)."""

import io
import os
import re
from functools import partial
from pathlib import Path

from rrlp_pcap.inputs.errors import CaptureError
from rrlp_pcap.inputs.frames import LARGEST_KEY_LOG
from rrlp_pcap.inputs.source import printable
from rrlp_pcap.inputs.text import lines

_ENTRY = re.compile(r"\s*([A-Z][A-Z_0-9]*)\s+([0-9a-fA-F]{64})\s+((?:[0-9a-fA-F]{2})+)\s*")


class KeyLog:
    """Secrets by the client random of their connection."""

    def __init__(self) -> None:
        self._entries: dict[bytes, set[str]] = {}
        self._room = LARGEST_KEY_LOG

    def __contains__(self, client_random: bytes) -> bool:
        return client_random in self._entries

    def __len__(self) -> int:
        return len(self._entries)

    def add(self, text: bytes) -> None:
        """Beyond LARGEST_KEY_LOG in all, lines are ignored."""
        for match in filter(None, map(_ENTRY.fullmatch, lines(partial(io.BytesIO(text).read, 1 << 16)))):
            line, client_random = " ".join(match.groups()), bytes.fromhex(match[2])
            if len(line) <= self._room and line not in self._entries.get(client_random, ()):
                self._entries.setdefault(client_random, set()).add(line)
                self._room -= len(line)

    def text(self) -> str:
        return "".join(f"{line}\n" for entries in self._entries.values() for line in sorted(entries))


def read_key_log(path: str | os.PathLike[str]) -> KeyLog:
    keys, name = KeyLog(), printable(os.fspath(path))
    try:
        with Path(path).expanduser().open("rb") as file:
            text = file.read(LARGEST_KEY_LOG + 1)
    except OSError as error:
        raise CaptureError(f"{name}: {error.strerror}") from error
    if len(text) > LARGEST_KEY_LOG:
        raise CaptureError(f"{name}: a key log may have {LARGEST_KEY_LOG >> 20} MiB at most")
    keys.add(text)
    if not keys:
        raise CaptureError(f"{name}: not a TLS key log; it has no line such as 'CLIENT_RANDOM <random> <secret>'")
    return keys

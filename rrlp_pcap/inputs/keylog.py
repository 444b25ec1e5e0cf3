"""TLS secrets: key logs in the format of SSLKEYLOGFILE (draft-ietf-tls-keylogfile), and RSA keys in PEM."""

import base64
import io
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

from rrlp_pcap.inputs.errors import CaptureError
from rrlp_pcap.inputs.frames import LARGEST_KEY_LOG
from rrlp_pcap.inputs.source import printable

_ENTRY = r"\s*([A-Z][A-Z_0-9]*)\s+([0-9a-fA-F]{64})\s+((?:[0-9a-fA-F]{2})+)\s*"
_PEM_KEY = r"(?s)-----BEGIN ([A-Z ]*)PRIVATE KEY-----(.*?)-----END \1PRIVATE KEY-----"
_RSA_ENCRYPTION = bytes.fromhex("06092a864886f70d010101")  # its object identifier, which PKCS #8 has near the start
_LARGEST_PEM = 1 << 20


class KeyLog:
    """Holds the secrets of each connection by its client random, and the servers' `rsa_keys` in PEM.

    `size` is the number of characters in the secrets. `path` is the file that `text` was read from, for `refresh`.
    """

    def __init__(self, path: Path | None = None, text: bytes = b"") -> None:
        self.rsa_keys: list[str] = []
        self.size = 0
        self._entries: dict[bytes, set[str]] = {}
        self._path, self._octets_read = path, text.rfind(b"\n") + 1
        self.add(text)

    def __contains__(self, client_random: bytes) -> bool:
        return client_random in self._entries

    def __len__(self) -> int:
        return len(self._entries)

    def add(self, text: bytes) -> None:
        """Add the lines of a key log. Lines beyond a total of LARGEST_KEY_LOG are ignored."""
        if not text:
            return
        for match in filter(None, map(re.compile(_ENTRY).fullmatch, _lines(text))):
            line, client_random = " ".join(match.groups()), bytes.fromhex(match[2])
            if self.size + len(line) <= LARGEST_KEY_LOG and line not in self._entries.get(client_random, ()):
                self._entries.setdefault(client_random, set()).add(line)
                self.size += len(line)

    def refresh(self) -> None:
        """Add the lines that the file has gained since it was read."""
        if self._path and self._path.is_file():
            with suppress(OSError), self._path.open("rb") as file:
                if file.seek(0, os.SEEK_END) < self._octets_read:  # it was started anew
                    self._octets_read = 0
                file.seek(self._octets_read)
                text = file.read(LARGEST_KEY_LOG)
                self.add(whole_lines := text[: text.rfind(b"\n") + 1])
                self._octets_read += len(whole_lines)

    def text(self, client_randoms: Iterable[bytes] | None = None) -> str:
        """Return the key log of these connections, or of all. RSA keys are never included."""
        chosen = self._entries if client_randoms is None else dict.fromkeys(client_randoms)
        return "".join(f"{line}\n" for each in chosen for line in sorted(self._entries.get(each, ())))


def read_key_log(path: str | os.PathLike[str]) -> KeyLog:
    """Read a key log, RSA keys in PEM, or both. Raises CaptureError if the file has neither."""
    name, path = printable(path), Path(path).expanduser()
    try:
        with path.open("rb") as file:
            text = file.read(LARGEST_KEY_LOG + 1)
    except OSError as error:
        raise CaptureError(f"{name}: {error.strerror}") from error
    if len(text) > LARGEST_KEY_LOG:
        raise CaptureError(f"{name}: a key log may have {LARGEST_KEY_LOG >> 20} MiB at most")
    keys = KeyLog(path, text)
    pem = "\n".join(_lines(text[:_LARGEST_PEM]))
    faults = []
    for key in re.finditer(_PEM_KEY, pem):
        if fault := _fault_of_key(key[1].strip(), key[2]):
            faults.append(fault)
        else:
            keys.rsa_keys.append(key[0] + "\n")
    if keys or keys.rsa_keys:
        return keys
    if "-----BEGIN CERTIFICATE-----" in pem:
        faults.append("it is a certificate, but decrypting needs the server's private key")
    faults.append("it has no line such as 'CLIENT_RANDOM <random> <secret>', and no RSA key in PEM")
    raise CaptureError(f"{name}: not a TLS key log; {faults[0]}")


def _lines(text: bytes) -> Iterator[str]:
    from rrlp_pcap.inputs.text import lines

    return lines(partial(io.BytesIO(text).read, 1 << 16))


def _fault_of_key(kind: str, body: str) -> str | None:
    """Return why a PEM key cannot decrypt a capture, or None if it can."""
    if kind == "ENCRYPTED" or "ENCRYPTED" in body:
        return "it is a key with a passphrase; `openssl rsa -in FILE -out PLAIN` removes that"
    try:
        der = base64.b64decode("".join(body.split()), validate=True)
    except ValueError:
        return "it is a damaged key"
    if kind == "RSA" or (not kind and _RSA_ENCRYPTION in der[:32]):
        return None
    return "it is a private key, but only an RSA key in PKCS #1 or #8 can decrypt a capture"

"""One input, as a named run of frames. Its format is recognised by content."""

import io
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from rrlp_pcap.inputs import hexlist, pcap, pcapng
from rrlp_pcap.inputs.errors import CaptureError, DamageError
from rrlp_pcap.inputs.frames import Frames
from rrlp_pcap.inputs.stream import ByteStream

Source = str | os.PathLike[str] | IO[bytes] | Iterable[Any]
_FOREIGN = 'not a pcap, a pcapng or a hex list; if Wireshark opens it, use --engine tshark (engine="tshark")'


@dataclass(frozen=True)
class OpenSource:
    """`batches` may end in DamageError. `share_read` goes from 0 to 1, or stays 0 if the size is unknown."""

    name: str
    format: str
    batches: Iterator[Frames]
    share_read: Callable[[], float] = lambda: 0.0


@contextmanager
def open_source(source: Source, batch_octets: int) -> Iterator[OpenSource]:
    """Open a path, a binary file or scapy packets. Raises CaptureError if it is none of these."""
    if isinstance(source, str | os.PathLike):
        name = printable(os.fspath(source))
        try:
            file = Path(source).open("rb")  # noqa: SIM115 - closed below; only opening may give this error
        except OSError as error:
            raise CaptureError(f"{name}: {error.strerror}") from error
        with file:
            yield _from_file(file, name, os.fstat(file.fileno()).st_size, batch_octets)
    elif isinstance(source, io.TextIOBase):
        raise CaptureError(f"{getattr(source, 'name', '<file>')}: open the file in binary mode")
    elif hasattr(source, "read"):
        binary: Any = source
        yield _from_file(binary, printable(str(getattr(source, "name", "<file>"))), 0, batch_octets)
    elif isinstance(source, Iterable) and not isinstance(source, bytes | bytearray):
        from rrlp_pcap.inputs.packets import read_packets

        yield OpenSource("<packets>", "scapy", read_packets(source, batch_octets))
    else:
        raise CaptureError(f"expected a path, a binary file or scapy packets, not {type(source).__name__}")


def _from_file(file: IO[bytes], name: str, size: int, batch_octets: int) -> OpenSource:
    try:
        stream = ByteStream(file)
        magic = stream.read(4)
        format_name, batches = _reader(stream, magic, batch_octets)
    except (DamageError, OSError) as error:
        raise CaptureError(f"{name}: {error}") from error
    if batches is None:
        raise CaptureError(f"{name}: {_FOREIGN if magic else 'the file is empty'}")
    return OpenSource(name, format_name, batches, lambda: stream.octets_consumed / size if size else 0.0)


def _reader(stream: ByteStream, magic: bytes, batch_octets: int) -> tuple[str, Iterator[Frames] | None]:
    if magic in pcap.MAGICS:
        return "pcap", pcap.read_pcap(stream, magic, batch_octets)
    if magic == pcapng.MAGIC:
        return "pcapng", pcapng.read_pcapng(stream, batch_octets)
    return "hex", hexlist.read_hex_list(stream, magic, batch_octets)


def printable(name: str) -> str:
    """A file name need not be UTF-8, but a table's text must."""
    return os.fsencode(name).decode(errors="backslashreplace")

"""Whatever a user may hand to `read()`, as a named run of frames."""

import io
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from rrlp_pcap.capture import pcap, pcapng
from rrlp_pcap.capture.errors import CaptureError, DamageError
from rrlp_pcap.capture.frames import Frames
from rrlp_pcap.capture.stream import Stream

Source = str | os.PathLike[str] | IO[bytes] | Iterable[Any]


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
        name = _printable(os.fspath(source))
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
        yield _from_file(binary, _printable(str(getattr(source, "name", "<file>"))), 0, batch_octets)
    elif isinstance(source, Iterable) and not isinstance(source, bytes | bytearray):
        from rrlp_pcap.capture.packets import read_packets  # scapy takes a while to import

        yield OpenSource("<packets>", "scapy", read_packets(source, batch_octets))
    else:
        raise CaptureError(f"expected a path, a binary file or scapy packets, not {type(source).__name__}")


def _from_file(file: IO[bytes], name: str, size: int, batch_octets: int) -> OpenSource:
    try:
        stream = Stream(file)
        magic = stream.read(4)
    except (DamageError, OSError) as error:
        raise CaptureError(f"{name}: {error}") from error
    if magic in pcap.MAGICS:
        format_name, batches = "pcap", pcap.read_pcap(stream, magic, batch_octets)
    elif magic == pcapng.MAGIC:
        format_name, batches = "pcapng", pcapng.read_pcapng(stream, batch_octets)
    elif magic:
        raise CaptureError(f"{name}: not a pcap or pcapng file (it starts with {magic.hex(' ')})")
    else:
        raise CaptureError(f"{name}: the file is empty")
    return OpenSource(name, format_name, batches, lambda: stream.octets_consumed / size if size else 0.0)


def _printable(name: str) -> str:
    """A file name need not be UTF-8, but a table's text must."""
    return os.fsencode(name).decode(errors="backslashreplace")

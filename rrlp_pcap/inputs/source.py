"""Opens one input and chooses its reader, by its content and never by its name."""

import io
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

from rrlp_pcap.inputs import pcap, pcapng
from rrlp_pcap.inputs.deferred import DeferredFile
from rrlp_pcap.inputs.errors import CaptureError, DamageError
from rrlp_pcap.inputs.frames import Frames
from rrlp_pcap.inputs.pdu_text.entry import TextError
from rrlp_pcap.inputs.stream import ByteStream
from rrlp_pcap.inputs.text_choices import NOTHING_STATED, Stated

Source = str | os.PathLike[str] | IO[bytes] | Iterable[Any] | DeferredFile


@dataclass(frozen=True)
class OpenSource:
    """An opened input. `batches` may end in DamageError, and `share_read` stays 0 if the size is unknown.

    `warnings` has what had to be assumed about a text, and is complete once the batches are read.
    """

    name: str
    format: str
    batches: Iterator[Frames]
    share_read: Callable[[], float] = lambda: 0.0
    warnings: dict[str, str] = field(default_factory=dict)


@contextmanager
def open_source(
    source: Source, batch_octets: int, stated: Stated = NOTHING_STATED, named: bool = True
) -> Iterator[OpenSource]:
    """Open a path, a binary file or scapy packets. Raises CaptureError if it is none of these.

    A file that the user has not `named`, such as a member of an archive, is refused if it is notes that quote a PDU.
    """
    name = name_of(source)
    if isinstance(source, str | os.PathLike | DeferredFile):
        try:
            file = source.open() if isinstance(source, DeferredFile) else Path(source).open("rb")  # noqa: SIM115
        except OSError as error:
            raise CaptureError(f"{name}: {error.strerror}") from error
        with file:
            size = os.fstat(file.fileno()).st_size if isinstance(file, io.BufferedReader) else 0
            yield _from_file(file, name, size, batch_octets, stated, named)
    elif isinstance(source, io.TextIOBase):
        raise CaptureError(f"{getattr(source, 'name', '<file>')}: open the file in binary mode")
    elif hasattr(source, "read"):
        yield _from_file(source, name, 0, batch_octets, stated, named)
    elif isinstance(source, Iterable) and not isinstance(source, bytes | bytearray):
        from rrlp_pcap.inputs.packets import read_packets

        yield OpenSource("<packets>", "scapy", read_packets(source, batch_octets))
    else:
        raise CaptureError(f"expected a path, a binary file or scapy packets, not {type(source).__name__}")


def _from_file(file: Any, name: str, size: int, batch_octets: int, stated: Stated, named: bool) -> OpenSource:
    def share_read() -> float:
        return stream.octets_consumed / size if size else 0.0

    try:
        stream = ByteStream(file)
        if not (magic := stream.read(4)):
            raise CaptureError(f"{name}: the file is empty")
        if magic in pcap.MAGICS:
            return OpenSource(name, "pcap", pcap.read_pcap(stream, magic, batch_octets), share_read)
        if magic == pcapng.MAGIC:
            batches = pcapng.batches_of(pcapng.PcapngParser(), stream, batch_octets, magic)
            return OpenSource(name, "pcapng", batches, share_read)
        from rrlp_pcap.inputs.pdu_text.batches import batches_of, open_text

        text = open_text(magic, stream.read, stated, found_as=None if named else name)
        return OpenSource(name, "hex", batches_of(text, batch_octets), share_read, text.warnings)
    except (DamageError, OSError, TextError) as error:
        raise CaptureError(f"{name}: {error}") from error


def name_of(source: Any) -> str:
    """Give the name by which messages and tables refer to a path or a file."""
    return printable(source if isinstance(source, str | os.PathLike) else str(getattr(source, "name", "<file>")))


def printable(name: str | os.PathLike[str]) -> str:
    """Escape the octets of a file name that are not UTF-8, so that a table can hold it."""
    return os.fsencode(name).decode(errors="backslashreplace")

"""Reads a pcap or pcapng that is still being written, parsing whatever has arrived at once."""

from collections.abc import Callable, Iterator
from pathlib import Path

from rrlp_pcap.inputs import pcap, pcapng
from rrlp_pcap.inputs.errors import DamageError
from rrlp_pcap.inputs.files import Input
from rrlp_pcap.inputs.frames import Frames

MAGIC_OCTETS = 4
_FIRST_READ, _LARGEST_READ = 1 << 12, 4 << 20  # the many files of a ring buffer each hold their first read
_OCTETS_COMPARED = 256


def can_be_followed(start: bytes) -> bool:
    """Whether these first octets are those of an uncompressed pcap or pcapng."""
    return start[:MAGIC_OCTETS] in (*pcap.MAGICS, pcapng.MAGIC)


class GrowingCapture(Iterator[Frames]):
    """An iterator that stops when it has yielded all whole frames so far, and goes on when more have arrived.

    `read` takes a size, and returns at most that many new octets without waiting.
    """

    def __init__(self, read: Callable[[int], bytes | None], source: Input, index: int) -> None:
        self.input, self._read, self._index = source, read, index
        self._parser: pcap.PcapParser | pcapng.PcapngParser | None = None
        self._rest, self._size = b"", _FIRST_READ

    @property
    def is_inside_frame(self) -> bool:
        """Whether the data ends within a frame. The writer then buffers its output, and may hold further frames."""
        return bool(self._rest) and not self.input.damage

    def __next__(self) -> Frames:
        try:
            while not self.input.damage and (more := self._read(self._size)):
                if frames := self._parse(self._rest + more):
                    self._size = _LARGEST_READ
                    return self.input.counted(frames, self._index)
        except OSError as error:
            self.input.damage = DamageError("truncated", f"the file cannot be read further: {error.strerror}")
        raise StopIteration

    def take_secrets(self) -> bytes:
        """Remove and return the key logs that have come after the last frame."""
        if not isinstance(self._parser, pcapng.PcapngParser):
            return b""
        secrets, self._parser.secrets = bytes(self._parser.secrets), bytearray()
        return secrets

    def close(self) -> None:
        if self.is_inside_frame:
            self.input.damage = DamageError("truncated", "the file ends inside a frame")

    def _parse(self, data: bytes) -> Frames | None:
        if self._parser is None:
            if len(data) < pcap.FILE_HEADER:
                self._rest = data
                return None
            if data.startswith(pcapng.MAGIC):
                self._parser, self.input.format = pcapng.PcapngParser(), "pcapng"
            else:
                self._parser, self.input.format, data = pcap.PcapParser(data), "pcap", data[pcap.FILE_HEADER :]
        frames, end, self.input.damage = self._parser.parse(data)
        self._rest = data[end:]
        return frames


class GrowingFile:
    """Reads on from where it stopped. The file is open only during a read, so that Windows lets its writer remove it.

    A ring buffer may write a new capture under an old name, so each read first compares the last octets read.
    """

    def __init__(self, path: str, start: bytes) -> None:
        self.path, self.offset = path, len(start)
        self.is_replaced = False
        self.may_have_more = True
        self._last = self._unread = start

    def read(self, size: int) -> bytes:
        data, self._unread = self._unread, b""
        if data or not self.may_have_more or self.is_replaced:
            return data
        try:
            with Path(self.path).open("rb") as file:
                file.seek(self.offset - len(self._last))
                self.is_replaced = file.read(len(self._last)) != self._last
                data = b"" if self.is_replaced else file.read(size)
        except FileNotFoundError:  # renamed or removed, which the next scan of the folder finds
            pass
        self.offset += len(data)
        self.may_have_more = len(data) == size
        self._last = (self._last + data[-_OCTETS_COMPARED:])[-_OCTETS_COMPARED:]
        return data

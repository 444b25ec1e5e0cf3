"""Reading a file, compressed or not, a block at a time."""

import bz2
import gzip
import io
import lzma
import sys
import zlib
from collections.abc import Callable
from typing import IO, Any

import zstandard

from rrlp_pcap.capture.errors import DamageError


def _open_zstd(file: Any) -> Any:
    return zstandard.ZstdDecompressor().stream_reader(file, read_across_frames=True)


_DECOMPRESSORS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\0": lzma.open,
    b"\x28\xb5\x2f\xfd": _open_zstd,
    b"\x50\x2a\x4d\x18": _open_zstd,  # the skippable frame that pzstd starts with
}
_LONGEST_MAGIC = 6
_DECOMPRESSED_AT_ONCE = 1 << 16  # a decompressor loses the whole of a read that meets damage


class Stream:
    """The octets of a file, which need not be seekable. Compression is recognised by content."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = _Counted(file)
        self._plain: Any = io.BufferedReader(self._file)
        self._most = sys.maxsize
        magic = self._plain.peek(_LONGEST_MAGIC)
        for prefix, decompressor in _DECOMPRESSORS.items():
            if magic.startswith(prefix):
                self._plain, self._most = decompressor(self._plain), _DECOMPRESSED_AT_ONCE
        self._damage: DamageError | None = None

    @property
    def octets_consumed(self) -> int:
        """Of the file itself, before decompression."""
        return self._file.count

    def read(self, size: int) -> bytes:
        """`size` octets; fewer only at the end. Damage is raised once all before it has been returned."""
        pieces: list[bytes] = []
        try:
            while size and not self._damage and (piece := self._plain.read1(min(size, self._most))):
                pieces.append(piece)
                size -= len(piece)
        except EOFError:
            self._damage = DamageError("truncated", "the compressed data ends early")
        except (OSError, zlib.error, lzma.LZMAError, zstandard.ZstdError) as error:
            self._damage = DamageError("malformed", f"the file cannot be read further: {error}")
        if self._damage and not pieces:
            raise self._damage
        return b"".join(pieces)


class _Counted(io.RawIOBase):
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self.count = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._file.read(len(buffer))
        buffer[: len(data)] = data
        self.count += len(data)
        return len(data)

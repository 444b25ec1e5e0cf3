"""Reads a file, compressed or not, a block at a time."""

import bz2
import gzip
import io
import lzma
import os
import stat
import zlib
from collections.abc import Callable
from typing import IO, Any

import zstandard

from rrlp_pcap.inputs.errors import DamageError

LARGEST_WINDOW = 128 << 20  # what a decompressor may hold; `xz -9` needs 65 MiB, and `zstd --long` this


class _Xz:
    """Decompresses xz within a limit of memory. `lzma.open` would give a file all that it asks for."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._decompressor = lzma.LZMADecompressor(memlimit=LARGEST_WINDOW)

    def read1(self, size: int) -> bytes:
        while True:
            data = b""
            if self._decompressor.eof:  # another stream may follow, after padding
                data = self._decompressor.unused_data.lstrip(b"\0")
                while not data and (more := self._file.read(_PIECE)):
                    data = more.lstrip(b"\0")
                if not data:
                    return b""
                self._decompressor = lzma.LZMADecompressor(memlimit=LARGEST_WINDOW)
            elif self._decompressor.needs_input and not (data := self._file.read(_PIECE)):
                raise EOFError
            if plain := self._decompressor.decompress(data, size):
                return plain


def _open_zstd(file: Any) -> Any:
    return zstandard.ZstdDecompressor(max_window_size=LARGEST_WINDOW).stream_reader(file, read_across_frames=True)


_DECOMPRESSORS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\0": _Xz,
    b"\x28\xb5\x2f\xfd": _open_zstd,
    b"\x50\x2a\x4d\x18": _open_zstd,  # the skippable frame that pzstd starts with
}
_LONGEST_MAGIC = 6
_PIECE = 1 << 15


class ByteStream:
    """The octets of a file, which need not be seekable. Compression is recognised by content."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = _Counted(file)
        self._read: Callable[[int], bytes] = self._file.read
        self._is_plain = True
        magic = self._file.peek(_LONGEST_MAGIC)
        for prefix, decompressor in _DECOMPRESSORS.items():
            if magic.startswith(prefix):
                self._read, self._is_plain = _Pieces(decompressor(io.BufferedReader(self._file))).read, False
        self._damage: DamageError | None = None

    @property
    def octets_consumed(self) -> int:
        """How much of the file itself has been read, before any decompression."""
        return self._file.count

    def read(self, size: int, after: bytes = b"") -> bytes:
        """Return `after` and then `size` octets, or fewer at the end.

        Damage is raised once all before it is returned.
        """
        pieces: list[bytes] = []
        if after and self._is_plain and self._file.rewound(len(after)):
            size, after = size + len(after), b""  # to read it again is cheaper than to copy all the rest behind it
        try:
            while size and not self._damage and (piece := self._read(size)):
                pieces.append(piece)
                size -= len(piece)
        except EOFError:
            self._damage = DamageError("truncated", "the compressed data ends early")
        except (OSError, zlib.error, lzma.LZMAError, zstandard.ZstdError) as error:
            self._damage = DamageError("malformed", f"the file cannot be read further: {error}")
        if self._damage and not pieces:
            raise self._damage
        return b"".join([after, *pieces] if after else pieces)


class _Pieces:
    """Reads a decompressor in small pieces of one size, because it loses the whole of a read that meets damage."""

    def __init__(self, decompressor: Any) -> None:
        self._decompressor = decompressor
        self._piece = io.BytesIO()

    def read(self, size: int) -> bytes:
        if not (data := self._piece.read(size)):
            self._piece = io.BytesIO(self._decompressor.read1(_PIECE))
        return data or self._piece.read(size)


class _Counted(io.RawIOBase):
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._peeked = b""
        self.count = 0

    def readable(self) -> bool:
        return True

    def peek(self, size: int) -> bytes:
        while len(self._peeked) < size and (more := self._file.read(size - len(self._peeked))):
            self._peeked += more
        return self._peeked

    def read(self, size: int = -1) -> bytes:
        data, self._peeked = self._peeked[:size] or self._file.read(size), self._peeked[size:]
        self.count += len(data)
        return data

    def rewound(self, size: int) -> bool:
        """Move back by `size` octets if this is a file on a disk, and return whether it did."""
        if not (isinstance(self._file, io.BufferedReader) and isinstance(self._file.raw, io.FileIO)):
            return False
        if self._peeked or not stat.S_ISREG(os.fstat(self._file.fileno()).st_mode):
            return False
        self._file.seek(-size, os.SEEK_CUR)
        self.count -= size
        return True

    def readinto(self, buffer: Any) -> int:
        data = self.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)

"""Unpacks the members of a zip or tar archive.

They go one after another into one temporary file that has no name, so nothing is ever written under a name that the
archive chose.
"""

import io
import shutil
import tarfile
import weakref
import zipfile
import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import PurePosixPath
from tempfile import TemporaryFile
from typing import IO, Any

from rrlp_pcap.inputs.deferred import DeferredFile
from rrlp_pcap.inputs.errors import CaptureError, DamageError
from rrlp_pcap.inputs.stream import ByteStream

MOST_MEMBERS = 10_000
LARGEST_UNPACKED = 4 << 30
_LARGEST_TAR_HEADER = 1 << 20
_BLOCK = 1 << 20
_DOCUMENT_MEMBERS = {"[Content_Types].xml", "META-INF/manifest.xml"}
_FAULTS = (tarfile.TarError, zipfile.BadZipFile, zlib.error, DamageError, EOFError, NotImplementedError, ValueError)


def unpack_members(file: IO[bytes], name: str, is_zip: bool) -> list[DeferredFile]:
    """Return the files in a zip or tar archive. Raises CaptureError if none can be read, or past a limit."""
    store, members = _Store(name), list[DeferredFile]()
    try:
        members.extend(_zip_members(file, store) if is_zip else _tar_members(file, store))
    except CaptureError:
        raise
    except (*_FAULTS, OSError, RecursionError) as error:
        if not members:
            raise CaptureError(f"{name}: the archive cannot be read: {error}") from error
        members.append(DeferredFile.unreadable(name, f"the rest of the archive cannot be read: {error}"))
    if not members:
        raise CaptureError(f"{name}: there are no files to read")
    return members


class _Store:
    """The temporary file that holds the members. It is closed once no member is left to be read."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.file = TemporaryFile()  # noqa: SIM115 - closed by the finalizer
        weakref.finalize(self, self.file.close)

    def check_limits(self, members: int, octets: int) -> None:
        if members > MOST_MEMBERS:
            raise CaptureError(f"{self.name}: the archive has more than {MOST_MEMBERS:,} members; unpack it first")
        if octets > LARGEST_UNPACKED:
            raise CaptureError(
                f"{self.name}: the archive holds more than {LARGEST_UNPACKED >> 30} GiB; unpack it first"
            )

    def add(self, path: str, content: IO[bytes]) -> DeferredFile:
        start = self.file.tell()
        shutil.copyfileobj(content, self.file, _BLOCK)
        return DeferredFile(f"{self.name}/{path}", partial(_Member, self, start, self.file.tell()))


class _Member(io.RawIOBase):
    def __init__(self, store: _Store, start: int, end: int) -> None:
        self._store, self._at, self._end = store, start, end

    def readinto(self, buffer: Any) -> int:
        self._store.file.seek(self._at)
        count = self._store.file.readinto(memoryview(buffer)[: self._end - self._at])
        self._at += count
        return count


def _is_hidden(path: str) -> bool:
    return any(part == "__MACOSX" or (part.startswith(".") and part != "..") for part in PurePosixPath(path).parts)


def _zip_members(file: IO[bytes], store: _Store) -> Iterator[DeferredFile]:
    with zipfile.ZipFile(file) as archive:
        if _DOCUMENT_MEMBERS & set(archive.namelist()):
            raise CaptureError(f"{store.name}: it is a spreadsheet or another Office document; save it as CSV or text")
        # zipfile gives no more of a member than the size that is declared for it.
        store.check_limits(len(archive.infolist()), sum(each.file_size for each in archive.infolist()))
        for each in archive.infolist():
            if each.filename.endswith("/") or _is_hidden(each.filename):
                continue
            try:
                if each.flag_bits & 1:
                    raise ValueError("it has a password; unpack the archive first")
                # For the other methods, zipfile puts no bound on the memory that one read takes.
                if each.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise ValueError("it is not compressed with deflate; unpack the archive first")
                with archive.open(each) as content:
                    yield store.add(each.filename, content)
            except _FAULTS as error:
                yield DeferredFile.unreadable(f"{store.name}/{each.filename}", str(error) or "the archive ends early")


class _LimitedReader:
    """Refuses to read past `allowed` octets, because tarfile holds a header in memory whatever its declared size."""

    def __init__(self, file: IO[bytes]) -> None:
        self._stream = ByteStream(file)
        self.allowed = _LARGEST_TAR_HEADER
        self.given = 0

    def read(self, size: int) -> bytes:
        self.given += size
        if self.given > self.allowed:
            raise tarfile.ReadError("a header is too long")
        return self._stream.read(size)


def _tar_members(file: IO[bytes], store: _Store) -> Iterator[DeferredFile]:
    stream: Any = _LimitedReader(file)
    with tarfile.open(fileobj=stream, mode="r|") as archive:
        unpacked = 0
        for count, each in enumerate(archive, 1):
            unpacked += max(each.size, 0)
            store.check_limits(count, max(unpacked, stream.given))
            stream.allowed = stream.given + each.size + _LARGEST_TAR_HEADER
            each.pax_headers = {}  # tarfile keeps every member
            if each.isreg() and not _is_hidden(each.name) and (content := archive.extractfile(each)):
                yield store.add(each.name.removeprefix("./"), content)

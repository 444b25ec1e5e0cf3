"""Reads pipes, growing files and ring buffers as one sequence of frames, as they arrive."""

import glob
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from stat import S_ISREG
from typing import NamedTuple

from rrlp_pcap.inputs.errors import CaptureError, DamageError
from rrlp_pcap.inputs.files import Input, is_pattern
from rrlp_pcap.inputs.frames import Frames
from rrlp_pcap.inputs.growing import MAGIC_OCTETS, GrowingCapture, GrowingFile, can_be_followed
from rrlp_pcap.inputs.merge import Cursor, earliest_frames
from rrlp_pcap.inputs.pipes import Pipe
from rrlp_pcap.inputs.source import Source, printable

_BATCH_OCTETS = 1 << 20
_NOT_FOLLOWED = "only an uncompressed pcap or pcapng can be followed"


class _Version(NamedTuple):
    mtime_ns: int
    size: int


@dataclass
class _File:
    """A file in a watched folder, with its size and mtime at the last scan. One that is followed has a `reader`."""

    version: _Version
    reader: GrowingFile | None = None
    capture: GrowingCapture | None = None


class LiveInputs:
    """Follows pipes, files, folders and patterns. `inputs` grows by one for each file that appears.

    `inputs_of` opens a source that cannot be followed, such as a compressed file, to be read once.
    """

    def __init__(
        self,
        sources: Sequence[Pipe | str],
        inputs_of: Callable[[Source], list[Input]],
        warn: Callable[[str], None],
    ) -> None:
        self.inputs: list[Input] = []
        self._inputs_of, self._warn = inputs_of, warn
        self._names = [os.path.expanduser(each) for each in sources if isinstance(each, str)]  # noqa: PTH111
        self._pipes = [each for each in sources if isinstance(each, Pipe)]
        self._unopened_pipes = list(self._pipes)
        self._files: dict[object, _File] = {}
        self._cursors: dict[Iterator[Frames], Cursor] = {}
        for name in self._names:
            if not (os.path.lexists(name) or is_pattern(name)):
                raise CaptureError(f"{printable(name)}: No such file or directory")
        self._scan_files(at_start=True)

    @property
    def pipes_have_ended(self) -> bool:
        damaged = sum(bool(each.damage) for each in self.inputs) if not self._names else 0
        return all(each.is_used_up for each in self._pipes) or damaged == len(self._pipes)

    @property
    def is_inside_frame(self) -> bool:
        """Whether a writer has stopped in the middle of a frame, and so holds back frames."""
        return any(each.is_inside_frame for each in self._captures())

    def next_frames(self) -> Frames | None:
        """Return the earliest frames that have arrived, or None if there are no new ones. Raises CaptureError."""
        if not (ready := self._ready()):
            self._open_pipes()
            self._scan_files(at_start=False)
            ready = self._ready()
        return earliest_frames(ready) if ready else None

    def take_secrets(self) -> bytes:
        return b"".join(each.take_secrets() for each in self._captures())

    def close(self) -> None:
        """Note the inputs that end inside a frame."""
        for each in self._captures():
            each.close()

    def _captures(self) -> list[GrowingCapture]:
        return [each for each in self._cursors if isinstance(each, GrowingCapture)]

    def _ready(self) -> list[Cursor]:
        return [each for each in self._cursors.values() if each.refill()]

    def _follow(self, name: str, read: Callable[[int], bytes | None]) -> GrowingCapture:
        capture = GrowingCapture(read, Input(None, name=printable(name)), len(self.inputs))
        self.inputs.append(capture.input)
        self._cursors[capture] = Cursor(capture)
        return capture

    def _read_once(self, source: Source, named: bool) -> None:
        for each in self._inputs_of(source):
            each.named = named
            batches = each.batches(len(self.inputs), _BATCH_OCTETS)
            self.inputs.append(each)
            self._cursors[batches] = Cursor(batches)

    def _open_pipes(self) -> None:
        """Start reading each pipe whose first octets have arrived."""
        for pipe in list(self._unopened_pipes):
            try:
                start = pipe.available(MAGIC_OCTETS)
            except OSError as error:
                raise CaptureError(f"{printable(pipe.name)}: {error.strerror}") from None
            if start is None:
                continue
            pipe.put_back(start)
            if 0 < len(start) < MAGIC_OCTETS and not pipe.has_ended:
                continue
            self._unopened_pipes.remove(pipe)
            if can_be_followed(start):
                self._follow(pipe.name, pipe.available)
            else:
                if not pipe.has_ended:
                    self._warn(f"{printable(pipe.name)}: {_NOT_FOLLOWED}; calls may be shown only when it ends")
                self._read_once(pipe, named=True)

    def _scan_files(self, at_start: bool) -> None:
        """Find new, changed and removed files. They are known by their inode, so a renamed one is not read again."""
        found: dict[object, tuple[_Version, str]] = {}
        for path in (path for name in self._names for path in _paths(name)):
            with suppress(OSError):
                if S_ISREG((status := Path(path).stat()).st_mode):
                    key: object = (status.st_dev, status.st_ino) if status.st_ino else path
                    found[key] = _Version(status.st_mtime_ns, status.st_size), path
        for key, file in list(self._files.items()):
            if key not in found or (file.reader and file.reader.is_replaced):
                self._drop(self._files.pop(key))
        for key in sorted(found, key=lambda key: (found[key][0].mtime_ns, found[key][1])):
            version, path = found[key]
            known = self._files.get(key)
            if known and known.reader:
                known.reader.may_have_more |= (path, version) != (known.reader.path, known.version)
                known.reader.path, known.version = path, version
            elif (not known or known.version != version) and version.size >= MAGIC_OCTETS:
                self._files[key] = self._open_file(path, version, at_start, is_new=not known)

    def _open_file(self, path: str, version: _Version, at_start: bool, is_new: bool) -> _File:
        start, fault = b"", _NOT_FOLLOWED
        try:
            with Path(path).open("rb") as file:
                start = file.read(MAGIC_OCTETS)
        except OSError as error:
            fault = error.strerror or str(error)
        if can_be_followed(start):
            reader = GrowingFile(path, start)
            return _File(version, reader, self._follow(path, reader.read))
        if at_start:
            self._read_once(path, named=path in self._names)
        elif is_new:  # as when tcpdump -z compresses a file that has been read already
            self._warn(f"{printable(path)}: not read: {fault}")
        return _File(version)

    def _drop(self, file: _File) -> None:
        if file.reader and file.capture:
            file.capture.close()
            if not file.reader.is_replaced and file.reader.offset < file.version.size and not file.capture.input.damage:
                file.capture.input.damage = DamageError("truncated", "the file was removed before all was read")
            del self._cursors[file.capture]


def _paths(name: str) -> list[str]:
    if Path(name).is_dir():
        return glob.glob(os.path.join(glob.escape(name), "*"))  # noqa: PTH118, PTH207 - a Path would respell the name
    if is_pattern(name):
        return glob.glob(name, recursive=True)  # noqa: PTH207 - Path.glob takes no absolute pattern
    return [name]

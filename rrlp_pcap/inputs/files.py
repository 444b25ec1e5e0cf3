"""Turns whatever a user may give to `read()` into a list of inputs."""

import glob
import io
import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np

from rrlp_pcap.arrays import NO_TIME
from rrlp_pcap.inputs.archives import members_of
from rrlp_pcap.inputs.deferred import DeferredFile
from rrlp_pcap.inputs.errors import CaptureError, DamageError
from rrlp_pcap.inputs.frames import Frames
from rrlp_pcap.inputs.pipes import is_pipe
from rrlp_pcap.inputs.source import Source, name_of, open_source, printable
from rrlp_pcap.inputs.text_choices import NOTHING_STATED, Stated

_FIRST_LOOK_OCTETS = 4096


@dataclass
class Input:
    """One file, or one run of packets. `named` is false for a file found in a folder, an archive or by a pattern.

    The fields from `name` to `assumptions` are filled in as it is read.
    """

    source: Source | None
    named: bool = True
    name: str = ""
    format: str | None = None
    frames: int = 0
    last_frame: int = 0
    start: np.datetime64 = NO_TIME
    end: np.datetime64 = NO_TIME
    share_read: float = 0.0
    damage: DamageError | None = None
    assumptions: tuple[str, ...] = ()  # what had to be guessed about a text
    stated: Stated = NOTHING_STATED

    def first_time(self) -> np.datetime64 | None:
        """Give the time of the first frame, or None if looking at it would use up the input, as with a pipe."""
        is_file = isinstance(self.source, str | os.PathLike) and not is_pipe(os.fspath(self.source))
        if self.source is None or not (is_file or isinstance(self.source, DeferredFile)):
            return None
        try:
            with open_source(self.source, _FIRST_LOOK_OCTETS, self.stated, self.named) as opened:
                return next((np.fmin.reduce(frames.time) for frames in opened.batches), NO_TIME)
        except (CaptureError, DamageError) as error:
            if self.named and isinstance(error, CaptureError):
                raise
            return NO_TIME

    def batches(self, index: int, batch_octets: int) -> Iterator[Frames]:
        """Read its frames, and set their `file` and `number`. If the file is damaged, stop there and set `damage`."""
        source, self.source = self.source, None
        assert source is not None
        try:
            with open_source(source, batch_octets, self.stated, self.named) as opened:
                self.name, self.format = opened.name, opened.format
                for frames in opened.batches:
                    self.share_read = opened.share_read()
                    yield self.counted(frames, index)
                self.assumptions = tuple(opened.warnings.values())
        except DamageError as damage:
            self.damage = damage
        except CaptureError as error:
            if self.named:
                raise
            self.note_unreadable(source, error)
        self.share_read = 1.0

    def note_unreadable(self, source: Source, error: CaptureError) -> None:
        self.source, self.name = None, printable(str(source))
        self.damage = DamageError("unreadable", str(error).removeprefix(f"{self.name}: "))

    def counted(self, frames: Frames, index: int) -> Frames:
        number = frames.number if len(frames.number) else self.frames + 1 + np.arange(len(frames))
        self.frames, self.last_frame = self.frames + len(frames), int(number[-1])
        self.start = np.fmin.reduce(frames.time, initial=self.start)
        self.end = np.fmax.reduce(frames.time, initial=self.end)
        if not len(frames.interface):
            only_one = np.zeros(len(frames), np.int64)
            frames = replace(frames, interface=only_one, interface_key=only_one)
        return replace(frames, number=number, file=np.full(len(frames), index))


def inputs_of(source: Source, form: str | None = None, layer: str | None = None) -> list[Input]:
    """List the inputs in a path, folder, archive, pattern or binary file, in several of those, or in scapy packets.

    No file is listed twice. `form` and `layer` apply to the inputs that are text.
    """
    stated = Stated.of(form, layer)
    given = [source] if _is_file_like(source) else source
    if isinstance(given, bytes | bytearray) or not isinstance(given, Iterable):
        return [Input(source)]
    rest: Iterator[Any] = iter(given)
    first = list(islice(rest, 1))
    items = chain(first, rest)
    if not any(map(_is_file_like, first)):
        return [Input(items)]
    distinct: dict[object, Input] = {}
    for each in chain.from_iterable(map(_expanded, items)):
        is_path = isinstance(each.source, str | os.PathLike)
        distinct.setdefault(os.path.realpath(str(each.source)) if is_path else id(each.source), each)
    return [replace(member, stated=stated) for each in distinct.values() for member in _unpacked(each)]


def _unpacked(each: Input) -> list[Input]:
    """Give the members of an archive, or else the input itself. A pipe is not looked at, which would use it up."""
    source: Any = each.source
    name, members = name_of(source), None
    try:
        if isinstance(source, str | os.PathLike) and Path(source).is_file():
            with Path(source).open("rb") as file:
                members = members_of(file, name)
        elif isinstance(source, io.BytesIO | io.BufferedReader) and source.seekable():
            members = members_of(source, name)
    except OSError:
        return [each]  # reading it will say why
    except CaptureError as error:
        if each.named:
            raise
        members = [DeferredFile.unreadable(name, str(error).removeprefix(f"{name}: "))]
    if members is None:
        return [each]
    return [Input(member, named=False) for member in sorted(members, key=lambda member: _natural_order(member.name))]


def _is_file_like(item: Any) -> bool:
    # Scapy's readers have a `read` of their own kind, and are runs of packets.
    return isinstance(item, str | os.PathLike) or (hasattr(item, "read") and not hasattr(item, "read_packet"))


def _expanded(item: Any) -> list[Input]:
    if not isinstance(item, str | os.PathLike):
        return [Input(item)]
    name = os.path.expanduser(item)  # noqa: PTH111 - a Path would respell the name
    if Path(name).is_dir():
        found = [str(path) for path in Path(name).iterdir() if not path.name.startswith(".")]
    elif is_pattern(name):
        found = glob.glob(name, recursive=True)  # noqa: PTH207 - Path.glob takes no absolute pattern
    else:
        return [Input(name)]
    if not (files := sorted((path for path in found if _is_file(path)), key=_natural_order)):
        raise CaptureError(f"{printable(name)}: there are no files to read")
    return [Input(path, named=False) for path in files]


def is_pattern(name: str) -> bool:
    """Whether a name has wildcards, and is not that of a file."""
    return not os.path.lexists(name) and bool(re.search(r"[*?[]", name))


def _is_file(path: str) -> bool:
    """Whether a path is a file. A link to a file that is gone counts too, so that its loss is reported."""
    return Path(path).is_file() or not Path(path).exists()


def _natural_order(name: str) -> list[str]:
    """Give a sort key that puts 9 before 10, as tcpdump numbers its files."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)]

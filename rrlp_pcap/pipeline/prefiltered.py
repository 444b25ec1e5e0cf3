"""Reads files, and shards of large files, on several workers, each of which keeps only the frames that can hold RRLP.

Connections and segments run on from shard to shard, so what is left is then followed in one place.
"""

import os
from collections.abc import Iterable, Iterator
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

from rrlp_pcap.arrays import NO_TIME
from rrlp_pcap.carriers.core.skips import Reason, SkipCounts, Skipped
from rrlp_pcap.carriers.prefilter import Dropped, prefilter
from rrlp_pcap.inputs.errors import CaptureError, DamageError
from rrlp_pcap.inputs.files import Input
from rrlp_pcap.inputs.frames import BATCH_OCTETS, Frames
from rrlp_pcap.inputs.pipes import is_descriptor, is_pipe
from rrlp_pcap.inputs.shards import Shard, shards_of
from rrlp_pcap.inputs.source import printable
from rrlp_pcap.pipeline.executors import Workers
from rrlp_pcap.pipeline.options import Progress
from rrlp_pcap.pipeline.spill import Handle, SpillStore
from rrlp_pcap.version import __version__

OCTETS_WORTH_WORKERS = 32 << 20
_SAMPLE_OCTETS = 1 << 18
_MOST_KEPT = 0.25  # of the frames, for it to pay that those are taken apart twice
_EARLIEST = np.iinfo(np.int64).min

_Piece = tuple[Input, Shard | None]  # a file, and the shard of it that is to be read if not all is


@dataclass
class _Part:
    """A file or a shard after the prefilter. `read` is the input as reading left it, with any damage."""

    read: Input
    first_time: np.datetime64 = NO_TIME
    kept: list[Handle[Frames]] = field(default_factory=list)
    dropped: list[Dropped] = field(default_factory=list)


class _PrefilteredInput(Input):
    """Gives the frames that were kept of a file's parts, and counts the others."""

    def __init__(self, parts: list[_Part], name: str, skips: SkipCounts) -> None:
        read = [each.read for each in parts]
        whole = replace(
            read[-1],
            name=name,
            frames=sum(each.frames for each in read),
            last_frame=sum(each.last_frame for each in read),
            start=np.fmin.reduce([each.start for each in read]),
            end=np.fmax.reduce([each.end for each in read]),
        )
        super().__init__(**vars(whole))
        self._parts, self._skips = parts, skips

    def first_time(self) -> np.datetime64:
        return self._parts[0].first_time

    def batches(self, index: int, batch_octets: int) -> Iterator[Frames]:
        parts, skips = self._parts, self._skips
        del self._parts, self._skips  # the inputs are sent to the workers with every partition
        return _refilled(_kept_frames(parts, index, skips), batch_octets)


def prefiltered_inputs(
    inputs: list[Input], spill: SpillStore, workers: Workers, skips: SkipCounts, progress: Progress
) -> list[Input]:
    """Have the workers read the inputs. They are left as they are if that cannot be done, or would not pay."""
    paths = [os.fspath(each.source) for each in inputs if isinstance(each.source, str | os.PathLike)]
    if len(paths) < len(inputs) or any(is_pipe(path) or is_descriptor(path) for path in paths):
        return inputs
    if workers.share_memory and not (workers.size > 1 and _is_large_and_sparse(inputs)):
        return inputs
    files = [
        _pieces(replace(each, source=str(Path(path).absolute()))) for each, path in zip(inputs, paths, strict=True)
    ]
    task, pieces = partial(_prefiltered, __version__, spill), [each for own in files for each in own]
    done: list[_Part] = []
    for part in workers.map(task, pieces):
        done.append(part)
        progress(len(done) / len(pieces))
    results, prefiltered = iter(done), list[Input]()
    for source, path, own in zip(inputs, paths, files, strict=True):
        parts = list(islice(results, len(own)))
        for index, (whole, shard) in enumerate(own[:-1]):
            if shard and parts[index].read.damage:  # or the cut behind it was wrongly guessed
                parts[index:] = [task((whole, shard._replace(end=None)))]
                break
        if source.named and not parts[0].read.format and workers.share_memory:
            raise CaptureError(f"{printable(path)}: {parts[0].read.damage}")
        prefiltered.append(_PrefilteredInput(parts, printable(path), skips))
    return prefiltered


def _pieces(file: Input) -> list[_Piece]:
    return [(file, shard) for shard in shards_of(str(file.source))] or [(file, None)]


def _is_large_and_sparse(inputs: list[Input]) -> bool:
    """Judge by the first frames of the largest file whether the prefilter will drop most of the capture."""
    sizes = [Path(str(each.source)).stat().st_size if Path(str(each.source)).is_file() else 0 for each in inputs]
    if sum(sizes) < OCTETS_WORTH_WORKERS:
        return False
    sample = next(replace(inputs[sizes.index(max(sizes))], named=False).batches(0, _SAMPLE_OCTETS), None)
    return sample is not None and len(prefilter(sample)[0]) < _MOST_KEPT * len(sample)


def _prefiltered(version: str, spill: SpillStore, piece: _Piece) -> _Part:
    if version != __version__:
        raise CaptureError(f"a worker has rrlp-pcap {__version__}, and this is {version}")
    if spill.folder:
        _check_access(spill.folder)
    (file, shard), latest_ns = piece, _EARLIEST
    part = _Part(replace(file))
    try:
        part.first_time = NO_TIME if (time := part.read.first_time()) is None else time
    except CaptureError as error:
        part.read.note_unreadable(str(file.source), error)
        return part
    for frames in _batches(shard, part.read) if shard else part.read.batches(0, BATCH_OCTETS):
        due = np.maximum.accumulate(np.maximum(frames.time.view(np.int64), latest_ns))
        kept, dropped = prefilter(replace(frames, due=due))
        latest_ns = due.item(-1)
        part.dropped += dropped
        if len(kept):
            part.kept.append(spill.put(kept, len(kept.data)))
    return part


def _batches(shard: Shard, read: Input) -> Iterator[Frames]:
    """Read a shard as `Input.batches` reads a file. Its frames are numbered from 1."""
    read.source, read.format, read.share_read = None, shard.format, 1.0
    try:
        yield from (read.counted(frames, 0) for frames in shard.batches(BATCH_OCTETS))
    except DamageError as damage:
        read.damage = damage


def _kept_frames(parts: list[_Part], index: int, skips: SkipCounts) -> Iterator[Frames]:
    """Give the frames their numbers in the whole file, and the file's `index`."""
    before, latest_ns = 0, _EARLIEST
    for part in parts:
        for each in part.dropped:
            skips.note(Skipped(index, Reason.NO_RRLP, each.detail, each.frames, before + each.first_frame))
        for handle in part.kept:
            frames = deepcopy(handle())  # mapped arrays would keep a file open for each input that is being merged
            due = np.maximum(frames.due, latest_ns)
            yield replace(frames, file=np.full(len(frames), index), number=before + frames.number, due=due)
        before, latest_ns = before + part.read.last_frame, max(latest_ns, int(part.read.end.view(np.int64)))


def _refilled(batches: Iterable[Frames], batch_octets: int) -> Iterator[Frames]:
    """Join what is left of several batches, because each batch has a fixed cost."""
    waiting: list[Frames] = []
    for frames in batches:
        waiting.append(frames)
        if sum(len(each.data) for each in waiting) >= batch_octets // 2:
            yield Frames.joined(waiting)
            waiting = []
    if waiting:
        yield Frames.joined(waiting)


def _check_access(folder: Path) -> None:
    try:
        os.scandir(folder).close()
    except PermissionError:
        raise CaptureError(
            "a worker may not open the temporary files, which are private; run the workers as the user who exports"
        ) from None
    except OSError:
        raise CaptureError("a worker does not see the output folder; all must have it under the same path") from None

"""Reading many files at once on separate workers, each of which keeps only the frames that can hold RRLP.

Connections and segments run on from file to file, so what is left is then followed in one place.
"""

import os
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from rrlp_pcap.arrays import NO_TIME
from rrlp_pcap.carriers.core.skips import Reason, SkipCounts, Skipped
from rrlp_pcap.carriers.prefilter import Dropped, prefilter
from rrlp_pcap.inputs.errors import CaptureError
from rrlp_pcap.inputs.files import Input
from rrlp_pcap.inputs.frames import BATCH_OCTETS, Frames
from rrlp_pcap.inputs.pipes import is_pipe
from rrlp_pcap.inputs.source import printable
from rrlp_pcap.inputs.text_choices import Stated
from rrlp_pcap.pipeline.executors import Workers
from rrlp_pcap.pipeline.spill import Handle, SpillStore
from rrlp_pcap.version import __version__


@dataclass
class _File:
    """`read` is the input as reading left it. A file that cannot be read has that as its damage."""

    read: Input
    first_time: np.datetime64 = NO_TIME
    kept: list[Handle[Frames]] = field(default_factory=list)
    dropped: list[Dropped] = field(default_factory=list)


class _PrefilteredInput(Input):
    """Gives the frames that were kept, and counts the others."""

    def __init__(self, file: _File, name: str, skips: SkipCounts) -> None:
        super().__init__(**vars(replace(file.read, name=name)))
        self._file = file
        self._skips = skips

    def first_time(self) -> np.datetime64:
        return self._file.first_time

    def batches(self, index: int, batch_octets: int) -> Iterator[Frames]:
        file, skips = self._file, self._skips
        del self._file, self._skips  # the inputs are sent to the workers with every partition
        for each in file.dropped:
            skips.note(Skipped(index, Reason.NO_RRLP, *each))
        for handle in file.kept:
            frames = deepcopy(handle())  # mapped arrays would keep a file open for each input that is being merged
            yield replace(frames, file=np.full(len(frames), index))


def prefiltered_inputs(inputs: list[Input], spill: SpillStore, workers: Workers, skips: SkipCounts) -> list[Input]:
    """If any input is not a file that a worker could open, all are left as they are."""
    paths = [os.fspath(each.source) for each in inputs if isinstance(each.source, str | os.PathLike)]
    if len(paths) < len(inputs) or any(map(is_pipe, paths)):
        return inputs
    task = partial(_prefiltered, __version__, spill, inputs[0].stated)
    files = workers.map(task, [str(Path(path).absolute()) for path in paths])
    return [_PrefilteredInput(file, printable(path), skips) for file, path in zip(files, paths, strict=True)]


def _prefiltered(version: str, spill: SpillStore, stated: Stated, path: str) -> _File:
    if version != __version__:
        raise CaptureError(f"a worker has rrlp-pcap {__version__}, and this is {version}")
    if spill.folder:
        _check_access(spill.folder)
    file = _File(Input(path, named=False, stated=stated))
    file.first_time = NO_TIME if (time := file.read.first_time()) is None else time
    latest_ns, secrets = np.iinfo(np.int64).min, b""
    for frames in file.read.batches(0, BATCH_OCTETS):
        due = np.maximum.accumulate(np.maximum(frames.time.view(np.int64), latest_ns))
        kept, dropped = prefilter(replace(frames, due=due, secrets=secrets + frames.secrets))
        latest_ns, secrets = due.item(-1), b"" if len(kept) else kept.secrets
        file.dropped += dropped
        if len(kept):
            file.kept.append(spill.put(kept, len(kept.data)))
    return file


def _check_access(folder: Path) -> None:
    try:
        os.scandir(folder).close()
    except PermissionError:
        raise CaptureError(
            "a worker may not open the temporary files, which are private; run the workers as the user who exports"
        ) from None
    except OSError:
        raise CaptureError("a worker does not see the output folder; all must have it under the same path") from None

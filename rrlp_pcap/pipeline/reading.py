"""The first step: from the inputs to the store of the messages that they carry, by either engine."""

import os
import sys
import tempfile
import warnings
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from rrlp_pcap.carriers.extractor import Extractor
from rrlp_pcap.inputs.errors import CaptureError, CaptureWarning
from rrlp_pcap.inputs.files import Input
from rrlp_pcap.inputs.frames import BATCH_OCTETS, Frames
from rrlp_pcap.inputs.merge import merged_batches
from rrlp_pcap.inputs.pipes import is_descriptor
from rrlp_pcap.pipeline.executors import Workers
from rrlp_pcap.pipeline.message_store import MessageStore
from rrlp_pcap.pipeline.options import Options, Progress
from rrlp_pcap.pipeline.prefiltered import prefiltered_inputs
from rrlp_pcap.pipeline.spill import SpillStore
from rrlp_pcap.pipeline.tshark.tls import decrypt

OCTETS_READ_AHEAD = range(16 << 20, 256 << 20)


def read_messages(
    inputs: list[Input],
    options: Options,
    spill: SpillStore,
    workers: Workers,
    progress: Progress,
) -> MessageStore:
    """Read all the inputs. Raises CaptureError if an input that is named cannot be read at all, or if none can."""
    store = MessageStore(spill)
    collector = store.collector()
    if options.engine == "tshark":
        from rrlp_pcap.pipeline.tshark.dissection import Settings
        from rrlp_pcap.pipeline.tshark.engine import read_with_tshark

        store.summary = read_with_tshark(inputs, Settings(options.decode_as, options.preferences), collector)
    else:
        inputs = prefiltered_inputs(inputs, spill, workers, collector.skips, progress)
        extractor = Extractor(options.keys, decrypt, collector)
        for frames in _batches(inputs):
            extractor.feed(frames)
            progress(sum(each.share_read for each in inputs) / len(inputs))
        store.summary = extractor.finish(inputs)
    if not any(each.format for each in inputs):
        others = f" (nor can the {len(inputs) - 1} other files be read)" if len(inputs) > 1 else ""
        raise CaptureError(f"{inputs[0].name}: {inputs[0].damage}{others}")
    return store


def read_ahead(inputs: list[Input], options: Options, workers: Workers, scratch: Path) -> Future[MessageStore] | None:
    """Have a helper read files of a middling size, so that this process can import the table libraries meanwhile.

    Return None where that would not pay: a small capture is read sooner than a helper starts, and for a large one a
    progress bar and shards matter more. TLS keys stay in this process.
    """
    has_keys = len(options.keys) or options.keys.rsa_keys
    if not workers.helpers or "polars" in sys.modules or options.engine != "native" or has_keys:
        return None
    if not _are_files(inputs) or any(is_descriptor(str(each.source)) for each in inputs):
        return None
    if sum(Path(str(each.source)).stat().st_size for each in inputs) not in OCTETS_READ_AHEAD:
        return None
    reading = workers.helpers[0].submit(_read_in_helper, inputs, scratch)
    workers.start()
    return reading


def _read_in_helper(inputs: list[Input], scratch: Path) -> MessageStore:
    tempfile.tempdir = str(scratch)  # which is removed even if this process is killed
    return read_messages(inputs, Options.of(), SpillStore(scratch), Workers(), lambda share: None)


def _are_files(inputs: list[Input]) -> bool:
    return all(isinstance(each.source, str | os.PathLike) and Path(each.source).is_file() for each in inputs)


def _batches(inputs: list[Input]) -> Iterator[Frames]:
    """Give the batches while a thread reads ahead. A pipe is read without one, which would delay Ctrl-C."""
    batches = merged_batches(inputs, BATCH_OCTETS)
    if not _are_files(inputs):
        yield from batches
        return
    with ThreadPoolExecutor(1) as reader:
        coming = reader.submit(next, batches, None)
        while (frames := coming.result()) is not None:
            coming = reader.submit(next, batches, None)
            yield frames


def warn_of_damage(inputs: list[Input]) -> None:
    """Warn of damaged inputs and of guesses. The warning points at the caller of the function that calls this."""
    for each in inputs:
        for text in each.assumptions:
            warnings.warn(f"{each.name}: {text}", CaptureWarning, stacklevel=3)
        if each.damage:
            where = f"frame {each.last_frame + 1}: " if each.format else ""
            warnings.warn(f"{each.name}: {where}{each.damage}", CaptureWarning, stacklevel=3)

"""From a source's inputs to the spool of what they carry, by either engine."""

import os
import warnings
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from rrlp_pcap.capture.errors import CaptureError, CaptureWarning
from rrlp_pcap.capture.frames import BATCH_OCTETS, Frames
from rrlp_pcap.capture.inputs import Input
from rrlp_pcap.capture.keylog import KeyLog, read_key_log
from rrlp_pcap.capture.merge import merged_batches
from rrlp_pcap.carriers.core.spool import Spool, name_of
from rrlp_pcap.carriers.core.traffic import Collector
from rrlp_pcap.carriers.extractor import Extractor
from rrlp_pcap.codec.dialects import Dialect, dialect_named
from rrlp_pcap.gnss.broadcast import Broadcast
from rrlp_pcap.navigation import NavSource, read_navigation
from rrlp_pcap.wireshark.tls import decrypt

Progress = Callable[[float], None]


@dataclass(frozen=True)
class Options:
    """The options of `read()`, checked, and with the files that they name read."""

    dialect: Dialect
    navigation: Broadcast | None
    keys: KeyLog
    engine: str
    decode_as: Mapping[str, str]
    preferences: Mapping[str, str]

    @classmethod
    def of(
        cls,
        dialect: str = "standard",
        nav: NavSource | None = None,
        keylog: str | os.PathLike[str] | None = None,
        engine: str = "native",
        decode_as: Mapping[str, str] | None = None,
        preferences: Mapping[str, str] | None = None,
    ) -> "Options":
        try:
            chosen = dialect_named(dialect)
        except ValueError as error:
            raise CaptureError(str(error)) from None
        if engine not in ("native", "tshark"):
            raise CaptureError(f"the engine is 'native' or 'tshark', not {engine!r}")
        if engine == "native" and (decode_as or preferences):
            raise CaptureError("decode-as rules and preferences are for the tshark engine; the native one needs none")
        if engine == "tshark" and keylog is not None:
            raise CaptureError("a key log is for the native engine; Wireshark finds no RRLP in TLS")
        keys = KeyLog() if keylog is None else read_key_log(keylog)
        navigation = read_navigation(nav)
        return cls(chosen, navigation, keys, engine, decode_as or {}, preferences or {})


def spool_of(inputs: list[Input], options: Options, collector: Collector, progress: Progress | None = None) -> Spool:
    """Raises CaptureError if an input that is named cannot be read at all, or if none can."""
    if options.engine == "tshark":
        from rrlp_pcap.wireshark.dissection import Settings
        from rrlp_pcap.wireshark.engine import read_with_tshark

        spool = read_with_tshark(inputs, Settings(options.decode_as, options.preferences), collector)
    else:
        extractor = Extractor(options.keys, decrypt, collector)
        for frames in _batches(inputs):
            extractor.feed(frames)
            if progress:
                progress(sum(each.share_read for each in inputs) / len(inputs))
        spool = extractor.finish(inputs)
    if not any(each.format for each in inputs):
        others = f" (nor can the {len(inputs) - 1} other files be read)" if len(inputs) > 1 else ""
        raise CaptureError(f"{inputs[0].name}: {inputs[0].damage}{others}")
    return spool


def _batches(inputs: list[Input]) -> Iterator[Frames]:
    """The next is read, unpacked and cut into frames meanwhile. Not from a pipe, on which Ctrl-C would have to wait."""
    batches = merged_batches(inputs, BATCH_OCTETS)
    if not all(isinstance(each.source, str | os.PathLike) and Path(each.source).is_file() for each in inputs):
        yield from batches
        return
    with ThreadPoolExecutor(1) as reader:
        coming = reader.submit(next, batches, None)
        while (frames := coming.result()) is not None:
            coming = reader.submit(next, batches, None)
            yield frames


def check_flow_number(inputs: list[Input], count: int, number: int) -> None:
    if number not in range(1, count + 1):
        flows = {0: "no flows", 1: "only flow 1"}.get(count, f"flows 1 to {count}")
        raise CaptureError(f"{name_of(inputs)}: there is no flow {number!r}; it has {flows}")


def warn_of_damage(inputs: list[Input]) -> None:
    """For a public function to call; the warning names that one's caller."""
    for each in inputs:
        if each.damage:
            where = f"frame {each.last_frame + 1}: " if each.format else ""
            warnings.warn(f"{each.name}: {where}{each.damage}", CaptureWarning, stacklevel=3)

"""Helpers for the commands that copy a capture's frames: `annotate`, `extract` and `wireshark`."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, BinaryIO

import typer

from rrlp_pcap.cli.inputs import Reading
from rrlp_pcap.cli.sources import STANDARD_INPUT
from rrlp_pcap.cli.terminal import fail, reporting_file_faults
from rrlp_pcap.inputs.deferred import DeferredFile

if TYPE_CHECKING:
    from rrlp_pcap.pipeline.flow_frames.frames import FlowFrames

Output = Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The pcapng to write.")]
OR_PDUS = "`extract --pdus` writes the PDUs alone"


def input_files(reading: Reading) -> list[object]:
    """List the files that are read, without standard input."""
    from rrlp_pcap.inputs.files import inputs_of

    named = [path for path in reading.captures if path != STANDARD_INPUT]
    return [each.source for each in inputs_of(named)] if named else []


def files_to_copy(reading: Reading) -> list[str]:
    files = input_files(reading)
    paths = list(map(str, files))
    if archives := [each for each in files if isinstance(each, DeferredFile)]:
        fail(f"{archives[0].name}: frames cannot be copied from inside an archive; unpack it first")
    if STANDARD_INPUT in reading.captures or any(Path(path).exists() and not Path(path).is_file() for path in paths):
        fail("the capture is read more than once, so it must be a file and not a pipe")
    return paths


def refuse_without_frames(paths: Iterable[str]) -> None:
    from rrlp_pcap.inputs.blocks import has_blocks

    for path in paths:
        if not has_blocks(path):
            fail(f"{path}: only a sound pcap or pcapng has frames to copy; {OR_PDUS}")


def traced(reading: Reading, paths: list[str]) -> tuple["FlowFrames", list[str]]:
    """Read the files again to find the frames of each flow. A frame's file is an index into the returned paths."""
    from rrlp_pcap.inputs.files import Input
    from rrlp_pcap.inputs.keylog import KeyLog, read_key_log
    from rrlp_pcap.pipeline.flow_frames import trace
    from rrlp_pcap.pipeline.tshark.tls import decrypt

    inputs = [Input(path, named=False) for path in paths]
    path_of = dict(zip(map(id, inputs), paths, strict=True))
    flow_frames = trace(inputs, KeyLog() if reading.keylog is None else read_key_log(reading.keylog), decrypt)
    return flow_frames, [path_of[id(each)] for each in inputs]


@contextmanager
def writing(output: Path, reading: Reading, paths: Iterable[str]) -> Iterator[BinaryIO]:
    """Open a file that appears only when it is whole, and that never replaces one of the command's inputs."""
    from rrlp_pcap.export.safely import whole_file

    redirected = ["/dev/stdin"] if STANDARD_INPUT in reading.captures else []
    inputs = [*paths, *redirected, *(reading.nav or ()), *(reading.rules or ()), *filter(None, [reading.keylog])]
    with reporting_file_faults(output), whole_file(output, inputs) as file:
        yield file

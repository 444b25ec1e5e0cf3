"""The commands that write captures for Wireshark, and install its plugin."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, BinaryIO

import typer

from rrlp_pcap.cli.inputs import STANDARD_INPUT, Engine, FlowNumber, Reading, load
from rrlp_pcap.cli.terminal import fail, reporting_file_faults, say, warn
from rrlp_pcap.inputs.errors import CaptureError
from rrlp_pcap.report.words import counted, shown

if TYPE_CHECKING:
    from rrlp_pcap.pipeline.flow_frames.frames import Bundled, FlowFrames

Output = Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The pcapng to write.")]
Folder = Annotated[
    Path | None, typer.Option("--folder", metavar="FOLDER", help="In place of Wireshark's personal plugin folder.")
]
_OR_PDUS = "`extract --pdus` writes the PDUs alone"


def annotate(reading: Reading, output: Output) -> None:
    """Write a capture again, with flows, latencies and findings as packet comments."""
    from rrlp_pcap.export.captures.annotated import write_annotated
    from rrlp_pcap.export.captures.comments import comments_by_frame

    paths = _files_to_copy(reading)
    if len(paths) > 1:
        fail(f"a frame's number is of one file, and there are {len(paths)}; join them first, with mergecap")
    with _writing(output, reading, paths) as file:
        capture, frames = load(reading), {}
        _refuse_without_frames(paths)
        flows = capture.polars("flows")["flow"].to_list()
        if reading.engine is Engine.NATIVE:
            traced, _ = _traced(reading, paths)
            frames = {flow: [frame.number for frame in traced.frames(flow)] for flow in flows}
        left_bare = write_annotated(paths[0], comments_by_frame(capture, frames), file)
    if left_bare:
        warn(f"{paths[0]}: {counted(left_bare, 'frame')} in simple packet blocks, which cannot hold a comment")
    say([f"{shown(output)}: {counted(len(flows), 'flow')}, {counted(len(capture.polars('findings')), 'finding')}"])


def extract(
    reading: Reading,
    output: Output,
    flow: FlowNumber = None,
    pdus: Annotated[bool, typer.Option("--pdus", help="The whole PDUs alone, without identities.")] = False,
) -> None:
    """Write the frames of one flow, or its PDUs alone, to send to somebody."""
    if pdus:
        _extract_pdus(reading, output, flow)
    elif flow is None:
        fail("say which flow with --flow N; `rrlp-pcap flows` lists them")
    elif reading.engine is Engine.TSHARK:
        fail(f"the tshark engine does not tell which frames a flow needs; {_OR_PDUS}")
    else:
        _extract_frames(reading, output, flow)


def _extract_frames(reading: Reading, output: Path, flow: int) -> None:
    from rrlp_pcap.export.captures.excerpt import write_excerpt

    paths = _files_to_copy(reading)
    with _writing(output, reading, paths) as file:
        capture = load(reading, flow)
        traced, paths = _traced(reading, paths)
        frames = traced.frames(flow, readable_alone=True)
        _refuse_without_frames({paths[frame.file] for frame in frames})
        has_keys = write_excerpt(paths, frames, file)
    if (bundled_with := traced.bundled_with(flow)).messages:
        warn(f"{output}: {_about(bundled_with)}; {_OR_PDUS}")
    if has_keys:
        warn(f"{output}: holds the TLS secrets of this connection, as the capture did")
    elif traced.is_encrypted(flow):
        warn(f"{output}: is in TLS, so whoever reads it needs the key log; {_OR_PDUS}")
    say([f"{shown(output)}: {counted(len(frames), 'frame')}, {counted(len(capture.polars('messages')), 'message')}"])


def _about(bundled_with: "Bundled") -> str:
    held = f"its frames also hold {counted(bundled_with.messages, 'other message')}"
    if not bundled_with.flows:
        return f"{held}, which may be another subscriber's data"
    more = " and others" * (len(bundled_with.flows) > 8)
    flows = f"flow{'s' * (len(bundled_with.flows) > 1)} {', '.join(map(str, bundled_with.flows[:8]))}{more}"
    return f"{held}, with another subscriber's data ({flows})"


def _extract_pdus(reading: Reading, output: Path, flow: int | None) -> None:
    from rrlp_pcap.export.captures.pdus import write_pdus

    with _writing(output, reading, _paths(reading)) as file:
        capture = load(reading, flow)
        left_out = write_pdus(capture, file)
    for frame in left_out:
        warn(f"{capture.name}: frame {frame}: left out, since an identity cannot be found in PCAP that does not decode")
    if count := len(capture.polars("private_extensions")):
        warn(f"{output}: holds {counted(count, 'private extension')}, in which a vendor may name the subscriber")
    say([f"{shown(output)}: {counted(len(capture.polars('messages')) - len(left_out), 'PDU')}"])


def _paths(reading: Reading) -> list[str]:
    from rrlp_pcap.inputs.files import inputs_of

    named = [path for path in reading.captures if path != STANDARD_INPUT]
    try:
        return [str(each.source) for each in inputs_of(named)] if named else []
    except CaptureError as error:
        fail(str(error))


def _files_to_copy(reading: Reading) -> list[str]:
    paths = _paths(reading)
    if STANDARD_INPUT in reading.captures or any(Path(path).exists() and not Path(path).is_file() for path in paths):
        fail("the capture is read more than once, so it must be a file and not a pipe")
    return paths


def _refuse_without_frames(paths: Iterable[str]) -> None:
    from rrlp_pcap.inputs.blocks import has_blocks

    for path in paths:
        if not has_blocks(path):
            fail(f"{path}: only a sound pcap or pcapng has frames to copy; {_OR_PDUS}")


def _traced(reading: Reading, paths: list[str]) -> tuple["FlowFrames", list[str]]:
    """With the paths in the order in which the trace numbers them."""
    from rrlp_pcap.inputs.files import Input
    from rrlp_pcap.inputs.keylog import KeyLog, read_key_log
    from rrlp_pcap.pipeline.flow_frames import trace
    from rrlp_pcap.pipeline.tshark.tls import decrypt

    inputs = [Input(path, named=False) for path in paths]
    path_of = dict(zip(map(id, inputs), paths, strict=True))
    traced = trace(inputs, KeyLog() if reading.keylog is None else read_key_log(reading.keylog), decrypt)
    return traced, [path_of[id(each)] for each in inputs]


@contextmanager
def _writing(output: Path, reading: Reading, paths: list[str]) -> Iterator[BinaryIO]:
    from rrlp_pcap.export.safely import whole_file

    redirected = ["/dev/stdin"] if STANDARD_INPUT in reading.captures else []
    inputs = [*paths, *redirected, *(reading.nav or ()), *filter(None, [reading.keylog])]
    with reporting_file_faults(output), whole_file(output, inputs) as file:
        yield file


plugin = typer.Typer(name="plugin", help="The Wireshark plugin.", no_args_is_help=True)


@plugin.command()
def install(folder: Folder = None) -> None:
    """Put the plugin where Wireshark finds it, as one file that needs no Python."""
    from rrlp_pcap.export.safely import whole_file
    from rrlp_pcap.wireshark.plugin import NAME, as_one_file, entry_point, personal_folder

    target = (folder or personal_folder()) / NAME
    with reporting_file_faults(target):
        target.parent.mkdir(parents=True, exist_ok=True)
        with whole_file(target, [entry_point()]) as file:
            file.write(as_one_file().encode())
    say([f"{shown(target)}: installed; start Wireshark again, or choose Analyze > Reload Lua Plugins"])


@plugin.command()
def uninstall(folder: Folder = None) -> None:
    """Remove the plugin that `install` put there."""
    from rrlp_pcap.wireshark.plugin import NAME, entry_point, personal_folder

    target = (folder or personal_folder()) / NAME
    if target.parent.resolve() == entry_point().parent:
        fail(f"{target}: is part of rrlp-pcap itself")
    with reporting_file_faults(target):
        was_there = target.exists() or target.is_symlink()
        target.unlink(missing_ok=True)
    say([f"{shown(target)}: {'removed' if was_there else 'was not installed'}"])


@plugin.command()
def path() -> None:
    """Print the file to give to `tshark -X lua_script:`."""
    from rrlp_pcap.wireshark.plugin import entry_point

    say([str(entry_point())])


COMMANDS = (annotate, extract, plugin)

"""The command that writes some flows to a file of their own."""

import io
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rrlp_pcap.cli.copying import OR_PDUS, Output, files_to_copy, input_files, refuse_without_frames, traced, writing
from rrlp_pcap.cli.inputs import Engine, Reading, load
from rrlp_pcap.cli.terminal import fail, say, warn
from rrlp_pcap.report.words import counted, shown

if TYPE_CHECKING:
    from rrlp_pcap.api import Capture
    from rrlp_pcap.pipeline.flow_frames.frames import Bundled

_MOST_FLOWS_NAMED = 8
_TABLES = ("flows", "calls", "messages", "events", "findings", "private_extensions")


def extract(
    reading: Reading,
    output: Output,
    pdus: Annotated[bool, typer.Option("--pdus", help="The whole PDUs alone, without identities.")] = False,
) -> None:
    """Write the frames of some flows, or their PDUs alone, to send to somebody."""
    if pdus:
        _extract_pdus(reading, output)
    elif reading.engine is Engine.TSHARK:
        fail(f"the tshark engine does not tell which frames a flow needs; {OR_PDUS}")
    else:
        _extract_frames(reading, output)


def _extract_frames(reading: Reading, output: Path) -> None:
    from rrlp_pcap.export.captures.excerpt import write_excerpt
    from rrlp_pcap.export.captures.pdus import capture_bounds

    if not reading.selection:
        fail("say which flow with --flow N, or select with --call, --imsi or --failed; `rrlp-pcap flows` lists them")
    paths = files_to_copy(reading)
    with writing(output, reading, paths) as file:
        capture, flows = _selected(reading)
        flow_frames, paths = traced(reading, paths)
        frames = flow_frames.frames(*flows, readable_alone=True)
        refuse_without_frames({paths[frame.file] for frame in frames})
        has_keys = write_excerpt(paths, frames, excerpt := io.BytesIO())
        if changes := _read_back(capture, excerpt):
            # A request is only unanswered if the capture went on for long enough.
            write_excerpt(paths, frames, bounded := io.BytesIO(), capture_bounds(capture._run.summary))
            if (fewer := _read_back(capture, bounded)) != changes:
                excerpt, changes = bounded, fewer
        file.write(excerpt.getvalue())
    if (bundled_with := flow_frames.bundled_with(*flows)).messages:
        warn(f"{output}: {_other_subscribers(bundled_with)}; {OR_PDUS}")
    if has_keys:
        warn(f"{output}: holds the TLS secrets of this connection, as the capture did")
    elif any(map(flow_frames.is_encrypted, flows)):
        warn(f"{output}: is in TLS, so whoever reads it needs the key log; {OR_PDUS}")
    _warn_of_reading_back(capture, changes, reading, output)
    say([f"{shown(output)}: {counted(len(frames), 'frame')}, {counted(len(capture.polars('messages')), 'message')}"])


def _extract_pdus(reading: Reading, output: Path) -> None:
    from rrlp_pcap.export.captures.pdus import write_pdus

    with writing(output, reading, map(str, input_files(reading))) as file:
        capture, flows = _selected(reading)
        left_out = write_pdus(capture._run.traffic(flows), set(flows), written := io.BytesIO())
        file.write(written.getvalue())
    for frame in left_out:
        warn(f"{capture.name}: frame {frame}: left out, since it may hold an identity or a key that cannot be removed")
    if count := len(capture.polars("private_extensions")):
        warn(f"{output}: holds {counted(count, 'private extension')}, in which a vendor may name the subscriber")
    _warn_of_reading_back(capture, _read_back(capture, written), reading, output)
    contents = counted(len(capture.polars("messages")) - len(left_out), "PDU")
    if events := len(capture.polars("events")):
        contents += f", {counted(events, 'carrier event')}"
    say([f"{shown(output)}: {contents}"])


def _selected(reading: Reading) -> tuple["Capture", tuple[int, ...]]:
    capture = load(reading, tables=_TABLES)
    flows = tuple(capture.polars("flows")["flow"])
    if not flows and reading.selection:
        fail(f"{capture.name}: there is nothing to extract")
    return capture, flows


def _read_back(capture: "Capture", written: io.BytesIO) -> list[str]:
    """Read what was written with the same options, and say how its outcomes and findings differ."""
    from dataclasses import replace

    from rrlp_pcap.api import Capture
    from rrlp_pcap.export.captures.read_back import differences
    from rrlp_pcap.inputs.files import inputs_of
    from rrlp_pcap.pipeline.run import Run

    written.seek(0)
    return list(differences(capture, Capture(Run(inputs_of(written), replace(capture._run.options, engine="native")))))


def _warn_of_reading_back(capture: "Capture", changes: list[str], reading: Reading, output: Path) -> None:
    if changes:
        is_part = capture.polars("calls")["flows"].sum() > len(capture.polars("flows"))
        hint = "--call takes all the flows of a call" if is_part else "send the report with it"
        warn(f"{output}: reads back {', and '.join(changes)}; {hint}")
    options = {
        f"--dialect {capture.dialect}": capture.dialect != "standard",
        "--nav": reading.nav,
        "--rules": reading.rules,
    }
    if needed := [option for option, is_used in options.items() if is_used]:
        warn(f"{output}: whoever reads it needs {' and '.join(needed)}, as given here")


def _other_subscribers(bundled_with: "Bundled") -> str:
    held, flows = f"its frames also hold {counted(bundled_with.messages, 'other message')}", bundled_with.flows
    if not flows:
        return f"{held}, which may be another subscriber's data"
    named = ", ".join(map(str, flows[:_MOST_FLOWS_NAMED])) + " and others" * (len(flows) > _MOST_FLOWS_NAMED)
    return f"{held}, with another subscriber's data (flow{'s' * (len(flows) > 1)} {named})"

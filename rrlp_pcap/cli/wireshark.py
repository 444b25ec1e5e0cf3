"""The commands that show findings in Wireshark, and install its plugin."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rrlp_pcap.cli.copying import Output, files_to_copy, refuse_without_frames, traced, writing
from rrlp_pcap.cli.extracting import extract
from rrlp_pcap.cli.inputs import Engine, Reading, load
from rrlp_pcap.cli.terminal import fail, reporting_file_faults, say, warn
from rrlp_pcap.report.words import counted, shown

if TYPE_CHECKING:
    from rrlp_pcap.api import Capture

Folder = Annotated[
    Path | None, typer.Option("--folder", metavar="FOLDER", help="In place of Wireshark's personal plugin folder.")
]


def annotate(reading: Reading, output: Output) -> None:
    """Write a capture again, with flows, latencies and findings as packet comments."""
    flows, findings = map(_annotated(reading, output).polars, ("flows", "findings"))
    say([f"{shown(output)}: {counted(len(flows), 'flow')}, {counted(len(findings), 'finding')}"])


def wireshark(reading: Reading) -> None:
    """Open a capture in Wireshark, with its findings coloured in the packet list."""
    import subprocess

    from rrlp_pcap.pipeline.spill import scratch_folder
    from rrlp_pcap.report.causes import causes
    from rrlp_pcap.wireshark import launch, profile

    if (program := launch.find_wireshark()) is None:
        fail("Wireshark is not on the PATH or in its usual place; `annotate` writes a file to open elsewhere")
    with scratch_folder() as scratch:
        copy = scratch / f"{Path(reading.captures[0]).stem}.annotated.pcapng"
        capture = _annotated(reading, copy)
        if not profile.folder().exists():
            _install_profile()
        say([f"{shown(capture.name)}: {capture.verdict}"])
        preferences = [*(reading.preferences or ()), *launch.preferences(capture.dialect, reading.keylog)]
        gravest = next((each.example["frame"] for each in causes(capture.polars("findings"))), None)
        command = launch.command(program, copy, preferences, reading.decode_as or (), bool(reading.selection), gravest)
        with reporting_file_faults(Path(program)):
            status = subprocess.run(command, check=False).returncode
    if status:
        fail(f"{program}: ended with status {status}")


def _annotated(reading: Reading, output: Path) -> "Capture":
    """Write every frame again, with comments on those of the selected flows."""
    from rrlp_pcap.export.captures.annotated import write_annotated
    from rrlp_pcap.export.captures.comments import comments_by_frame

    paths = files_to_copy(reading)
    if len(paths) > 1:
        fail(f"only one file can be annotated, and there are {len(paths)}; join them first, with mergecap")
    with writing(output, reading, paths) as file:
        capture, frames = load(reading, tables=("flows", "calls", "messages", "events", "findings")), {}
        refuse_without_frames(paths)
        if reading.engine is Engine.NATIVE:
            flow_frames, _ = traced(reading, paths)
            flows = capture.polars("flows")["flow"].to_list()
            frames = {flow: [frame.number for frame in flow_frames.frames(flow)] for flow in flows}
        left_bare = write_annotated(paths[0], comments_by_frame(capture, frames), file)
    if left_bare:
        warn(f"{paths[0]}: {counted(left_bare, 'frame')} in simple packet blocks, which cannot hold a comment")
    return capture


plugin = typer.Typer(name="plugin", help="Install or remove the Wireshark plugin.", no_args_is_help=True)


@plugin.command()
def install(
    folder: Folder = None,
    with_profile: Annotated[
        bool, typer.Option("--profile", help="Also add a profile with columns, colours and filter buttons.")
    ] = False,
) -> None:
    """Put the plugin where Wireshark finds it, as one file that needs no Python."""
    from rrlp_pcap.export.safely import whole_file
    from rrlp_pcap.wireshark.plugin import NAME, as_one_file, entry_point, personal_folder

    target = (folder or personal_folder()) / NAME
    with reporting_file_faults(target):
        target.parent.mkdir(parents=True, exist_ok=True)
        with whole_file(target, [entry_point()]) as file:
            file.write(as_one_file().encode())
    say([f"{shown(target)}: installed; start Wireshark again, or choose Analyze > Reload Lua Plugins"])
    if with_profile:
        _install_profile()
    else:
        say(["`plugin install --profile` also colours the findings in the packet list"])


def _install_profile() -> None:
    from rrlp_pcap.wireshark import profile

    with reporting_file_faults(profile.folder()):
        kept = profile.install()
    say([f"{shown(profile.folder())}: profile installed; Edit > Configuration Profiles switches between profiles"])
    for each in kept:
        warn(f"{each}: was changed in Wireshark and is left as it is; `plugin uninstall --profile` removes it")


@plugin.command()
def uninstall(
    folder: Folder = None,
    with_profile: Annotated[
        bool, typer.Option("--profile", help="Also remove the profile, with any changes that you made to it.")
    ] = False,
) -> None:
    """Remove the plugin that `install` put there."""
    from rrlp_pcap.wireshark import profile
    from rrlp_pcap.wireshark.plugin import NAME, entry_point, personal_folder

    target = (folder or personal_folder()) / NAME
    if target.parent.resolve() == entry_point().parent:
        fail(f"{target}: is part of rrlp-pcap itself")
    with reporting_file_faults(target):
        was_there = target.exists() or target.is_symlink()
        target.unlink(missing_ok=True)
    say([f"{shown(target)}: {'removed' if was_there else 'was not installed'}"])
    if with_profile:
        with reporting_file_faults(profile.folder()):
            say([f"{shown(profile.folder())}: {'removed' if profile.remove() else 'was not installed'}"])


@plugin.command()
def path() -> None:
    """Print the file to give to `tshark -X lua_script:`."""
    from rrlp_pcap.wireshark.plugin import entry_point

    say([str(entry_point())])


COMMANDS = (wireshark, annotate, extract)

"""The command that follows a capture while it is being made."""

import sys
from typing import Annotated

import typer

from rrlp_pcap.cli.inputs import Engine, Reading, reading_options
from rrlp_pcap.cli.signals import stop_request
from rrlp_pcap.cli.sources import source_named
from rrlp_pcap.cli.terminal import fail, restore_interrupt, say, warn
from rrlp_pcap.inputs.pipes import Pipe

FollowOption = Annotated[
    bool, typer.Option("--follow/--no-follow", help="Wait for files to grow and for new ones, or end at their end.")
]


def watch(reading: Reading, follow: FollowOption = True) -> None:
    """Print a line for each call as it ends, from a pipe, a growing file or a ring buffer. Ctrl-C stops."""
    from rrlp_pcap.inputs.files import inputs_of
    from rrlp_pcap.inputs.live import LiveInputs
    from rrlp_pcap.pipeline.live.watcher import Watcher, watched_calls
    from rrlp_pcap.report.live import HEADING, CallLines, LossLines

    if reading.engine != Engine.NATIVE:
        fail("watch reads with the native engine only")
    named = map(source_named, dict.fromkeys(reading.captures))
    sources = [each if isinstance(each, str | Pipe) else Pipe(each.fileno(), "<stdin>") for each in named]
    follow = follow and any(isinstance(each, str) for each in sources)
    calls, losses, options = CallLines(reading.selection), LossLines(), reading_options(reading)
    restore_interrupt()
    with stop_request() as must_stop:
        live = LiveInputs(sources, lambda source: inputs_of([source], reading.form, reading.layer), warn)
        watcher, heading = Watcher(live.inputs, options), [HEADING]
        if sys.stderr.isatty():
            warn("waiting for calls; Ctrl-C stops")
        for ended in watched_calls(live, watcher, follow, must_stop):
            if lines := list(calls.of(ended, live.inputs)) if ended else []:
                if not say([*heading, *lines]):
                    return
                heading = []
            for line in losses.new(watcher.skipped, live.inputs):
                warn(line)
    for line in losses.new(watcher.skipped, live.inputs, is_last=True):
        warn(line)
    if not (must_stop() or any(each.format for each in live.inputs)):
        fail(f"{reading.captures[0]}: there is no capture to read")
    frames = sum(each.frames for each in live.inputs)
    verdict = calls.counts.headline
    if reading.selection:
        verdict = f"of the selection, {verdict.lower()}" if calls.counts.total else "no call matches the selection"
    warn(f"{verdict}; {frames:,} frames were read")


COMMANDS = (watch,)

"""The command that sets two flows side by side."""

from typing import Annotated

import typer

from rrlp_pcap.cli.inputs import STANDARD_INPUT, Reading, load
from rrlp_pcap.cli.terminal import fail, say, terminal_width

_DIFFERENT = 1  # the exit status


def diff(
    reading: Reading,
    flows: Annotated[
        list[int] | None, typer.Option("--flow", metavar="N", help="The working flow; again, the failing one.")
    ] = None,
    everything: Annotated[bool, typer.Option("--all", help="What is alike too.")] = False,
) -> None:
    """Set a working flow beside a failing one, from one capture or two.

    With two captures, the working one comes first, and a single --flow is for both. Flows that are not named are
    chosen, and the heading says how. The exit status is 1 if they differ.
    """
    from rrlp_pcap.report.diff import compare, differing
    from rrlp_pcap.report.diff.selection import choose
    from rrlp_pcap.report.diff.text import diff_text

    if len(reading.captures) > 2:
        fail(f"diff takes one capture or two, not {len(reading.captures)}; a folder or a quoted pattern counts as one")
    if len(flows := flows or []) > 2:
        fail(f"diff takes --flow once or twice, not {len(flows)} times")
    if reading.captures.count(STANDARD_INPUT) > 1:
        fail("only one capture can come from standard input")
    captures = [load(reading._replace(captures=[path])) for path in reading.captures]
    try:
        a, b = choose(captures, flows)
    except ValueError as error:
        fail(str(error))
    sections = compare(a.flow, b.flow)
    say(diff_text(a, b, sections, terminal_width(), everything))
    if differing(sections):
        raise typer.Exit(_DIFFERENT)


COMMANDS = (diff,)

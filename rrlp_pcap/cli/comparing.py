"""The command that sets two flows side by side."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from rrlp_pcap.cli.inputs import Reading, load
from rrlp_pcap.cli.sources import STANDARD_INPUT
from rrlp_pcap.cli.terminal import fail, say, terminal_width

if TYPE_CHECKING:
    from rrlp_pcap.report.diff.selection import ChosenFlow

_DIFFERENT = 1  # the exit status


def diff(
    reading: Reading,
    flows: Annotated[
        list[int] | None, typer.Option("--flow", metavar="N", help="The working flow; again, the failing one.")
    ] = None,
    everything: Annotated[bool, typer.Option("--all", help="What is alike too.")] = False,
) -> None:
    """Set a working flow beside a failing one.

    With two captures, the working one comes first, and a single --flow is for both. Flows that are not named are
    chosen from those that are selected, and the heading says how. The exit status is 1 if they differ.
    """
    from rrlp_pcap.report.diff.result import Diff

    if len(reading.captures) > 2:
        fail(f"diff takes one capture or two, not {len(reading.captures)}; a folder or a quoted pattern counts as one")
    if len(flows := flows or []) > 2:
        fail(f"diff takes --flow once or twice, not {len(flows)} times")
    if reading.call and (flows or len(reading.call) > 2):
        fail("diff takes --call once or twice, and not together with --flow")
    if reading.captures.count(STANDARD_INPUT) > 1:
        fail("only one capture can come from standard input")
    try:
        a, b = _chosen(reading, flows)
    except ValueError as error:
        fail(str(error))
    result = Diff(a, b)
    say(result.text(terminal_width(), everything).split("\n"), in_colour=True)
    if result.differs:
        raise typer.Exit(_DIFFERENT)


def _chosen(reading: Reading, flows: list[int]) -> tuple["ChosenFlow", "ChosenFlow"]:
    """Choose among the selected flows. The working flow may lie outside the selection, so the captures stay whole."""
    from rrlp_pcap.cli.building import in_detail
    from rrlp_pcap.report.calls import flows_of
    from rrlp_pcap.report.diff import TABLES_COMPARED
    from rrlp_pcap.report.diff.selection import TABLES_FOR_CHOOSING, choose
    from rrlp_pcap.report.selection import selected_flows

    wanted, calls = reading.selection, reading.call or []
    are_named = len(flows or calls) == 2 or (bool(flows or calls) and len(reading.captures) == 2)
    tables = {} if are_named else TABLES_FOR_CHOOSING
    captures = [load(reading.unselected._replace(captures=[path]), tables=tables) for path in reading.captures]
    if calls and are_named:
        flows = [flows_of(captures[end].call(calls[end]))[0]["flow"] for end in (0, -1)]
        wanted = replace(wanted, calls=None)
    among = [set(selected_flows(each._run, wanted) or ()) if wanted else None for each in captures]
    for end in (0, -1) if flows and wanted else ():
        if flows[end] not in (among[end] or ()):
            fail(f"{captures[end].name}: flow {flows[end]} does not match the other selecting options")
    a, b = choose(captures, flows, among)
    numbers = [a.flow.flow_number or 0, b.flow.flow_number or 0]
    own = [set(numbers)] if len(captures) == 1 else [{number} for number in numbers]
    detailed = [in_detail(capture, each, TABLES_COMPARED) for capture, each in zip(captures, own, strict=True)]
    return a._replace(flow=detailed[0].flow(numbers[0])), b._replace(flow=detailed[-1].flow(numbers[1]))


COMMANDS = (diff,)

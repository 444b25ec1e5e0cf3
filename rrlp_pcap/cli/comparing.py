"""The command that sets two flows side by side."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from rrlp_pcap.cli.inputs import STANDARD_INPUT, Reading, loaded_run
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
    from rrlp_pcap.report.diff import compare, differing
    from rrlp_pcap.report.diff.text import diff_text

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
    sections = compare(a.flow, b.flow)
    say(diff_text(a, b, sections, terminal_width(), everything), in_colour=True)
    if differing(sections):
        raise typer.Exit(_DIFFERENT)


def _chosen(reading: Reading, flows: list[int]) -> tuple["ChosenFlow", "ChosenFlow"]:
    """The selection says which flows may be chosen. The working flow may lie outside it, so nothing is narrowed."""
    from rrlp_pcap.api import Capture
    from rrlp_pcap.pipeline.table_cache import TableCache
    from rrlp_pcap.report.calls import flows_of
    from rrlp_pcap.report.diff.selection import TABLES_FOR_CHOOSING, choose
    from rrlp_pcap.report.selection import selected_flows

    wanted = reading.selection
    caches = [TableCache(loaded_run(reading.unselected._replace(captures=[path]))[0]) for path in reading.captures]
    captures = [Capture(cache.run, cache) for cache in caches]
    if (calls := reading.call) and 2 in (len(calls), len(captures)):
        flows = [flows_of(captures[end].call(calls[end]))[0]["flow"] for end in (0, -1)]
        wanted = replace(wanted, calls=None)
    if not flows or len(flows) == len(captures) == 1:
        for cache in caches:
            cache.build(TABLES_FOR_CHOOSING)
    among = [set(selected_flows(cache.run, wanted) or ()) if wanted else None for cache in caches]
    for end in (0, -1) if flows and wanted else ():
        if flows[end] not in (among[end] or ()):
            fail(f"{captures[end].name}: flow {flows[end]} does not match the other selecting options")
    return choose(captures, flows, among)


COMMANDS = (diff,)

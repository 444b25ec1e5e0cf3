"""The command that says what is wrong in a capture."""

from difflib import get_close_matches
from enum import StrEnum
from typing import Annotated

import typer

from rrlp_pcap.cli.inputs import CallOfFlow, Reading, streaming
from rrlp_pcap.cli.terminal import fail, say, terminal_width


class CheckFormat(StrEnum):
    TEXT = "text"
    JSON = "json"
    JUNIT = "junit"


def check(
    reading: Reading,
    flow: CallOfFlow = None,
    format_name: Annotated[CheckFormat, typer.Option("--format", help="For people or programs.")] = CheckFormat.TEXT,
    ignore: Annotated[
        list[str] | None, typer.Option(metavar="CODE", help="Leave out this rule; may be repeated.")
    ] = None,
    everything: Annotated[bool, typer.Option("--all", help="Every finding, not the first few of each cause.")] = False,
) -> None:
    """Say what is wrong, by cause. The exit status is 1 if there is an error."""
    from rrlp_pcap.pipeline.run import Selection
    from rrlp_pcap.report.check.machine import as_json, as_junit
    from rrlp_pcap.report.check.result import Result
    from rrlp_pcap.report.check.text import as_text

    with Result(_known_codes(ignore or []), everything or format_name is not CheckFormat.TEXT) as result:
        with streaming(reading, "Checking") as run:
            for tables in run.stream(
                Selection(["files", "flows", "calls", "findings"], None if flow is None else (flow,), whole_call=True)
            ):
                result.add(**tables, call=flow and run.flows[flow - 1].call)
        name = run.summary.name
        match format_name:
            case CheckFormat.TEXT:
                say(as_text(name, result, max(terminal_width(), 40)))
            case CheckFormat.JSON:
                say(as_json(name, result))
            case CheckFormat.JUNIT:
                say(as_junit(name, result))
    raise typer.Exit(0 if result.passed else 1)


def _known_codes(options: list[str]) -> set[str]:
    from rrlp_pcap.checks.rules import RULES

    codes = [code.strip() for option in options for code in option.split(",")]
    for code in codes:
        if code not in RULES:
            close = get_close_matches(code, RULES, 1)
            hint = f"did you mean {close[0]}?" if close else f"the codes are {', '.join(RULES)}"
            fail(f"there is no rule {code!r}; {hint}")
    return set(codes)


COMMANDS = (check,)

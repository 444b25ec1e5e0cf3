"""The commands that say what is wrong in a capture, and what a finding means."""

from collections.abc import Iterator
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from rrlp_pcap.cli.completion import explainable_names, rule_codes
from rrlp_pcap.cli.inputs import Reading, RulesOption, opened, own_rules_loaded, running
from rrlp_pcap.cli.terminal import UNUSABLE, say, terminal_width, warn
from rrlp_pcap.inputs.errors import CaptureError

if TYPE_CHECKING:
    from rrlp_pcap.report.check.result import Result, Settings

_FAILED = 1  # the exit status
_WIDEST_PROSE = 100
_CAPTURE_ENDINGS = (".pcap", ".pcapng", ".cap")


class CheckFormat(StrEnum):
    TEXT = "text"
    JSON = "json"
    JUNIT = "junit"


class FailOn(StrEnum):
    ERROR = "error"
    WARNING = "warning"
    FAILURE = "failure"


def check(
    reading: Reading,
    format_name: Annotated[CheckFormat, typer.Option("--format", help="For people or programs.")] = CheckFormat.TEXT,
    ignore: Annotated[
        list[str] | None,
        typer.Option(metavar="CODE", help="Leave out this rule; may be repeated.", autocompletion=rule_codes),
    ] = None,
    everything: Annotated[bool, typer.Option("--all", help="Every finding, not the first few of each cause.")] = False,
    fail_on: Annotated[
        list[FailOn] | None,
        typer.Option(
            metavar="error|warning|failure",
            help="An error always fails. Fail on a warning too, or on a call that failed; may be repeated.",
        ),
    ] = None,
    min_flows: Annotated[int, typer.Option(metavar="N", min=0, help="Fail if there are fewer flows.")] = 0,
    each: Annotated[bool, typer.Option("--each", help="Check each file on its own, as a separate test.")] = False,
) -> None:
    """Say what is wrong, by cause.

    The exit status is 0 if the check passes, 1 if it fails, and 2 if a file could not be read.
    """
    from rrlp_pcap.checks.rules import rule_named
    from rrlp_pcap.report.check import machine, text
    from rrlp_pcap.report.check.result import Settings

    ignored = {rule_named(code.strip()).code for option in ignore or [] for code in option.split(",")}
    is_text, width = format_name is CheckFormat.TEXT, max(terminal_width(), 40)
    settings = Settings(ignored, everything or not is_text, fail_on or (), min_flows)
    statuses = []

    def results() -> Iterator["Result"]:
        for result in (_checked_apart if each else _checked_together)(reading, settings):
            statuses.append(UNUSABLE if result.unread else 0 if result.passed else _FAILED)
            yield result

    checked = results()
    if is_text:
        say(text.each_as_text(checked, width) if each else text.as_text(next(checked), width), in_colour=True)
    elif format_name is CheckFormat.JSON:
        say(machine.each_as_json(checked) if each else machine.as_json(next(checked)))
    else:
        say(machine.each_as_junit(checked) if each else machine.as_junit(next(checked)))
    list(checked)  # the exit status is for all the files, even if the reader of the output has gone
    raise typer.Exit(max(statuses))


def _checked_together(reading: Reading, settings: "Settings") -> Iterator["Result"]:
    from rrlp_pcap.report.check.result import Result

    with Result(settings) as result:
        with running(reading, "Checking") as (run, flows):
            result.check(run, flows)
        yield result


def _checked_apart(reading: Reading, settings: "Settings") -> Iterator["Result"]:
    """Check each file, even if another cannot be read. A file in a folder that is no capture is passed over."""
    from rrlp_pcap.report.check.result import Result, could_not_be_opened

    inputs, options = opened(reading)
    _ = reading.selection  # a mistake in it is not one of any file
    passed_over = 0
    for file in inputs:
        name = str(getattr(file.source, "name", "-") if hasattr(file.source, "read") else file.source)
        with Result(settings) as result:
            try:
                with running(reading, "Checking", given=([file], options)) as (run, flows):
                    result.check(run, flows)
            except CaptureError as error:
                is_like_capture = any(ending in name.lower() for ending in _CAPTURE_ENDINGS)
                if not (file.named or file.format or is_like_capture or could_not_be_opened(file)):
                    warn(f"{error}; it is passed over")
                    passed_over += 1
                    continue
                result.name, result.unread = name, [str(error)]
            yield result
    if passed_over == len(inputs):
        raise CaptureError("none of the files is a capture")


def explain(
    name: Annotated[
        str | None,
        typer.Argument(metavar="CODE", help="A finding's code, or a table's name.", autocompletion=explainable_names),
    ] = None,
    rules: RulesOption = None,
) -> None:
    """Say what a finding means and what to do about it.

    Given a table's name, it describes the columns. Given nothing, it lists the codes and the tables.
    """
    from rrlp_pcap.report.explanations import explanation, index

    width = max(terminal_width(), 40)
    with own_rules_loaded(rules):
        say(index(width) if name is None else explanation(name, min(width, _WIDEST_PROSE)))


COMMANDS = (check, explain)

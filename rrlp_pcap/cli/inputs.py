"""What the user names on the command line: captures, tables and hex."""

import gc
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import StrEnum
from functools import wraps
from inspect import Signature, signature
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from rrlp_pcap.cli.sources import source_named
from rrlp_pcap.cli.terminal import fail, progress_bar, restore_interrupt, warn
from rrlp_pcap.codec.dialects import Dialect
from rrlp_pcap.inputs.errors import CaptureError, CaptureWarning
from rrlp_pcap.inputs.text_choices import Form, Layer

if TYPE_CHECKING:
    from rrlp_pcap.api import Capture
    from rrlp_pcap.inputs.files import Input
    from rrlp_pcap.pipeline.options import Options
    from rrlp_pcap.pipeline.run import Run
    from rrlp_pcap.report.selection import FlowFilter

STANDARD_INPUT = "-"


class Engine(StrEnum):
    NATIVE = "native"
    TSHARK = "tshark"


Captures = Annotated[
    list[str],
    typer.Argument(
        metavar="CAPTURE", help="Captures or hex lists, folders of them, or patterns; - for standard input."
    ),
]
DialectOption = Annotated[Dialect, typer.Option("--dialect", help="rel7-draft is the draft with almanac corrections.")]
KeyLogOption = Annotated[str | None, typer.Option("--keylog", metavar="FILE", help="TLS secrets, for SUPL.")]
EngineOption = Annotated[Engine, typer.Option("--engine", help="tshark reads what only Wireshark knows.")]
DecodeAsOption = Annotated[
    list[str] | None, typer.Option("--decode-as", metavar="RULE", help="For tshark, such as tcp.port==7276,ulp.")
]
PreferenceOption = Annotated[list[str] | None, typer.Option("--preference", metavar="NAME:VALUE", help="For tshark.")]
NavOption = Annotated[
    list[str] | None, typer.Option("--nav", metavar="FILE", help="RINEX navigation data; may be repeated.")
]
FormOption = Annotated[Form | None, typer.Option("--text-form", help="How a text input writes its octets.")]
LayerOption = Annotated[Layer | None, typer.Option("--layer", help="What the octets of a text input are.")]
FlowNumber = Annotated[int | None, typer.Option("--flow", metavar="N", help="Only this flow.")]
CallOfFlow = Annotated[int | None, typer.Option("--flow", metavar="N", help="Only the call that holds this flow.")]
FlowsOption = Annotated[list[int] | None, typer.Option("--flow", metavar="N", help="Only this flow; may be repeated.")]
CallsOption = Annotated[list[int] | None, typer.Option("--call", metavar="N", help="Only this call; may be repeated.")]
ImsiOption = Annotated[list[str] | None, typer.Option("--imsi", metavar="DIGITS", help="Only this subscriber.")]
CellOption = Annotated[
    list[str] | None, typer.Option("--cell", metavar="CELL", help="Only this cell: CI, LAC-CI or MCC-MNC-LAC-CI.")
]
FailedOption = Annotated[bool, typer.Option("--failed", help="Only what failed.")]
FindingOption = Annotated[
    list[str] | None, typer.Option("--finding", metavar="CODE", help="Only the calls that have this finding.")
]
SinceOption = Annotated[
    str | None, typer.Option("--since", metavar="TIME", help="Only flows that start then or later, such as 10:00:05.")
]
UntilOption = Annotated[str | None, typer.Option("--until", metavar="TIME", help="Only flows that start by then.")]


class Reading(NamedTuple):
    """The arguments that say what to read, and how."""

    captures: Captures
    dialect: DialectOption = Dialect.STANDARD
    nav: NavOption = None
    keylog: KeyLogOption = None
    engine: EngineOption = Engine.NATIVE
    decode_as: DecodeAsOption = None
    preferences: PreferenceOption = None
    form: FormOption = None
    layer: LayerOption = None
    flow: FlowsOption = None
    call: CallsOption = None
    imsi: ImsiOption = None
    cell: CellOption = None
    failed: FailedOption = False
    finding: FindingOption = None
    since: SinceOption = None
    until: UntilOption = None

    @property
    def selection(self) -> "FlowFilter":
        """The flows that are asked for. It is false if all are. Raises CaptureError."""
        from rrlp_pcap.report.selection import FlowFilter

        given = (self.flow, self.call, self.imsi, self.cell, self.failed, self.finding, self.since, self.until)
        return FlowFilter.of(*(None if each == [] else each for each in given))  # type: ignore[arg-type]


def with_reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Offer the fields of a command's `reading` as arguments of its own: the captures in its place, the rest last."""
    own = signature(command).parameters
    if "reading" not in own:
        return command
    captures, *options = signature(Reading).parameters.values()
    options = [each for each in options if each.name not in own and f"{each.name}s" not in own]
    parameters = [*(captures if name == "reading" else each for name, each in own.items()), *options]

    @wraps(command)
    def spread(**arguments: Any) -> None:
        command(reading=Reading(**{each.name: arguments.pop(each.name) for each in (captures, *options)}), **arguments)

    spread.__signature__ = Signature([each.replace(kind=each.KEYWORD_ONLY) for each in parameters])  # type: ignore[attr-defined]
    spread.__annotations__ = {each.name: each.annotation for each in parameters}
    return spread


def load(reading: Reading, flow: int | None = None) -> "Capture":
    """Read the captures and warn of what was lost in them. Given a flow, build only its call and narrow to the flow."""
    from rrlp_pcap.api import Capture
    from rrlp_pcap.pipeline.run import Run

    try:
        with progress_bar("Reading") as advance:
            run = Run(*opened(reading), progress=advance)
        warn_of_losses(run)
        if flow is not None:
            return Capture(run, only_calls_of=(flow,)).flow(flow)
        flows = selected(run, reading)
        return Capture(run) if flows is None else Capture(run, Capture(run, only_calls_of=flows), flows=flows)
    except CaptureError as error:
        fail(str(error))


@contextmanager
def streaming(reading: Reading, label: str) -> Iterator["Run"]:
    """Read the captures so that their tables can be streamed in flat memory. What was lost is told at the end."""
    from rrlp_pcap.pipeline.executors import local_workers, usual_workers
    from rrlp_pcap.pipeline.run import Run, scratch_folder

    try:
        with progress_bar(label) as advance, scratch_folder() as scratch, local_workers(usual_workers()) as workers:
            yield (run := Run(*opened(reading), workers, scratch, advance))
    except CaptureError as error:
        fail(str(error))
    except OSError as error:
        fail(f"{error.filename or 'temporary files'}: {error.strerror}" if error.strerror else str(error))
    warn_of_losses(run)


def selected(run: "Run", reading: Reading) -> tuple[int, ...] | None:
    """The numbers of the flows that the options select, or None for all. Raises CaptureError."""
    from rrlp_pcap.report.selection import selected_flows

    flows = selected_flows(run, reading.selection)
    if flows == () and run.flows:
        warn(f"{run.summary.name}: no flow matches the selection")
    return flows


def opened(reading: Reading) -> tuple[list["Input"], "Options"]:
    """Raises CaptureError."""
    from rrlp_pcap.inputs.files import inputs_of

    options = reading_options(reading)
    return inputs_of(list(map(source_named, dict.fromkeys(reading.captures))), reading.form, reading.layer), options


def reading_options(reading: Reading) -> "Options":
    """Raises CaptureError."""
    from rrlp_pcap.pipeline.options import Options

    restore_interrupt()
    gc.freeze()  # all is imported by now, and later collections need not scan it
    with warnings.catch_warnings(record=True) as about_navigation:
        warnings.simplefilter("always", CaptureWarning)
        options = Options.of(
            reading.dialect.value,
            reading.nav,
            reading.keylog,
            reading.engine.value,
            _pairs(reading.decode_as, ",", "SELECTOR,PROTOCOL"),
            _pairs(reading.preferences, ":", "NAME:VALUE"),
        )
    for each in about_navigation:
        warn(str(each.message))
    return options


def warn_of_losses(run: "Run") -> None:
    from rrlp_pcap.report.overview import losses_of_run

    for line in losses_of_run(run):
        warn(line)


def check_table_names(names: list[str]) -> None:
    from rrlp_pcap.tables.catalogue import table_named

    try:
        for name in names:
            table_named(name)
    except ValueError as error:
        fail(str(error))


def _pairs(items: list[str] | None, separator: str, form: str) -> dict[str, str]:
    pairs = [item.partition(separator) for item in items or []]
    if bad := [name for name, found, _ in pairs if not found]:
        fail(f"{bad[0]!r} is not of the form {form}")
    return {name: value for name, _, value in pairs}

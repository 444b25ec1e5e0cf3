"""The options that all commands share, and the reading of the captures that they name."""

import gc
import os
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from enum import StrEnum
from functools import wraps
from importlib import import_module
from inspect import Signature, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from rrlp_pcap.cli.completion import rule_codes
from rrlp_pcap.cli.help import READING, SELECTING
from rrlp_pcap.cli.sources import source_named
from rrlp_pcap.cli.terminal import fail, progress_bar, restore_interrupt, warn
from rrlp_pcap.codec.dialects import Dialect
from rrlp_pcap.inputs.errors import CaptureError, CaptureWarning
from rrlp_pcap.inputs.text_choices import Form, Layer

if TYPE_CHECKING:
    from rrlp_pcap.api import Capture
    from rrlp_pcap.inputs.files import Input
    from rrlp_pcap.pipeline.executors import Workers
    from rrlp_pcap.pipeline.options import Options, Progress
    from rrlp_pcap.pipeline.run import Flows, Run
    from rrlp_pcap.report.selection import FlowFilter

_OCTETS_WORTH_A_HELPER = 16 << 20
_UNTIL_THE_END = ExitStack()  # what is closed when the command ends


class Engine(StrEnum):
    NATIVE = "native"
    TSHARK = "tshark"


Captures = Annotated[
    list[str],
    typer.Argument(
        metavar="CAPTURE", help="Captures or hex lists, folders of them, or patterns; - for standard input."
    ),
]


def _reading(flag: str, metavar: str | None, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel=READING)


def _selecting(flag: str, metavar: str | None, text: str, **more: Any) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel=SELECTING, **more)


_Texts = list[str] | None
DialectOption = Annotated[Dialect, _reading("--dialect", None, "The version of RRLP to decode by.")]
KeyLogOption = Annotated[str | None, _reading("--keylog", "FILE", "TLS secrets, or the server's RSA key, for SUPL.")]
EngineOption = Annotated[Engine, _reading("--engine", None, "tshark reads what only Wireshark knows.")]
DecodeAsOption = Annotated[_Texts, _reading("--decode-as", "RULE", "For tshark, such as tcp.port==7276,ulp.")]
PreferenceOption = Annotated[_Texts, _reading("--preference", "NAME:VALUE", "For tshark.")]
NavOption = Annotated[_Texts, _reading("--nav", "FILE", "RINEX navigation data; may be repeated.")]
FormOption = Annotated[Form | None, _reading("--text-form", None, "How a text input writes its octets.")]
LayerOption = Annotated[Layer | None, _reading("--layer", None, "What the octets of a text input are.")]
DateOption = Annotated[str | None, _reading("--date", "DATE", "When it was captured, if its clock is years off.")]
RulesOption = Annotated[_Texts, _reading("--rules", "FILE", "Run this Python file of your own rules; may be repeated.")]
FlowsOption = Annotated[list[int] | None, _selecting("--flow", "N", "This flow; may be repeated.")]
CallsOption = Annotated[list[int] | None, _selecting("--call", "N", "This call; may be repeated.")]
ImsiOption = Annotated[_Texts, _selecting("--imsi", "DIGITS", "This subscriber; may be repeated.")]
CellOption = Annotated[_Texts, _selecting("--cell", "CELL", "CI, LAC-CI or MCC-MNC-LAC-CI; may be repeated.")]
FailedOption = Annotated[bool, _selecting("--failed", None, "The calls and flows that failed.")]
FindingOption = Annotated[
    _Texts, _selecting("--finding", "CODE", "The calls with this finding; may be repeated.", autocompletion=rule_codes)
]
SinceOption = Annotated[
    str | None,
    _selecting("--since", "TIME", "Flows that start then or later: 10:00:05 or 2025-03-12T10:00:05, in UTC."),
]
UntilOption = Annotated[str | None, _selecting("--until", "TIME", "Flows that start then or earlier.")]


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
    date: DateOption = None
    flow: FlowsOption = None
    call: CallsOption = None
    imsi: ImsiOption = None
    cell: CellOption = None
    failed: FailedOption = False
    finding: FindingOption = None
    since: SinceOption = None
    until: UntilOption = None
    rules: RulesOption = None

    @property
    def selection(self) -> "FlowFilter":
        """The flows that are asked for. It is false if all are. Raises CaptureError."""
        from rrlp_pcap.report.selection import FlowFilter

        codes = [code.strip() for option in self.finding or [] for code in option.split(",")]
        lists = (self.flow or None, self.call or None, self.imsi or None, self.cell or None)
        return FlowFilter.of(*lists, self.failed, codes or None, self.since, self.until)

    @property
    def unselected(self) -> "Reading":
        """The same captures, read in the same way, with all their flows."""
        names = ("flow", "call", "imsi", "cell", "failed", "finding", "since", "until")
        return self._replace(**{name: self._field_defaults[name] for name in names})


def with_reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Offer the fields of a command's `reading` as arguments of its own: the captures in its place, the rest last.

    A command that has its own `flow` or `flows`, say, keeps that in place of the shared option. Any command's
    CaptureError or OSError becomes a message and the exit status 2.
    """
    own = signature(command).parameters
    captures, *options = signature(Reading).parameters.values()
    options = [each for each in options if "reading" in own and each.name not in own and f"{each.name}s" not in own]
    parameters = [*(captures if name == "reading" else each for name, each in own.items()), *options]

    @wraps(command)
    def spread(**arguments: Any) -> None:
        if "reading" in own:
            arguments["reading"] = Reading(**{each.name: arguments.pop(each.name) for each in (captures, *options)})
        with _failing_plainly(), own_rules_loaded(getattr(arguments.get("reading"), "rules", None)), _UNTIL_THE_END:
            if _wants_helper(command.__name__, arguments):
                from rrlp_pcap.pipeline.executors import helper_started_early

                _UNTIL_THE_END.enter_context(helper_started_early())
            command(**arguments)

    spread.__signature__ = Signature([each.replace(kind=each.KEYWORD_ONLY) for each in parameters])  # type: ignore[attr-defined]
    spread.__annotations__ = {each.name: each.annotation for each in parameters}
    return spread


def _wants_helper(command: str, arguments: dict[str, Any]) -> bool:
    """Tell whether a command is about to read large files with more than one process of this machine."""
    if "reading" not in arguments or command == "watch" or arguments.get("scheduler"):
        return False
    if sum(map(os.path.getsize, filter(os.path.isfile, arguments["reading"].captures))) < _OCTETS_WORTH_A_HELPER:
        return False
    from rrlp_pcap.pipeline.executors import usual_workers

    return (arguments.get("workers") or usual_workers()) > 1


@contextmanager
def _failing_plainly() -> Iterator[None]:
    try:
        yield
    except CaptureError as error:
        fail(str(error))
    except OSError as error:
        fail(f"{error.filename or 'temporary files'}: {error.strerror}" if error.strerror else str(error))


@contextmanager
def own_rules_loaded(paths: list[str] | None) -> Iterator[None]:
    if not paths:
        yield
        return
    from rrlp_pcap.checks.own_rules import clear_rules, load_rules

    files: dict[str, str] = {}
    try:
        for path in dict.fromkeys(paths):
            for code in load_rules(path):
                if files.setdefault(code, path) != path:
                    raise CaptureError(f"{path}: {files[code]} has a rule {code} too; rename one of them")
        yield
    finally:
        clear_rules()


def load(reading: Reading, tables: Iterable[str] = (), whole_calls: bool = False) -> "Capture":
    """Read the captures, narrow them to the selection, and warn of what was lost in them.

    Only the selected calls are built. The messages stay in a temporary folder until the command ends, and each table
    takes a pass over them; but those named in `tables` are built at once, by `TableCache.build`. With `whole_calls`,
    the capture has all the flows of the calls that are selected.
    """
    with running(reading, lasts=True) as (run, flows):
        from rrlp_pcap.api import Capture
        from rrlp_pcap.pipeline.table_cache import TableCache

        cache = TableCache(run, flows)
        cache.build(tables)
    if flows is not None and whole_calls:
        return Capture(run, cache, calls=sorted({run.flows[each - 1].call for each in flows}))
    return Capture(run, cache, flows=flows)


@contextmanager
def running(
    reading: Reading, label: str = "Reading", lasts: bool = False, given: "tuple[list[Input], Options] | None" = None
) -> Iterator[tuple["Run", "Flows"]]:
    """Give the run and the selected flows under a progress bar, and then warn of what was lost.

    If the run `lasts`, its workers and temporary files stay until the command ends. Inputs that are already open may
    be `given`. Raises CaptureError and OSError.
    """
    from rrlp_pcap.pipeline.executors import command_workers
    from rrlp_pcap.pipeline.spill import scratch_folder

    inputs, options = given or opened(reading)
    with progress_bar(label) as advance, ExitStack() as stack:
        owner = _UNTIL_THE_END if lasts else stack
        scratch, workers = owner.enter_context(scratch_folder()), owner.enter_context(command_workers())
        run, flows = started(reading, inputs, options, workers, scratch, advance)
        yield run, flows
        run.undecodable(flows)  # while the workers are there
    warn_of_losses(run, flows)


def started(
    reading: Reading,
    inputs: list["Input"],
    options: "Options",
    workers: "Workers",
    scratch: Path,
    progress: "Progress | None",
    imports: Iterable[str] = (),
) -> tuple["Run", "Flows"]:
    """Read the inputs, and select their flows. The modules in `imports` are imported while a helper may be reading."""
    from rrlp_pcap.pipeline.executors import keep_freed_memory
    from rrlp_pcap.pipeline.reading import read_ahead

    keep_freed_memory()
    ahead = read_ahead(inputs, options, workers, scratch)
    from rrlp_pcap.pipeline.run import Run
    from rrlp_pcap.report.selection import selected_flows

    for name in imports:
        import_module(name)
    wanted = reading.selection  # a mistake in it is told before a long read
    restore_interrupt()
    gc.freeze()  # later collections need not scan what has been imported
    run = Run(inputs, options, workers, scratch, progress, ahead)
    if (flows := selected_flows(run, wanted)) == () and run.flows:
        warn(f"{run.summary.name}: no flow matches the selection")
    return run, flows


def opened(reading: Reading) -> tuple[list["Input"], "Options"]:
    """List the inputs and check the options. Raises CaptureError."""
    from rrlp_pcap.inputs.files import inputs_of

    options = reading_options(reading)
    return inputs_of(list(map(source_named, dict.fromkeys(reading.captures))), reading.form, reading.layer), options


def reading_options(reading: Reading) -> "Options":
    """Check the options, and read the key log and the navigation files. Raises CaptureError."""
    from rrlp_pcap.pipeline.options import Options

    with warnings.catch_warnings(record=True) as about_navigation:
        warnings.simplefilter("always", CaptureWarning)
        options = Options.of(
            reading.dialect.value,
            reading.nav,
            reading.keylog,
            reading.engine.value,
            _pairs(reading.decode_as, ",", "SELECTOR,PROTOCOL"),
            _pairs(reading.preferences, ":", "NAME:VALUE"),
            reading.date,
        )
    for each in about_navigation:
        warn(str(each.message))
    return options


def warn_of_losses(run: "Run", flows: "Flows") -> None:
    from rrlp_pcap.report.overview import losses_of_run

    for line in losses_of_run(run, flows):
        warn(line)


def check_table_names(names: list[str]) -> None:
    from rrlp_pcap.tables.catalogue import TABLES
    from rrlp_pcap.tables.suggestions import suggestion

    for name in names:
        if name not in TABLES:
            fail(f"there is no table named {name!r}; {suggestion(name, TABLES, 'the tables')}")


def _pairs(items: list[str] | None, separator: str, form: str) -> dict[str, str]:
    pairs = [item.partition(separator) for item in items or []]
    if bad := [name for name, found, _ in pairs if not found]:
        fail(f"{bad[0]!r} is not of the form {form}")
    return {name: value for name, _, value in pairs}

"""The program, put together from its commands."""

import re
import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from rrlp_pcap.cli import comparing, decoding, diagnosing, exporting, reporting, viewing, watching, wireshark
from rrlp_pcap.cli.help import Command, examples_of
from rrlp_pcap.cli.inputs import with_reading_options
from rrlp_pcap.cli.sources import STANDARD_INPUT
from rrlp_pcap.cli.terminal import UNUSABLE, reopen_closed_streams, say, silence, warn
from rrlp_pcap.version import __version__


class _Program(TyperGroup):
    def main(self, *args: Any, **kwargs: Any) -> Any:
        reopen_closed_streams()
        try:
            return super().main(*args, **kwargs)
        except OSError as error:  # in writing the help, since the commands report their own faults
            silence(sys.stdout)
            warn(f"standard output: {error.strerror or error}")
            raise SystemExit(UNUSABLE) from None

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        """`rrlp-pcap FILE` is `rrlp-pcap flows FILE`."""
        is_capture = bool(args) and args[0] not in self.commands and _names_a_capture(args[0])
        return super().resolve_command(ctx, ["flows", *args] if is_capture else args)


def _names_a_capture(word: str) -> bool:
    """Tell a capture from a misspelt command, which is a plain word that is no file's name."""
    return word == STANDARD_INPUT or bool(re.search(r"[./\\*?]", word)) or (len(word) < 256 and Path(word).exists())


app = typer.Typer(
    cls=_Program,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog=examples_of(""),
)


def _print_version(wanted: bool) -> None:
    if wanted:
        say([f"rrlp-pcap {__version__}"])
        raise typer.Exit


@app.callback()
def common_options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """RRLP (3GPP TS 44.031) from packet captures to call flows and timelines in physical units.

    Given a capture and no command, it lists the capture's calls, as `flows` does.
    """


for group in (viewing, diagnosing, comparing, reporting, watching, exporting, decoding, wireshark):
    for command in group.COMMANDS:
        app.command(cls=Command, epilog=examples_of(command.__name__))(with_reading_options(command))
app.add_typer(wireshark.plugin)

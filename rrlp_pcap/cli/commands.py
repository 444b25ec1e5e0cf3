"""The program, put together from its commands."""

from typing import Annotated

import typer

from rrlp_pcap.cli import comparing, decoding, diagnosing, exporting, reporting, viewing, watching, wireshark
from rrlp_pcap.cli.inputs import with_reading_options
from rrlp_pcap.cli.terminal import say
from rrlp_pcap.version import __version__

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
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
    """RRLP (3GPP TS 44.031) from packet captures to call flows and timelines in physical units."""


for group in (viewing, decoding, watching, exporting, diagnosing, comparing, reporting, wireshark):
    for command in group.COMMANDS:
        if isinstance(command, typer.Typer):
            app.add_typer(command)
        else:
            app.command()(with_reading_options(command))

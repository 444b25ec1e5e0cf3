"""The command that writes the HTML report."""

from pathlib import Path
from typing import Annotated

import typer

from rrlp_pcap.cli.inputs import Reading, load
from rrlp_pcap.cli.terminal import fail, progress_bar, say
from rrlp_pcap.report.words import shown


def report(
    reading: Reading,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The page to write.")] = Path(
        "report.html"
    ),
    flows: Annotated[
        list[int] | None,
        typer.Option("--flow", metavar="N", help="Detail the call that holds this flow; may be repeated."),
    ] = None,
    calls: Annotated[
        list[int] | None,
        typer.Option("--call", metavar="N", help="Detail this call, in place of the usual selection; may be repeated."),
    ] = None,
    show_identities: Annotated[
        bool, typer.Option("--show-identities", help="Do not mask IMSI, IMEI and MSISDN.")
    ] = False,
) -> None:
    """Write one HTML page: did it work, and if not, why."""
    from rrlp_pcap.export.safely import whole_file
    from rrlp_pcap.report.html.page import page
    from rrlp_pcap.report.verdict import Verdict

    capture = load(reading)
    inputs = [*capture.polars("files")["file"].to_list(), *(reading.nav or []), *filter(None, [reading.keylog])]
    try:
        chosen = [*map(capture.flow, flows or []), *map(capture.call, calls or [])]
    except ValueError as error:
        fail(str(error))
    try:
        with whole_file(output, inputs) as file, progress_bar("Drawing") as advance:
            file.write(page(capture, chosen, show_identities, advance).encode())
    except OSError as error:
        fail(f"{output}: {error.strerror or error}")
    say([f"{shown(output)}: {Verdict(capture).headline}"])


COMMANDS = (report,)

"""The command that writes the HTML report."""

from pathlib import Path
from typing import Annotated

import typer

from rrlp_pcap.cli.inputs import Reading, load
from rrlp_pcap.cli.terminal import fail, progress_bar, say
from rrlp_pcap.report.words import shown

_OF_THE_WHOLE = ("files", "flows", "calls", "procedures", "findings")  # the tables that are needed for all calls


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
    """Write one HTML page: whether it worked, and if not, why.

    --flow and --call choose the calls that the page details. The other selecting options narrow the whole page.
    """
    from rrlp_pcap.export.safely import whole_file
    from rrlp_pcap.report.html.page import page
    from rrlp_pcap.report.verdict import call_counts

    capture = load(reading, tables=_OF_THE_WHOLE, whole_calls=True)
    inputs = [*capture.polars("files")["file"].to_list(), *(reading.nav or []), *filter(None, [reading.keylog])]
    inputs += reading.rules or []
    try:
        chosen = [*map(capture.flow, flows or []), *map(capture.call, calls or [])]
    except ValueError as error:
        fail(str(error))
    selected_calls = set(capture.polars("calls")["call"])
    if any(each.polars("calls")["call"][0] not in selected_calls for each in chosen):
        fail("--flow or --call names a call that the other options leave out")
    try:
        with whole_file(output, inputs) as file, progress_bar("Drawing") as advance:
            file.write(page(capture, chosen, show_identities, advance).encode())
    except OSError as error:
        fail(f"{output}: {error.strerror or error}")
    say([f"{shown(output)}: {call_counts(capture).headline}"])


COMMANDS = (report,)

"""The command that writes the HTML report."""

from pathlib import Path
from typing import Annotated

import typer

from rrlp_pcap.cli.inputs import Reading, load
from rrlp_pcap.cli.terminal import fail, progress_bar, say
from rrlp_pcap.report.words import shown

_USUAL_PAGE = Path("report.html")


def report(
    reading: Reading,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The page to write.")] = _USUAL_PAGE,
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
    import polars as pl

    from rrlp_pcap.api import Capture
    from rrlp_pcap.cli.building import in_detail
    from rrlp_pcap.export.safely import whole_file
    from rrlp_pcap.report.html.page import TABLES_OF_DETAILS, TABLES_OF_SUMMARY, page
    from rrlp_pcap.report.verdict import call_counts

    def with_details(numbers: list[int]) -> Capture:
        own_flows = capture.polars("flows").filter(pl.col("call").is_in(numbers))["flow"]
        return in_detail(capture, own_flows, TABLES_OF_DETAILS)

    capture = load(reading, tables=TABLES_OF_SUMMARY, whole_calls=True)
    inputs = [*capture.polars("files")["file"].to_list(), *(reading.nav or []), *filter(None, [reading.keylog])]
    inputs += reading.rules or []
    chosen = [*map(capture.flow, flows or []), *map(capture.call, calls or [])]
    named_calls = {*(capture._run.flows[each - 1].call for each in flows or []), *(calls or [])}
    if not named_calls.issubset(capture.polars("calls")["call"]):
        fail("--flow or --call names a call that the other options leave out")
    try:
        with whole_file(output, inputs) as file, progress_bar("Drawing") as advance:
            file.write(page(capture, chosen, show_identities, advance, with_details).encode())
    except OSError as error:
        fail(f"{output}: {error.strerror or error}")
    say([f"{shown(output)}: {call_counts(capture).headline}"])


COMMANDS = (report,)

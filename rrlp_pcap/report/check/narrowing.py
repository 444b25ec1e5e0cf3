"""The rows of one call, from tables that come a stretch of the capture at a time."""

from collections.abc import Iterable, Iterator

import pyarrow as pa

from rrlp_pcap.tables.arrow import rows_where

Tables = dict[str, pa.Table]


def of_call_holding(flow: int, stretches: Iterable[Tables]) -> Iterator[Tables]:
    """The stretches before the flow's own are held until it is known which call it belongs to."""
    call, held = None, []
    for tables in stretches:
        held.append(tables)
        if call is None and len(own := rows_where(tables["flows"], "flow", flow)):
            call = own["call"][0].as_py()
        if call is not None:
            for each in held:
                yield {name: rows if name == "files" else rows_where(rows, "call", call) for name, rows in each.items()}
            held.clear()

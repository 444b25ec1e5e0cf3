"""Counts the frames that may hold RRLP in a form that is not read."""

from collections.abc import Callable

import numpy as np

from rrlp_pcap.arrays import Ints, Mask, run_starts
from rrlp_pcap.carriers.core.skips import Reason
from rrlp_pcap.carriers.core.spans import Spans

TRY_TSHARK = "if Wireshark finds RRLP in it, use --engine tshark"


def count(spans: Spans, chosen: Mask, what: str) -> None:
    spans.skip_where(chosen, Reason.UNSUPPORTED, f"{what}; {TRY_TSHARK}")


def count_by(spans: Spans, chosen: Mask, code: Ints, describe: Callable[[int], str]) -> None:
    """Count the chosen spans, with a detail for each code. A code of -1 means that the header ends before it."""
    if len(rows := np.flatnonzero(chosen & (code >= 0))):
        rows = rows[np.argsort(code[rows], kind="stable")]
        for alike in np.split(rows, np.flatnonzero(run_starts(code[rows])))[1:]:
            spans.batch.skip(spans.frame[alike], Reason.UNSUPPORTED, f"{describe(code.item(alike[0]))}; {TRY_TSHARK}")

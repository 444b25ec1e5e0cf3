"""Counts the frames that may hold RRLP in a form that is not read."""

from rrlp_pcap.arrays import Ints
from rrlp_pcap.carriers.core.skips import Reason
from rrlp_pcap.carriers.core.spans import Spans

TRY_TSHARK = "if Wireshark finds RRLP in it, use --engine tshark"


def count(spans: Spans, what: str) -> None:
    spans.skip(Reason.UNSUPPORTED, f"{what}; {TRY_TSHARK}")


def count_by(spans: Spans, code: Ints, what: str) -> None:
    """Count spans by a code, for which `what` is a format string. A code of -1 means that the header ends before it."""
    if len(spans):
        whole = code >= 0
        spans.where(whole).skip_by(code[whole], Reason.UNSUPPORTED, f"{what}; {TRY_TSHARK}".format)

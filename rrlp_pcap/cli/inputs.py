"""What the user names on the command line: captures, tables and hex."""

import re
import sys
import warnings
from typing import TYPE_CHECKING

from rrlp_pcap.capture.errors import CaptureError, CaptureWarning
from rrlp_pcap.cli.terminal import fail, progress_bar, warn

if TYPE_CHECKING:
    from rrlp_pcap.analysis import Capture

STANDARD_INPUT = "-"


def load(path: str, flow: int | None = None) -> "Capture":
    """Read a capture, warn of what was lost in it, and narrow it to a flow if one is given."""
    from rrlp_pcap.analysis import read
    from rrlp_pcap.report.overview import losses

    try:
        with progress_bar("Reading") as advance, warnings.catch_warnings():
            warnings.simplefilter("ignore", CaptureWarning)  # `losses` says the same
            capture = read(sys.stdin.buffer if path == STANDARD_INPUT else path, progress=advance)
            lost = list(losses(capture))
    except CaptureError as error:
        fail(str(error))
    for line in lost:
        warn(line)
    try:
        return capture if flow is None else capture.flow(flow)
    except ValueError as error:
        fail(str(error))


def check_table_names(names: list[str]) -> None:
    from rrlp_pcap.tables.catalogue import table_named

    try:
        for name in names:
            table_named(name)
    except ValueError as error:
        fail(str(error))


def octets_from_hex(words: list[str]) -> bytes:
    """Hex as people paste it: in one piece or in groups, with or without `0x`, commas or colons."""
    text = sys.stdin.read() if words == [STANDARD_INPUT] else " ".join(words)
    groups = [re.sub(r"^0[xX]", "", group) for group in re.split(r"(?:[\s,:\-\ufeff]|\\x)+", text) if group]
    for group in groups:
        if not re.fullmatch(r"[0-9a-fA-F]+", group):
            fail(f"{group[:40]!r} is not hex")
        if len(group) % 2:
            fail(f"{group[:40]!r} has an odd number of hex digits")
    if not groups:
        fail("there is no hex to decode")
    return bytes.fromhex("".join(groups))

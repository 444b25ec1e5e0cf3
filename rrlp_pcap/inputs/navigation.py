"""Reads the navigation files that the user names, as the orbits and ionosphere that the satellites broadcast."""

import os
from collections.abc import Sequence

from rrlp_pcap.gnss.broadcast import Broadcast

NavSource = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


def read_navigation(source: NavSource | None) -> Broadcast | None:
    """Read one RINEX navigation file or several. A damaged record is left out, with a warning.

    Raises CaptureError for a file that gives no ephemeris.
    """
    if not (paths := [source] if isinstance(source, str | os.PathLike) else source):
        return None
    from rrlp_pcap.inputs.rinex import read_files

    return read_files(paths)

"""Turns the name of an input on the command line into a source to read."""

import os
import stat
import sys
from typing import IO

from rrlp_pcap.inputs.errors import CaptureError
from rrlp_pcap.inputs.pipes import Pipe, is_pipe

STANDARD_INPUT = "-"


def source_named(name: str) -> str | Pipe | IO[bytes]:
    """Wrap a pipe in a Pipe, so that Ctrl-C ends it like the end of a file. Raises CaptureError."""
    if name != STANDARD_INPUT:
        return Pipe(name, name) if is_pipe(name) else name
    if sys.stdin is None:
        raise CaptureError("standard input is closed")
    try:
        descriptor = sys.stdin.fileno()
        is_file = stat.S_ISREG(os.fstat(descriptor).st_mode)
    except (OSError, ValueError):  # a test or a notebook has put something else in its place
        return sys.stdin.buffer
    return sys.stdin.buffer if is_file else Pipe(descriptor, "<stdin>")

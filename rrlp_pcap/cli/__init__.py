"""The commands. Each imports what it needs only when it runs, so that `--help` is instant."""

import gc
import io
import os
import signal
import sys
from typing import NoReturn

from rrlp_pcap.cli.commands import app

_ENDING_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


def main() -> None:
    for each in _ENDING_SIGNALS:
        if signal.getsignal(each) != signal.SIG_IGN:  # as under nohup
            signal.signal(each, _leave)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # units such as "√m" in a legacy code page
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our matrices are tiny, and its idle threads spin
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")  # so that Arrow and numpy reuse what the other frees
    # Tables are built from very many small objects without cycles, which the collector would scan in vain.
    gc.set_threshold(1_000_000)
    try:
        app(prog_name="rrlp-pcap")
    finally:
        gc.freeze()  # as it would once more on the way out


def _leave(number: int, frame: object) -> NoReturn:
    """Leave by an exception, so that unfinished files are removed; a second Ctrl-C must not cut that short."""
    for each in _ENDING_SIGNALS:
        signal.signal(each, signal.SIG_IGN)
    raise SystemExit(128 + number)

"""The commands. Each imports what it needs only when it runs, so that `--help` is instant."""

import gc
import io
import sys

from rrlp_pcap.cli.commands import app


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # units such as "√m" in a legacy code page
    # Tables are built from very many small objects without cycles, which the collector would scan in vain.
    gc.set_threshold(1_000_000)
    try:
        app(prog_name="rrlp-pcap")
    finally:
        gc.freeze()  # as it would once more on the way out

"""The commands. Each imports what it needs only when it runs, so that `--help` is instant."""

import gc
import io
import os
import sys
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rrlp_pcap.cli.commands import app as app


def main() -> None:
    try:
        from rrlp_pcap.cli.signals import handling_signals
    except KeyboardInterrupt:
        raise SystemExit(130) from None
    with handling_signals():
        _prepare_process()
        from rrlp_pcap.cli.commands import app

        try:
            # Patterns are expanded later, since `watch` must see them to find the files that come later.
            app(prog_name="rrlp-pcap", windows_expand_args=False)
        finally:
            gc.freeze()  # or the collector would scan everything once more on the way out


def __getattr__(name: str) -> Any:
    """Import `app` late, so that Ctrl-C is already handled while the commands are imported."""
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from rrlp_pcap.cli.commands import app

    return app


def _prepare_process() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Windows writes redirected output in a legacy code page, which lacks units such as "√m".
            is_legacy = sys.platform == "win32" and "PYTHONIOENCODING" not in os.environ
            stream.reconfigure(encoding="utf-8" if is_legacy else None, errors="backslashreplace")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are tiny, and its idle threads spin
    os.environ.setdefault("POLARS_MAX_THREADS", "1")  # whole partitions run in parallel, which takes less memory
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")  # so that Arrow and numpy reuse what the other frees
    # Tables are built from very many small objects without cycles, which the collector would scan in vain.
    gc.set_threshold(1_000_000)

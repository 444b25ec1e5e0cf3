"""Results to standard output; progress, warnings and errors to standard error."""

import os
import shutil
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NoReturn, TextIO

import typer

from rrlp_pcap.report.words import shown

UNUSABLE = 2  # the exit status for unusable input or usage
_QUIET_FOR_S = 0.3


def say(lines: Iterable[str]) -> None:
    with writing_results():
        sys.stdout.writelines(f"{line}\n" for line in lines)


@contextmanager
def writing_results() -> Iterator[None]:
    """Stop quietly when the reader, `head` say, has seen enough. The command goes on, to its own exit status."""
    try:
        yield
        sys.stdout.flush()
    except OSError as error:
        _silence(sys.stdout)
        if not isinstance(error, BrokenPipeError):
            fail(f"standard output: {error.strerror}")


def terminal_width() -> int:
    return shutil.get_terminal_size((120, 24)).columns


@contextmanager
def reporting_file_faults(path: Path) -> Iterator[None]:
    """`path` is named where the fault names no file."""
    try:
        yield
    except OSError as error:
        fail(f"{error.filename or path}: {error.strerror or error}")


def warn(message: str) -> None:
    try:
        print(f"rrlp-pcap: {shown(message)}", file=sys.stderr)
    except OSError:
        _silence(sys.stderr)


def _silence(stream: TextIO) -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())  # Python flushes again at exit


def fail(message: str) -> NoReturn:
    warn(message)
    raise typer.Exit(UNUSABLE)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """A function that takes the share done. The bar appears on a terminal, once the work proves long."""
    if not sys.stderr.isatty():
        yield lambda share: None
        return
    from rich.console import Console
    from rich.progress import Progress

    bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
    task, started = bar.add_task(label, total=None), time.monotonic()

    def advance(share: float) -> None:
        if share:
            bar.update(task, total=1, completed=share)
        if time.monotonic() - started > _QUIET_FOR_S:
            bar.start()

    try:
        yield advance
    finally:
        if bar.live.is_started:
            bar.stop()


def restore_interrupt() -> None:
    """Importing Polars installs a handler for Ctrl-C under which a read from a pipe goes on waiting."""
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, signal.getsignal(signal.SIGINT))

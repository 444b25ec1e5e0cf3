"""Results to standard output; progress, warnings and errors to standard error."""

import errno
import os
import shutil
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn, TextIO

import typer

from rrlp_pcap.report.words import shown

if TYPE_CHECKING:
    from rich.progress import Progress

    from rrlp_pcap.report.grid import Screen

UNUSABLE = 2  # the exit status for unusable input or usage
_QUIET_FOR_S = 0.3
_NARROWEST = 20
_bars: list["_ProgressBar"] = []  # those that have not ended


def say(lines: Iterable[str], in_colour: bool = False) -> bool:
    """Print results, and return False if their reader has gone. `in_colour` colours severities and outcomes."""
    if in_colour and has_colour():
        from rrlp_pcap.report.colours import coloured_line

        lines = map(coloured_line, lines)
    for line in lines:  # a fault in making a line is not one of standard output
        try:
            if _bars:
                _end_progress()
            sys.stdout.write(f"{line}\n")
        except OSError as error:
            _give_up_output(error)
            return False
    return write_results(sys.stdout.flush)


def write_results(write: Callable[[], object]) -> bool:
    """Call a function that writes to standard output. Return False if the reader, such as `head`, has seen enough."""
    _end_progress()
    try:
        write()
        sys.stdout.flush()
    except OSError as error:
        _give_up_output(error)
        return False
    return True


def _give_up_output(error: OSError) -> None:
    """Stop quietly if the reader has gone. The command goes on, to its own exit status."""
    silence(sys.stdout)
    if not (isinstance(error, BrokenPipeError) or (os.name == "nt" and error.errno == errno.EINVAL)):
        fail(f"standard output: {error.strerror}")


def reopen_closed_streams() -> None:
    """Open the null device for each closed standard stream, so that no file opened later takes its descriptor."""
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            stream = Path(os.devnull).open(mode, encoding="utf-8", errors="replace")  # noqa: SIM115 - it stays open
            stream.buffer.raw.name = f"<{name}>"  # type: ignore[attr-defined]
            setattr(sys, name, stream)


def terminal_width() -> int:
    return shutil.get_terminal_size((120, 24)).columns


def has_colour() -> bool:
    """Tell whether results go to a terminal that shows colour, and the user has not set NO_COLOR."""
    is_old_console = os.name == "nt" and not {"WT_SESSION", "TERM", "TERM_PROGRAM"} & os.environ.keys()
    is_refused = os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb"
    return sys.stdout.isatty() and not (is_refused or is_old_console)


def screen() -> "Screen | None":
    """Describe the terminal that results go to. Return None if they go to a file or a pipe."""
    from rrlp_pcap.report.grid import Screen

    return Screen(max(terminal_width(), _NARROWEST), has_colour()) if sys.stdout.isatty() else None


@contextmanager
def reporting_file_faults(path: Path) -> Iterator[None]:
    """Turn an OSError into a message and the exit status 2. The message names `path` if the error names no file."""
    try:
        yield
    except OSError as error:
        fail(f"{error.filename or path}: {error.strerror or error}")


def warn(message: str) -> None:
    try:
        print(f"rrlp-pcap: {shown(message)}", file=sys.stderr)
    except OSError:
        silence(sys.stderr)


def silence(stream: TextIO) -> None:
    with suppress(OSError):  # a stream in memory has no descriptor
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())  # Python flushes again at exit


def fail(message: str) -> NoReturn:
    warn(message)
    raise typer.Exit(UNUSABLE)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Give a function that takes the share done. The bar appears on a terminal, once the work proves long."""
    if not sys.stderr.isatty():
        yield lambda share: None
        return
    _bars.append(bar := _ProgressBar(label))
    try:
        yield bar.advance
    finally:
        bar.end()


class _ProgressBar:
    def __init__(self, label: str) -> None:
        self._label, self._started = label, time.monotonic()
        self._shown: Progress | None = None

    def advance(self, share: float) -> None:
        if self not in _bars or time.monotonic() - self._started <= _QUIET_FOR_S:
            return
        if not self._shown:
            from rich.console import Console
            from rich.progress import Progress

            self._shown = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
            self._shown.add_task(self._label, total=None)
            self._shown.start()
        if share:
            self._shown.update(self._shown.task_ids[0], total=1, completed=share)

    def end(self) -> None:
        if self in _bars:
            _bars.remove(self)
            if self._shown:
                self._shown.stop()


def _end_progress() -> None:
    """End the progress bars, which would overwrite results on the same terminal."""
    for bar in list(_bars) if _bars and sys.stdout.isatty() else ():
        bar.end()


def restore_interrupt() -> None:
    """Restore Python's handler for Ctrl-C. Under the one that Polars installs, a read from a pipe goes on waiting."""
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, signal.getsignal(signal.SIGINT))

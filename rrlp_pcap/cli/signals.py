"""Handles Ctrl-C and the signals that end a program.

The first Ctrl-C ends a piped input, and the command reports what has arrived. Any other leaves by an exception, so
that unfinished files are removed.
"""

import _thread
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from types import FrameType
from typing import Any

from rrlp_pcap.inputs import pipes

_ENDING = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
_RETRY_AFTER_S = 0.02
_UNUSABLE = 2

_received: list[int] = []
_on_interrupt: list[Callable[[], bool]] = []


@contextmanager
def handling_signals() -> Iterator[None]:
    """End the program quietly after a signal, with the exit status that a shell gives for it."""
    handled = [each for each in _ENDING if signal.getsignal(each) != signal.SIG_IGN]  # nohup has one ignored
    for each in handled:
        signal.signal(each, _handle)
    sys.unraisablehook = _unraisable
    try:
        yield
    except BaseException as error:
        # Compiled libraries turn the exception into one of their own. Polars takes Ctrl-C itself while it computes.
        if _received or isinstance(error, KeyboardInterrupt):
            raise SystemExit(128 + (_received or [signal.SIGINT])[0]) from None
        if pipes.were_interrupted() and isinstance(error, SystemExit) and error.code == _UNUSABLE:
            raise SystemExit(128 + signal.SIGINT) from None
        raise
    finally:
        for each in handled:  # the work is done, and Python's own shutdown would print a traceback
            signal.signal(each, signal.SIG_IGN if _received else signal.SIG_DFL)


@contextmanager
def stop_request() -> Iterator[Callable[[], bool]]:
    """Within the block, the first Ctrl-C only asks to stop. The function that is given tells whether it has."""
    asked: list[bool] = []

    def ask() -> bool:
        if asked:
            return False
        pipes.end_pipes()
        asked.append(True)
        return True

    _on_interrupt.append(ask)
    try:
        yield lambda: bool(asked)
    finally:
        _on_interrupt.pop()


def _handle(number: int, frame: FrameType | None) -> None:
    if _received:  # a second Ctrl-C must not cut the removal of unfinished files short
        return
    if number == signal.SIGINT and (_on_interrupt or [_end_pipes])[-1]():
        return
    if _is_importing(frame):  # a library that is half imported may crash or print
        _retry(number)
        return
    _received.append(number)
    raise SystemExit(128 + number)


def _end_pipes() -> bool:
    if ended := pipes.end_pipes():
        with suppress(OSError):  # not through sys.stderr, which the signal may have interrupted
            os.write(2, b"rrlp-pcap: interrupted: going on with what has arrived; another Ctrl-C stops at once\n")
    return ended


def _is_importing(frame: FrameType | None) -> bool:
    while frame and not frame.f_code.co_filename.startswith("<frozen importlib"):
        frame = frame.f_back
    return frame is not None


def _unraisable(fault: Any) -> None:
    """Python drops an exception that is raised in a finaliser, so the signal is raised again."""
    if _received and isinstance(fault.exc_value, SystemExit):
        _retry(_received.pop())
    elif not _received:
        sys.__unraisablehook__(fault)


def _retry(number: int) -> None:
    timer = threading.Timer(_RETRY_AFTER_S, _thread.interrupt_main, [signal.Signals(number)])
    timer.daemon = True
    timer.start()

"""Copies of this process. Forking spares them the imports, but only Linux does it safely."""

import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, Pipe
from typing import Any

CAN_FORK = sys.platform == "linux"
_GRACE_S = 1


def usual_workers() -> int:
    """More than two would take more than 1 GB."""
    return min(2, len(os.sched_getaffinity(0))) if CAN_FORK else 1


class Copy:
    """Our end of the pipe to one. What it raises is raised here."""

    def __init__(self, pipe: Connection) -> None:
        self._pipe = pipe

    def send(self, order: object) -> None:
        with suppress(ConnectionError):  # `receive` will say why
            self._pipe.send(order)

    def receive(self) -> Any:
        try:
            answer = self._pipe.recv()
        except (EOFError, ConnectionError):
            raise ChildProcessError("a worker process was ended, perhaps for lack of memory") from None
        if isinstance(answer, Exception):
            raise answer
        return answer


@contextmanager
def forked(serve: Callable[[Connection], None]) -> Iterator[Copy]:
    """The copy ends with the block. If we are killed it ends when it next uses its pipe."""
    ours, theirs = Pipe()
    # A signal has to wait until each of the two is ready to clean up after it.
    blocked = signal.pthread_sigmask(signal.SIG_BLOCK, (signal.SIGINT, signal.SIGTERM, signal.SIGHUP))
    pid = 0
    try:
        if not (pid := os.fork()):
            try:
                signal.signal(signal.SIGTERM, lambda *_: sys.exit())  # so that it removes its own temporary files
                signal.pthread_sigmask(signal.SIG_SETMASK, blocked)
                ours.close()
                serve(theirs)
            except Exception as error:
                theirs.send(error)
            finally:
                os._exit(0)
        signal.pthread_sigmask(signal.SIG_SETMASK, blocked)
        theirs.close()
        yield Copy(ours)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, blocked)
        if pid:
            _end(pid, ours)


def _end(pid: int, pipe: Connection) -> None:
    """Python misses a signal that comes just before a read, so one that does not hang up soon is killed."""
    with pipe, suppress(ProcessLookupError, ChildProcessError):  # a program may have its children reaped for it
        os.kill(pid, signal.SIGTERM)
        with suppress(OSError):
            while pipe.poll(_GRACE_S) and os.read(pipe.fileno(), 1 << 16):
                pass
        os.kill(pid, signal.SIGKILL)
        os.waitpid(pid, 0)

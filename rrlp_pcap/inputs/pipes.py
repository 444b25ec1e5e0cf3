"""Pipes that can be read without waiting, and that Ctrl-C can end as if their writer had closed them."""

import io
import os
import threading
import time
from pathlib import Path
from typing import Any

_MOST_BUFFERED = 32 << 20  # so that the writer need not wait, and drop packets, while a batch is worked on
_PIECE = 1 << 20
_POLL_S = 0.05
# Ctrl-C reaches the capture program too, which then writes the frames that it still holds.
_LAST_FRAMES_WITHIN_S = 0.5

_pipes: list["Pipe"] = []
_interrupted_at: list[float] = []


class Pipe(io.RawIOBase):
    """Reads a file descriptor or a named pipe. A thread does the reading, since Windows cannot poll a pipe."""

    def __init__(self, source: int | str, name: str) -> None:
        self.name = name
        self._source = source
        self._buffer = bytearray()
        self._changed = threading.Condition()
        self._thread: threading.Thread | None = None
        self._error: OSError | None = None
        self.has_data = self.is_used_up = self._is_closed_by_writer = False
        _pipes.append(self)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while (data := self.available(len(buffer), _POLL_S)) is None:
            pass
        buffer[: len(data)] = data
        return len(data)

    def available(self, size: int, timeout_s: float = 0) -> bytes | None:
        """Return up to `size` octets, None if none came in time, or no octets at the end. Raises OSError."""
        if self._thread is None:
            self._thread = threading.Thread(target=self._fill, daemon=True)
            self._thread.start()
        with self._changed:
            if not self._buffer and not self.has_ended:
                self._changed.wait(timeout_s)
            if not self._buffer:
                if self._error:
                    raise self._error
                self.is_used_up = self.has_ended
                return b"" if self.is_used_up else None
            data = bytes(self._buffer[:size])
            del self._buffer[:size]
            self._changed.notify_all()
            return data

    def put_back(self, data: bytes) -> None:
        with self._changed:
            self._buffer[:0] = data
            self.is_used_up = False

    @property
    def has_ended(self) -> bool:
        return self._is_closed_by_writer or any(time.monotonic() > at + _LAST_FRAMES_WITHIN_S for at in _interrupted_at)

    def _fill(self) -> None:
        try:
            descriptor = self._source
            if isinstance(descriptor, str):
                descriptor = os.open(descriptor, os.O_RDONLY | getattr(os, "O_BINARY", 0))
            while (piece := os.read(descriptor, _PIECE)) and not self.has_ended:
                with self._changed:
                    self._buffer += piece
                    self.has_data = True
                    self._changed.notify_all()
                    self._changed.wait_for(lambda: len(self._buffer) < _MOST_BUFFERED)
        except OSError as error:
            self._error = error
        with self._changed:
            self._is_closed_by_writer = True
            self._changed.notify_all()


def end_pipes() -> bool:
    """Make all pipes end shortly, if they are being read and something has arrived. Return whether that was done.

    It takes no lock, so a signal handler may call it.
    """
    if were_interrupted() or all(each.is_used_up for each in _pipes) or not any(each.has_data for each in _pipes):
        return False
    _interrupted_at.append(time.monotonic())
    return True


def were_interrupted() -> bool:
    return bool(_interrupted_at)


def is_descriptor(path: str) -> bool:
    """Whether a path names an open file of this process, and so means nothing to another process."""
    return str(Path(path).absolute()).startswith(("/dev/fd/", "/dev/stdin", "/proc/self/"))


def is_pipe(path: str) -> bool:
    """Whether a path is a named pipe, also in the form that Windows has for them."""
    return path.lower().startswith("\\\\.\\pipe\\") or Path(path).is_fifo()

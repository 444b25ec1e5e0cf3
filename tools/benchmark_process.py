"""What a whole process costs."""

import os
import subprocess
import sys
import time
from collections.abc import Container
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryFile
from threading import Event, Thread
from typing import NamedTuple

_LOOK_EVERY_S = 0.05


class Cost(NamedTuple):
    """Wall time, peak memory, and the number of lines printed."""

    seconds: float
    megabytes: float
    lines: int


def measure(command: list[str], statuses: Container[int] = (0,)) -> Cost:
    ended, sizes = Event(), [0]

    def watch() -> None:
        while not ended.wait(_LOOK_EVERY_S):
            sizes.append(_resident_octets(process.pid))

    with TemporaryFile() as output, TemporaryFile() as errors:
        started = time.perf_counter()
        process = subprocess.Popen(command, stdout=output, stderr=errors)
        Thread(target=watch, daemon=True).start()
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - started, os.waitstatus_to_exitcode(status)
        ended.set()
        output.seek(0)
        errors.seek(0)
        if process.returncode not in statuses:
            sys.exit(
                f"{errors.read().decode(errors='replace')}{' '.join(command)} ended with status {process.returncode}"
            )
        largest = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        return Cost(seconds, max(largest, *sizes) / 1e6, sum(1 for _ in output))


def _resident_octets(pid: int) -> int:
    """Of a process and its workers, with pages that they share counted for each. Only Linux tells."""
    with suppress(OSError):
        pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
        workers = [
            int(each) for path in Path(f"/proc/{pid}/task").glob("*/children") for each in path.read_text().split()
        ]
        return pages * os.sysconf("SC_PAGESIZE") + sum(map(_resident_octets, workers))
    return 0

"""The tables of a capture window by window, on one machine."""

import os
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import accumulate
from pathlib import Path
from tempfile import TemporaryDirectory

import pyarrow as pa

from rrlp_pcap.capture.inputs import Input
from rrlp_pcap.carriers.core.parts import Part
from rrlp_pcap.carriers.core.traffic import Collector
from rrlp_pcap.gnss.broadcast import Broadcast
from rrlp_pcap.reading import Options, Progress, spool_of
from rrlp_pcap.streaming.crew import Crew, crew_of
from rrlp_pcap.streaming.disk import DiskShelf
from rrlp_pcap.streaming.plan import Account, Choice, Plan
from rrlp_pcap.streaming.workshop import Built, Workshop

SPOOL_IN_MEMORY = 40 << 20
PIECES_IN_MEMORY = 80 << 20
_PARTS_KEPT = 4
_SHARE_OF_READING = 0.25


def usual_workers() -> int:
    """More than two would take more than 1 GB."""
    return min(2, len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else 1)


class Stream:
    """Gives, once, the chosen tables of each window by name. Joined, they are the capture's; there is at least one."""

    def __init__(self, plan: Plan, workshop: Workshop, crew: Crew[Workshop, Part], progress: Progress) -> None:
        self._plan = plan
        self._workshop = workshop
        self._crew = crew
        self._progress = progress
        self._built: list[Built] = []

    @property
    def account(self) -> Account:
        """It has the undecodable messages only once all windows are taken."""
        return Account.of(self._plan, self._built)

    def __iter__(self) -> Iterator[dict[str, pa.Table]]:
        parts, windows = self._plan.parts, deque(self._plan.windows)
        shares_pool = self._workshop.needs_pool and len(parts) > 1
        pool = Broadcast.merged(self._crew.map(Workshop.pool)) if shares_pool else None
        # After each part, the place before which no further row can come.
        starts = [windows[-1].end, *(part.earliest for part in parts[:0:-1])]
        needed: list[Built] = []
        for built, settled in zip(self._crew.map(Workshop.build, pool), [*accumulate(starts, min)][::-1], strict=True):
            self._built.append(built)
            needed.append(built)
            while windows and windows[0].end <= settled:
                window = windows.popleft()
                yield window.tables(self._plan.choice, self._built)
                for each in needed:
                    if each.latest < window.end:
                        each.pieces.discard()
                needed = [each for each in needed if each.latest >= window.end]
            self._progress(_SHARE_OF_READING + (1 - _SHARE_OF_READING) * len(self._built) / len(parts))


@contextmanager
def streamed(
    inputs: list[Input],
    options: Options,
    choice: Choice,
    workers: int = 1,
    scratch: Path | None = None,
    progress: Progress = lambda share: None,
) -> Iterator[Stream]:
    """Read the inputs. What does not fit in memory goes to a temporary folder, in `scratch` if that is given."""
    with TemporaryDirectory(prefix="rrlp-pcap-", dir=scratch, ignore_cleanup_errors=True) as folder:
        shelf = DiskShelf(Path(folder), SPOOL_IN_MEMORY)
        spool = spool_of(inputs, options, Collector(shelf), lambda share: progress(_SHARE_OF_READING * share))
        plan = Plan.of(spool, choice, workers)
        flows_kept = plan.parts[_PARTS_KEPT].flows_before if len(plan.parts) > _PARTS_KEPT else plan.flows
        pieces = DiskShelf(Path(folder), PIECES_IN_MEMORY)
        workshop = Workshop(choice.names, options.dialect, options.navigation, pieces, flows_kept)
        with crew_of(workers, workshop, plan.parts) as crew:
            yield Stream(plan, workshop, crew, progress)

"""Building a spool's parts in turn, and giving each window as soon as it is whole."""

from collections import deque
from collections.abc import Generator
from itertools import accumulate

import pyarrow as pa

from rrlp_pcap.carriers.core.shelf import Shelf
from rrlp_pcap.carriers.core.spool import Spool
from rrlp_pcap.gnss.broadcast import Broadcast
from rrlp_pcap.reading import Options
from rrlp_pcap.streaming.choice import Choice
from rrlp_pcap.streaming.crew import crew_of
from rrlp_pcap.streaming.plan import Account, Plan
from rrlp_pcap.streaming.workshop import Built, Workshop

_PARTS_KEPT = 4


class Assembly:
    def __init__(self, spool: Spool, options: Options, choice: Choice, workers: int, shelf: Shelf) -> None:
        self._plan = Plan.of(spool, choice, workers)
        self._workshop = Workshop(choice.names, options.dialect, options.navigation, shelf, _PARTS_KEPT)
        self._workers = workers
        self._built: list[Built] = []

    @property
    def share_done(self) -> float:
        return len(self._built) / len(self._plan.parts)

    def account(self) -> Account:
        return Account.of(self._plan, self._built)

    def windows(self) -> Generator[dict[str, pa.Table], None, None]:
        parts, windows = self._plan.parts, deque(self._plan.windows)
        # After each part, the place before which no further row can come.
        settled = [*accumulate([windows[-1].end, *(part.earliest for part in parts[:0:-1])], min)][::-1]
        needed: list[Built] = []
        with crew_of(self._workers, self._workshop, parts) as crew:
            shares_pool = self._workshop.needs_pool and len(parts) > 1
            pool = Broadcast.merged(crew.map(Workshop.pool)) if shares_pool else None
            for built, place in zip(crew.map(Workshop.build, pool), settled, strict=True):
                self._built.append(built)
                needed.append(built)
                while windows and windows[0].end <= place:
                    window = windows.popleft()
                    yield window.tables(self._plan.choice, self._built)
                    for each in needed:
                        if each.latest < window.end:
                            each.pieces.discard()
                    needed = [each for each in needed if each.latest >= window.end]

"""Counting among more numbers than need be in memory at once."""

from typing import NamedTuple

import numpy as np

from rrlp_pcap.arrays import Ints
from rrlp_pcap.carriers.core.shelf import Shelf, Ticket


class Run(NamedTuple):
    """Sorted numbers on a shelf."""

    lowest: int
    highest: int
    length: int
    numbers: Ticket[Ints]

    @classmethod
    def of(cls, numbers: Ints, shelf: Shelf) -> "Run":
        lowest, highest = numbers[[0, -1]].tolist() if len(numbers) else (0, 0)
        return cls(lowest, highest, len(numbers), shelf.put(numbers, numbers.nbytes))


def count_below(runs: list[Run], bounds: Ints) -> Ints:
    """How many numbers of the runs are less than each bound. Only the runs that the bounds reach into are fetched."""
    if not len(bounds):
        return bounds
    lowest, highest = int(bounds.min()), int(bounds.max())
    count = np.full(len(bounds), sum(run.length for run in runs if run.highest < lowest))
    for run in runs:
        if run.highest >= lowest and run.lowest < highest:
            count += np.searchsorted(run.numbers.get(), bounds)
    return count


def ranks_of(runs: list[Run], own: int) -> Ints:
    """Where each number of one run comes among those of all. Of equal ones, an earlier run's come first."""
    numbers = runs[own].numbers.get()
    return count_below(runs[:own], numbers + 1) + np.arange(len(numbers)) + count_below(runs[own + 1 :], numbers)

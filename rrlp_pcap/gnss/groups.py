"""Statistics and least squares for many small groups of rows at once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rrlp_pcap.arrays import Array, Floats, Ints, Mask, run_starts

_RIDGE = 1e-14  # keeps a group that has too few rows from being singular


@dataclass(frozen=True)
class Groups:
    """Divides rows into `count` groups. `owner` has each row's group, and a group may be empty."""

    owner: Ints
    count: int

    @classmethod
    def runs(cls, keys: Array) -> tuple["Groups", Ints]:
        """Make a group of each run of equal keys. Also give the first row of each."""
        starts = run_starts(keys)
        return cls(np.cumsum(starts) - 1, int(starts.sum())), np.flatnonzero(starts)

    @cached_property
    def sizes(self) -> Ints:
        return np.bincount(self.owner, minlength=self.count)

    def only(self, chosen: Mask) -> tuple["Groups", Ints]:
        """Keep the chosen groups, and number them anew. Also give their rows."""
        rows = np.flatnonzero(chosen[self.owner])
        return Groups((np.cumsum(chosen) - 1)[self.owner[rows]], int(chosen.sum())), rows

    def of_rows(self, rows: Ints | Mask) -> "Groups":
        return Groups(self.owner[rows], self.count)

    def sum(self, values: Floats | Mask) -> Floats:
        return np.bincount(self.owner, values, self.count).astype(float, copy=False)

    def mean(self, values: Floats | Mask) -> Floats:
        return self.sum(values) / np.where(self.sizes, self.sizes, np.nan)

    def min(self, values: Floats) -> Floats:
        """Give each group's least value, ignoring NaN. It is infinite for an empty group."""
        least = np.full(self.count, np.inf)
        np.minimum.at(least, self.owner, np.where(np.isnan(values), np.inf, values))
        return least

    def first(self, marked: Mask) -> Ints:
        """Give each group's first marked row; -1 if it has none."""
        rows, first = np.flatnonzero(marked)[::-1], np.full(self.count, -1)
        first[self.owner[rows]] = rows
        return first

    def median(self, values: Floats) -> Floats:
        """Give each group's median, ignoring NaN. Of two middle values it is the lower."""
        known = np.flatnonzero(~np.isnan(values))
        sizes, ordered = self.of_rows(known).sizes, values[known[np.lexsort((values[known], self.owner[known]))]]
        return np.append(ordered, np.nan)[np.where(sizes, np.cumsum(sizes) - sizes + (sizes - 1) // 2, -1)]

    def centred(self, values: Floats, period: float) -> Floats:
        """Subtract each group's circular mean from values that are known modulo a period, and wrap the result."""
        angle = np.nan_to_num(values) * (2 * np.pi / period)
        known = ~np.isnan(values)
        mean = np.arctan2(self.sum(np.sin(angle) * known), self.sum(np.cos(angle) * known)) * (period / (2 * np.pi))
        return wrapped(values - mean[self.owner], period)


class LeastSquares:
    """A linear model in each group. `design` has an array for each unknown; it and all values are weighted already.

    `prior` is, for each group and unknown, the weight of a belief that it is 0.
    """

    def __init__(self, groups: Groups, design: list[Floats], prior: Floats | float = 0.0) -> None:
        self._groups, self._design = groups, design
        normal = np.empty((groups.count, len(design), len(design)))
        for row, one in enumerate(design):
            for column, other in enumerate(design[: row + 1]):
                normal[:, row, column] = normal[:, column, row] = groups.sum(one * other)
        ridge = _RIDGE * (1e-6 + normal.trace(axis1=1, axis2=2))[:, None] + prior**2
        self.covariance: Floats = np.linalg.inv(normal + ridge[:, None] * np.eye(len(design)))

    def solution(self, values: Floats) -> Floats:
        sums = np.column_stack([self._groups.sum(each * values) for each in self._design])
        return np.einsum("nij,nj->ni", self.covariance, sums)

    def residuals(self, values: Floats) -> Floats:
        unknowns = self.solution(values).T
        return values - sum(
            each * unknown[self._groups.owner] for each, unknown in zip(self._design, unknowns, strict=True)
        )

    def redundancy(self) -> Floats:
        """The share of an error in each row that shows in its own residual."""
        rows = np.column_stack(self._design)
        return 1 - np.einsum("ni,ni->n", rows, np.einsum("nij,nj->ni", self.covariance[self._groups.owner], rows))


def wrapped(values: Floats, period: float) -> Floats:
    """Wrap values into half a period either side of 0."""
    return values - period * np.round(values / period)

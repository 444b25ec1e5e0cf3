"""Queries on Polars frames, which skip every step that comes after an empty result.

Most rules find nothing in most captures, and a Polars call costs as much on no rows as on a few thousand. So a query
runs only when its rows are needed, and stops at the first step that leaves none. No rule has to test for that itself.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import wraps
from itertools import chain
from typing import Any, TypeVar

import polars as pl

from rrlp_pcap.tables.frames import grouped, join, rows

Source = TypeVar("Source")
Result = TypeVar("Result")


class Query:
    """Rows that are computed once, when they are first needed. Iterating gives them as named tuples.

    Every step but `sort` keeps the order of the rows. A step that is not described works as it does in Polars.
    """

    def __init__(self, compute: Callable[[], pl.DataFrame], may_have_rows: Callable[[], object] = lambda: True) -> None:
        self._compute, self._may_have_rows = compute, may_have_rows
        self._frame: pl.DataFrame | None = None

    @classmethod
    def of(cls, frame: pl.DataFrame) -> "Query":
        return cls(lambda: frame)

    @classmethod
    def concat(cls, queries: Iterable["Query"]) -> "Query":
        """Append the rows of queries that have the same columns."""
        parts = list(queries)
        return cls(
            lambda: pl.concat([each.frame for each in list(filter(None, parts)) or parts], how="diagonal_relaxed"),
            lambda: any(parts),
        )

    @property
    def frame(self) -> pl.DataFrame:
        """The result. It has its columns even if it has no rows, so this runs every step."""
        if self._frame is None:
            self._frame = self._compute()
            del self._compute, self._may_have_rows  # which frees the results of the earlier steps
        return self._frame

    def __bool__(self) -> bool:
        return (self._frame is not None or bool(self._may_have_rows())) and len(self.frame) > 0

    def __iter__(self) -> Iterator[Any]:
        return rows(self.frame) if self else iter(())

    def values(self, column: str) -> list[Any]:
        """List one column."""
        return self.frame[column].to_list() if self else []

    def pipe(self, step: Callable[[pl.DataFrame], pl.DataFrame]) -> "Query":
        """Add any step that gives no rows when it gets none."""
        return Query(lambda: step(self.frame), self.__bool__)

    def given(self, other: "Query") -> "Query":
        """Keep all the rows if `other` has any, and otherwise none. This query is then not even run."""
        return Query(lambda: self.frame if other else self.frame.clear(), lambda: other and self)

    def filter(self, *conditions: str | pl.Expr, **values: object) -> "Query":
        """Keep the rows that have these values and meet these conditions, which are tested until no row is left.

        The value None matches null.
        """

        def chosen(frame: pl.DataFrame) -> pl.DataFrame:
            equal = (frame[name].is_null() if value is None else frame[name] == value for name, value in values.items())
            true = (frame[each] if isinstance(each, str) else frame.select(each).to_series() for each in conditions)
            return _where(frame, chain(equal, true))

        return self.pipe(chosen)

    def drop_nulls(self, *columns: str) -> "Query":
        def known(frame: pl.DataFrame) -> pl.DataFrame:
            incomplete = [name for name in columns or frame.columns if frame[name].has_nulls()]
            if any(frame[name].null_count() == len(frame) for name in incomplete):
                return frame.clear()
            return frame.drop_nulls(incomplete) if incomplete else frame

        return self.pipe(known)

    def select(self, *columns: str, **named: Any) -> "Query":
        return self.pipe(lambda frame: frame.select(*columns, **named) if named else frame[:, columns])

    def with_columns(self, *columns: pl.Expr, **named: Any) -> "Query":
        return self.pipe(lambda frame: frame.with_columns(*columns, **named))

    def rename(self, **old_by_new: str) -> "Query":
        """Rename columns, each given as `new="old"`."""
        return self.pipe(lambda frame: frame.rename({old: new for new, old in old_by_new.items()}))

    def explode(self, *columns: str) -> "Query":
        return self.pipe(lambda frame: frame.explode(*columns))

    def sort(self, *by: str) -> "Query":
        return self.pipe(lambda frame: frame.sort(by, maintain_order=True))

    def first_per(self, *key: str) -> "Query":
        """Keep the first row with each key."""
        return self.pipe(lambda frame: frame.unique(key, keep="first", maintain_order=True))

    def last_per(self, *key: str) -> "Query":
        """Keep the last row with each key."""
        return self.pipe(lambda frame: frame.unique(key, keep="last", maintain_order=True))

    def duplicated(self, *key: str) -> "Query":
        """Keep the rows that share their key with another."""
        return self.pipe(lambda frame: _where(frame, [frame[:, key].is_duplicated()]))

    def grouped(self, by: str | Sequence[str], *columns: str | pl.Expr, **named: pl.Expr) -> "Query":
        """Aggregate each group to one row. A column that is given by name has the group's first value."""
        return self.pipe(lambda frame: grouped(frame, by, *columns, **named))

    def join(self, other: "Query", *on: str, suffix: str = "_right") -> "Query":
        return Query(lambda: join(self.frame, other.frame, on, suffix=suffix), lambda: self and other)

    def left_join(self, other: "Query", *on: str, suffix: str = "_right") -> "Query":
        return self.pipe(lambda frame: join(frame, other.frame, on, "left", suffix=suffix))

    def join_asof(self, other: "Query", **options: Any) -> "Query":
        return self.pipe(lambda frame: frame.join_asof(other.frame, check_sortedness=False, **options))

    def matching(self, other: "Query", *on: str) -> "Query":
        """Keep the rows whose key a row of `other` has too. Here and in the next two methods, null matches null."""
        return Query(lambda: _where(self.frame, [other._has(self.frame, on)]), lambda: self and other)

    def without(self, other: "Query", *on: str) -> "Query":
        """Drop the rows whose key a row of `other` has too."""
        return self.pipe(lambda frame: _where(frame, [~other._has(frame, on)]) if other else frame)

    def with_matches(self, *on: str, **others: "Query") -> "Query":
        """Add a column for each of the `others`, which says whether it has a row with the same key."""
        return self.pipe(lambda frame: frame.hstack([it._has(frame, on).alias(name) for name, it in others.items()]))

    def _has(self, frame: pl.DataFrame, key: Sequence[str]) -> pl.Series:
        if not self:
            return pl.Series([False]).new_from_index(0, len(frame))
        wanted, present = (pl.lit(_keys(each, key)) for each in (frame, self.frame))
        return frame.select(wanted.is_in(present.implode(), nulls_equal=True)).to_series()


def shared(make: Callable[[Source], Result]) -> Callable[[Source], Result]:
    """Keep a function's result on its argument, so that all the rules that call the function share it."""
    name = f"{make.__module__}.{make.__name__}"

    @wraps(make)
    def kept(source: Source) -> Result:
        if name not in vars(source):
            vars(source)[name] = make(source)
        result: Result = vars(source)[name]
        return result

    return kept


def wrapped(values: pl.Expr, period: float) -> pl.Expr:
    """Bring each value to within half a period of 0."""
    return (values + period / 2) % period - period / 2


def _keys(frame: pl.DataFrame, columns: Sequence[str]) -> pl.Series:
    return frame[columns[0]] if len(columns) == 1 else frame[:, columns].to_struct()


def _where(frame: pl.DataFrame, masks: Iterable[pl.Series]) -> pl.DataFrame:
    """Keep the rows for which every mask is true. Polars has to copy rows only if that is some and not all."""
    keep = None
    for mask in masks:
        keep = mask if keep is None else keep & mask
        if not keep.any():
            return frame.clear()
    return frame if keep is None or keep.sum() == len(frame) else frame.filter(keep)

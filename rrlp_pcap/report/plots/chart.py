"""Describes a chart as data, which `axes.py` draws with matplotlib and `html/svg.py` writes for the report.

A plot is a function that gives a Chart, or a sentence on the data that it lacks.
"""

from collections.abc import Callable, Iterable, Sequence
from enum import Enum, auto
from math import floor, log10
from typing import Literal, NamedTuple

import numpy as np

from rrlp_pcap.arrays import Floats
from rrlp_pcap.report.palette import INK

SMALL_PT, LABEL_PT = 8, 9
CARD_IN = (4.2, 3.1)
WIDE_IN = 11.0
INSET_GAP_IN, INSET_IN = 0.4, 0.95
ROUND_STEPS = (1, 2, 5, 10)


class Text(NamedTuple):
    x: float
    y: float
    text: str
    colour: str = INK
    align: Literal["left", "center", "right"] = "left"
    size_pt: float = SMALL_PT


class Points(NamedTuple):
    """A marker, named as in matplotlib, at each row of `xy`. It is filled in its colour unless it has a `face`."""

    xy: Floats
    marker: str
    colour: str
    label: str
    size_pt: float = 5.5
    face: str | None = None
    edge_pt: float = 1


class Bars(NamedTuple):
    """Rectangles, each a row of its least x, its least y, its width and its height."""

    boxes: Floats
    colour: str
    label: str
    opacity: float = 1
    edge_pt: float = 0


class Lines(NamedTuple):
    """Straight lines, each a row of the x and y of its start and of its end."""

    ends: Floats
    colour: str


class Outline(NamedTuple):
    """A shape that is bounded by one or more rings of points. `dashes` are named as in matplotlib."""

    rings: list[Floats]
    colour: str
    dashes: str = "-"
    fill_opacity: float = 0
    width_pt: float = 1


Mark = Text | Points | Bars | Lines | Outline


class Axis(NamedTuple):
    """An axis has `names` at 0, 1, 2 and so on, or else round numbers that divide it into at most `steps` parts."""

    label: str
    limits: tuple[float, float]
    names: Sequence[str] = ()
    steps: int = 9
    is_whole: bool = False  # whether only whole numbers make sense
    has_grid: bool = False
    is_turned: bool = False  # whether the names are written upwards
    size_pt: float = SMALL_PT


class Layout(Enum):
    GRAPH = auto()  # has its legend below
    MAP = auto()  # widens one axis so that both have the same scale, and has its legend beside it
    DOME = auto()  # is a square without axes, with its legend beside it


class Chart(NamedTuple):
    """`marks` are listed from front to back, which is also their order in the legend.

    `captions` gives the texts whose layout depends on the chart's width in points. An `inset` is a small map that
    stands to the right.
    """

    title: str
    marks: Sequence[Mark]
    x: Axis
    y: Axis
    size_in: tuple[float, float] = CARD_IN
    layout: Layout = Layout.GRAPH
    legend_columns: int = 3
    footnote: str = ""
    captions: Callable[[float], Iterable[Text]] = lambda width_pt: ()
    inset: "Chart | None" = None


def columns(*values: Floats | Sequence[float] | float) -> Floats:
    """Stack values as the columns of a mark's rows. A single number is repeated."""
    return np.column_stack(np.broadcast_arrays(*values)).astype(float)


def round_steps(span: float, most: int) -> list[float]:
    """List round numbers, from the smallest that divides a span into at `most` so many parts, downwards."""
    power = floor(log10(span / most))
    steps = [factor * 10.0**exponent for exponent in (power - 1, power) for factor in ROUND_STEPS]
    first = next(step for step in steps if step * most >= span * (1 - 1e-9))
    return sorted({step for step in steps if step <= first}, reverse=True)

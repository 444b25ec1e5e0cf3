"""Converts the fields on the wire to physical values. Each conversion is data, and works on arrays."""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from rrlp_pcap.arrays import Array, Floats, Texts, objects, per_distinct, pick, repeated

SEMICIRCLE_RAD = 3.1415926535898  # the value of pi that IS-GPS-200 prescribes
INFINITE = float("inf")


class Reads(Enum):
    """The aspect of a field that a conversion takes as its input."""

    NUMBER = auto()
    TEXT = auto()
    PRESENCE = auto()
    LIST_INDEX = auto()
    ALL_NUMBERS = auto()  # all the numbers in a list, as a tuple


@dataclass(frozen=True)
class Linear:
    """`offset` + N × `step`, with N taken modulo `modulus`. A number outside `valid` has no value."""

    step: float = 1
    offset: float = 0
    valid: range | None = None
    modulus: int | None = None
    reads = Reads.NUMBER

    def __call__(self, raw: Floats) -> Array:
        if self.valid:
            raw = np.where((raw < self.valid[0]) | (raw > self.valid[-1]), np.nan, raw)
        raw = raw % self.modulus if self.modulus else raw
        return raw * self.step + self.offset

    def __str__(self) -> str:
        number = f"(N mod {self.modulus})" if self.modulus else "N"
        scaled = number if self.step == 1 else f"{number} × {_number(self.step)}"
        formula = f"{_number(self.offset)} + {scaled}" if self.offset else scaled
        return f"{formula}, for N from {self.valid[0]} to {self.valid[-1]}" if self.valid else formula


@dataclass(frozen=True)
class Root:
    """The square root of a linear function."""

    square: Linear
    reads = Reads.NUMBER

    def __call__(self, raw: Floats) -> Array:
        return np.sqrt(self.square(raw))

    def __str__(self) -> str:
        return f"√({self.square})"


@dataclass(frozen=True)
class Geometric:
    """`scale` × (`base`^N − `less`)."""

    scale: float
    base: float
    less: float = 0
    reads = Reads.NUMBER

    def __call__(self, raw: Floats) -> Array:
        return self.scale * (self.base**raw - self.less)

    def __str__(self) -> str:
        power = f"({self.base:g}^N − {self.less:g})" if self.less else f"{self.base:g}^N"
        return power if self.scale == 1 else f"{_number(self.scale)} × {power}"


@dataclass(frozen=True)
class Lookup:
    """A table of numbers or names that starts at N = `first`. An N outside the table has no value."""

    values: tuple[float, ...] | tuple[str | None, ...]
    first: int = 0
    reads = Reads.NUMBER

    def __call__(self, raw: Floats) -> Array:
        is_text = any(isinstance(value, str) for value in self.values)
        table, index = objects(self.values) if is_text else np.array(self.values, float), raw - self.first
        return pick(table, np.where((index >= 0) & (index < len(table)), index, -1).astype(np.int64))

    def __str__(self) -> str:
        start = f"from N = {self.first}: " if self.first else ""
        return start + _listed(list(map(_shown, self.values)))


@dataclass(frozen=True)
class Bits:
    """The names of the bits that are set, first bit first, comma-separated.

    With a `width` the field is a number, and the bits are those of N + `offset`. A bit with an empty name is ignored.
    """

    names: tuple[str, ...]
    width: int = 0
    offset: int = 0

    @property
    def reads(self) -> Reads:
        return Reads.NUMBER if self.width else Reads.TEXT

    def __call__(self, raw: Array) -> Array:
        if not self.width:
            return per_distinct(raw, lambda bits: bits and self._named(bits))
        numbers, which = np.unique(np.nan_to_num(raw + self.offset).astype(np.int64), return_inverse=True)
        return objects(self._named(f"{number:0{self.width}b}") for number in numbers.tolist())[which]

    def _named(self, bits: str) -> str | None:
        indices = (index for index, bit in enumerate(bits) if bit == "1")
        names = (self.names[index] if index < len(self.names) else f"bit {index}" for index in indices)
        return ",".join(filter(None, dict.fromkeys(names))) or None

    def __str__(self) -> str:
        return "bits " + _listed([name or "-" for name in self.names])


@dataclass(frozen=True)
class Name:
    """An ENUMERATED's item, a CHOICE's alternative, a BIT STRING's bits, an identifier, or octets in hex."""

    reads = Reads.TEXT

    def __call__(self, raw: Texts) -> Array:
        return raw

    def __str__(self) -> str:
        return "as text"


@dataclass(frozen=True)
class Constant:
    """A value that the mere presence of a field implies."""

    value: float | str | None
    reads = Reads.PRESENCE

    def __call__(self, raw: Array) -> Array:
        return repeated(float(self.value) if isinstance(self.value, int) else self.value, len(raw))

    def __str__(self) -> str:
        return f"{_shown(self.value)} if present"


@dataclass(frozen=True)
class ListIndex:
    """An element's index in its list, counted from `first`."""

    first: int = 1
    reads = Reads.LIST_INDEX

    def __call__(self, raw: Floats) -> Array:
        return raw + self.first

    def __str__(self) -> str:
        return f"its index in the list, from {self.first}"


@dataclass(frozen=True)
class Joined:
    """All the numbers in a list, or their `names`, as one text."""

    separator: str = ","
    names: tuple[str, ...] = ()
    reads = Reads.ALL_NUMBERS

    def __call__(self, raw: Texts) -> Array:
        name = self.names.__getitem__ if self.names else str
        return objects(numbers and self.separator.join(map(name, numbers)) for numbers in raw)

    def __str__(self) -> str:
        return "all of them, joined"


Plain = Linear | Root | Geometric | Lookup | Bits | Name | Constant | ListIndex | Joined


class BySystem:
    """A conversion for each satellite system that has its own, and one for the `others` and for unknown ones."""

    def __init__(self, others: Plain, **own: Plain) -> None:
        self.others = others
        self.own = own
        self.reads = others.reads

    def of(self, system: str | None) -> Plain:
        return self.own.get(system or "", self.others)

    def __call__(self, raw: Array, system: Texts) -> Array:
        values = np.array(self.others(raw))
        for name in self.own.keys() & set(system.tolist()):
            values[system == name] = self.own[name](raw[system == name])
        return values

    def __str__(self) -> str:
        return " / ".join([*(f"{name}: {conversion}" for name, conversion in self.own.items()), f"else {self.others}"])


Conversion = Plain | BySystem

AS_SENT = Linear()
YES, NO = Constant(1), Constant(0)


def power(exponent: int) -> Linear:
    return Linear(2.0**exponent)


def semicircles(exponent: int, offset: float = 0) -> Linear:
    """Convert steps of 2^exponent semicircles to radians."""
    return Linear(2.0**exponent * SEMICIRCLE_RAD, offset * SEMICIRCLE_RAD)


def _listed(items: list[str]) -> str:
    return ", ".join(items if len(items) <= 16 else [*items[:3], "…", items[-1]])


def _shown(value: float | str | None) -> str:
    return value if isinstance(value, str) else "none" if value is None or np.isnan(value) else f"{value:g}"


def _number(value: float) -> str:
    for factor, suffix in ((1, ""), (SEMICIRCLE_RAD, " π")):
        mantissa, exponent = np.frexp(value / factor)
        if mantissa == 0.5 and (exponent < 0 or suffix):
            return f"2^{exponent - 1}{suffix}"
    return f"{value:.10g}"

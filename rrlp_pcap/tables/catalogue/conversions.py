"""From the numbers on the wire to physical values. Each conversion is data, and works on arrays."""

from dataclasses import dataclass

import numpy as np

from rrlp_pcap.arrays import Array, Floats, objects, pick
from rrlp_pcap.gnss.satellites import satellite_names

SEMICIRCLE_RAD = 3.1415926535898  # the value of pi that IS-GPS-200 prescribes


@dataclass(frozen=True)
class Linear:
    """`offset` + N × `step`. A number above `highest` is invalid, and has no value."""

    step: float = 1
    offset: float = 0
    highest: float = np.inf

    def __call__(self, raw: Floats) -> Array:
        return np.where(raw > self.highest, np.nan, self.offset + raw * self.step)

    def __str__(self) -> str:
        scaled = "N" if self.step == 1 else f"N × {_number(self.step)}"
        formula = f"{_number(self.offset)} + {scaled}" if self.offset else scaled
        return formula if self.highest == np.inf else f"{formula}, up to N = {self.highest:.0f}"


@dataclass(frozen=True)
class Geometric:
    """`scale` × (`base`^N − `less`)."""

    scale: float
    base: float
    less: float = 0

    def __call__(self, raw: Floats) -> Array:
        return self.scale * (self.base**raw - self.less)

    def __str__(self) -> str:
        power = f"({self.base:g}^N − {self.less:g})" if self.less else f"{self.base:g}^N"
        return power if self.scale == 1 else f"{self.scale:g} × {power}"


@dataclass(frozen=True)
class Lookup:
    """The Nth of some numbers or names. Past the last there is no value."""

    values: tuple[float, ...] | tuple[str, ...]

    def __call__(self, raw: Floats) -> Array:
        table = objects(self.values) if isinstance(self.values[0], str) else np.array(self.values, float)
        return pick(table, np.where(raw < len(table), raw, -1).astype(np.int64))

    def __str__(self) -> str:
        shown = [value if isinstance(value, str) else f"{value:g}" for value in self.values]
        return ", ".join(shown if len(shown) <= 16 else [*shown[:3], "…", shown[-1]])


@dataclass(frozen=True)
class Name:
    """The ASN.1 name of an ENUMERATED's item, or of a CHOICE's alternative."""

    def __str__(self) -> str:
        return "its ASN.1 name"


Conversion = Linear | Geometric | Lookup | Name

AS_SENT = Linear()
GPS_SATELLITE = Lookup(tuple(satellite_names("gps")))


def power(exponent: int) -> Linear:
    return Linear(2.0**exponent)


def semicircles(exponent: int, offset: float = 0) -> Linear:
    """Steps of 2^exponent semicircles, to radians."""
    return Linear(2.0**exponent * SEMICIRCLE_RAD, offset * SEMICIRCLE_RAD)


def _number(value: float) -> str:
    for factor, suffix in ((1, ""), (SEMICIRCLE_RAD, " π")):
        mantissa, exponent = np.frexp(value / factor)
        if mantissa == 0.5 and (exponent < 0 or suffix):
            return f"2^{exponent - 1}{suffix}"
    return f"{value:.10g}"

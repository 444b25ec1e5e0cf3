"""Rounds a physical value to the digits that its field's step justifies. Only text for people is rounded."""

import math
from collections.abc import Callable
from functools import cache, partial

from rrlp_pcap.tables.catalogue.conversions import BySystem, Conversion, Geometric, Linear, Root
from rrlp_pcap.tables.catalogue.model import Column

Rounding = Callable[[float], float]

_OF_A_LOGARITHMIC_SCALE = 3  # significant digits; the finest such scale has steps of 2.5 %
_UNCERTAINTIES = ("semi_major_m", "semi_minor_m", "height_uncertainty_m", "arc_width_m", "std_m")
# The decimals of a column that is computed, by the end of its name. The first match counts.
_DECIMALS = {
    "lat_deg": 6,  # TS 23.032 has steps of 0.00001°
    "lon_deg": 6,
    "crs_m": 5,  # steps of 2^-5 m
    "crc_m": 5,
    "coefficient_m": 5,
    "latency_s": 3,
    "tow_s": 3,
    "time_offset_s": 3,
    "_deg": 1,
    "_hz": 1,
    "_chips": 2,
    "_m_s": 2,
    "_m": 2,
    "dop": 2,
}


def rounding_of(column: Column) -> Rounding:
    """Choose how to round a column. One that is read from several fields keeps the digits of the finest."""
    if column.wire:
        return partial(_finest, [each for wire in column.wire for each in _roundings(wire.conversion)])
    if column.name.endswith(_UNCERTAINTIES):
        return _significant
    decimals = next((count for ending, count in _DECIMALS.items() if column.name.endswith(ending)), None)
    return float if decimals is None else partial(round, ndigits=decimals)


def rounded(value: float, conversion: Conversion) -> float:
    """Round a value that this conversion gave."""
    return _finest(_roundings(conversion), value)


def _finest(roundings: list[Rounding], value: float) -> float:
    return min((each(value) for each in roundings), key=lambda result: abs(result - value))


def _roundings(conversion: Conversion) -> list[Rounding]:
    if isinstance(conversion, BySystem):
        return [each for own in (conversion.others, *conversion.own.values()) for each in _roundings(own)]
    if isinstance(conversion, Linear):
        return [partial(round, ndigits=max(_decimals(conversion.step), _exact_decimals(conversion.offset) or 0))]
    return [_significant if isinstance(conversion, Geometric | Root) else partial(_significant, digits=4)]


def _decimals(step: float) -> int:
    """Count the decimals of a short step such as 0.25. Any other gets one more than is needed to tell steps apart."""
    exact = _exact_decimals(step)
    return max(math.ceil(-math.log10(abs(step))) + 1, 0) if exact is None else exact


@cache
def _exact_decimals(number: float) -> int | None:
    """Count a number's decimals. Return None if it has more than four significant digits."""
    if not math.isclose(float(short := f"{number:.3e}"), number, rel_tol=1e-12):
        return None
    mantissa, exponent = short.split("e")
    return max(len(mantissa.rstrip("0").partition(".")[2]) - int(exponent), 0)


def _significant(value: float, digits: int = _OF_A_LOGARITHMIC_SCALE) -> float:
    """Round to significant digits, but keep all the digits before the point."""
    return round(value, 0) if abs(value) >= 10**digits else float(f"{value:.{digits}g}")

"""Which of a satellite's signals are marked unhealthy, as a sum of bits. It is the term `unhealthy` of an orbit."""

import numpy as np

from rrlp_pcap.arrays import Floats, Ints, Mask, Texts, per_distinct

L1, L1C, L2, L5, E5B, OTHER = (1 << bit for bit in range(6))
EVERYTHING = 63

_OF_SIGNAL = {
    **dict.fromkeys(("L1", "L1 C/A", "E1", "E1-B", "G1", "B1I"), L1),
    **dict.fromkeys(("L2", "L2C", "G2"), L2),
    **dict.fromkeys(("L5", "E5a"), L5),
    **dict.fromkeys(("E5b", "B2I", "G3"), E5B),
    **dict.fromkeys(("E6", "B3I", "LEX", "L6", "corrections", "integrity"), OTHER),
    "L1C": L1C,
    "E5a+E5b": L5 | E5B,
    "signals": L1 | L2,  # GPS's code for a fault of some signal component, which leaves the navigation data valid
}


def of_flags(flagged: Texts) -> Floats:
    """Give the bits for a table's column `flagged`. A flag that names no signal is about the whole satellite."""

    def bits(names: str | None) -> int:
        each = [_OF_SIGNAL.get(name.removesuffix(" data"), EVERYTHING) for name in names.split(",")] if names else [0]
        return int(np.bitwise_or.reduce(each))

    return per_distinct(flagged, bits, float)


def of_rinex(system: str, health: Floats) -> Floats:
    """Give the bits for the health field of a navigation record (RINEX 3.04, Tables A6 to A16)."""
    meanings = {
        "gps": {0x20: EVERYTHING, 0x1F: L1 | L2},
        "galileo": {0x007: L1, 0x038: L5, 0x1C0: E5B},
        "qzss": {0x20: L1, 0x10: L1, 0x08: L2, 0x04: L5, 0x02: L1C},
    }.get(system, {-1: EVERYTHING})
    field = np.clip(health, 0, 1 << 30).astype(np.int64)
    return np.bitwise_or.reduce([(field & mask != 0) * bits for mask, bits in meanings.items()]).astype(float)


def signal_bits(signal: Texts) -> Ints:
    return per_distinct(signal, lambda name: _OF_SIGNAL.get(name, OTHER), np.int64)


def forbids(unhealthy: Floats, signal: Ints | int) -> Mask:
    """Whether a signal, given by its bits, must not be used."""
    return np.nan_to_num(unhealthy).astype(np.int64) & signal != 0


def is_out_of_service(unhealthy: Floats) -> Mask:
    """Whether nothing can be expected of the orbit: the whole satellite is marked, or L1 and two further bands are."""
    bits = np.nan_to_num(unhealthy).astype(np.int64)
    return (bits & L1 != 0) & (bits & L5 != 0) & (bits & (L2 | E5B) != 0)

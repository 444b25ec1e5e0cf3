"""Satellite names, in the style of RINEX, and the signals of each system."""

from functools import cache

import numpy as np

from rrlp_pcap.arrays import Floats, Ints, Mask, Texts, objects, per_distinct

# System: its letter, and the RINEX number of its first satellite. SBAS PRN 120 is S20; QZSS PRN 193 is J01.
_NUMBERING = {
    "gps": ("G", 1),
    "galileo": ("E", 1),
    "sbas": ("S", 20),
    "qzss": ("J", 1),
    "glonass": ("R", 1),
    "beidou": ("C", 1),
}
SYSTEMS = tuple(_NUMBERING)
_CODES_PER_SYSTEM = 128
CODES = len(SYSTEMS) * _CODES_PER_SYSTEM
BEIDOU_GEOSTATIONARY = (*range(5), *range(58, 63))  # C01 to C05, and C59 to C63
QZSS_GEOSTATIONARY = (6, 7, 8)  # J07 to J09, which are PRN 199 to 201
LIGHT_M_S = 299_792_458.0
CHIPS_PER_MS = 1023  # of GPS L1 C/A

# Each system's signals with their carriers in MHz, in the order of TS 44.031, Table A.59. For GLONASS that is the
# carrier of channel 0.
SIGNALS = {
    "galileo": {"E1": 1575.42, "E5a": 1176.45, "E5b": 1207.14, "E6": 1278.75, "E5a+E5b": 1191.795},
    "sbas": {"L1": 1575.42},
    "gps": {"L1C": 1575.42, "L2C": 1227.6, "L5": 1176.45},
    "qzss": {"L1 C/A": 1575.42, "L1C": 1575.42, "L2C": 1227.6, "L5": 1176.45},
    "glonass": {"G1": 1602.0, "G2": 1246.0, "G3": 1202.025},
    "beidou": {"B1I": 1561.098},
}
_WAVELENGTHS_M = {name: LIGHT_M_S / (mhz * 1e6) for signals in SIGNALS.values() for name, mhz in signals.items()}
L1_WAVELENGTH_M = _WAVELENGTHS_M["L1 C/A"]


def wavelength_m(signal: Texts) -> Floats:
    """Give each signal's wavelength; NaN for a signal that has no name."""
    return per_distinct(signal, lambda name: _WAVELENGTHS_M.get(name, np.nan), float)


def masked_satellites(mask: str) -> list[int]:
    """The indices of the satellites in a mask of 0s and 1s whose last bit is for the first satellite."""
    return [index for index, bit in enumerate(reversed(mask)) if bit == "1"]


@cache
def satellite_names(system: str | None) -> Texts:
    """The names of a system's first 64 satellites, by their index from 0. An unknown system's letter is `?`."""
    letter, first = _NUMBERING[system] if system else ("?", 0)
    return objects(f"{letter}{first + index:02}" for index in range(64))


def satellite_codes(sats: Texts) -> Ints:
    """Turn names into numbers, such that consecutive satellites have consecutive ones. An unknown name gives -1."""
    codes = _codes()
    return per_distinct(sats, lambda name: codes.get(name, -1), np.int64)


def satellite_names_of(codes: Ints) -> Texts:
    names = np.full(CODES, None)
    names[list(_codes().values())] = list(_codes())
    return names[codes]


def system_indices(codes: Ints) -> Ints:
    """Give the index in SYSTEMS of each satellite's system."""
    return codes // _CODES_PER_SYSTEM


def is_of(codes: Ints, system: str) -> Mask:
    return system_indices(codes) == SYSTEMS.index(system)


def is_beidou_geostationary(codes: Ints) -> Mask:
    is_beidou = is_of(codes, "beidou")
    return is_beidou & np.isin(codes % _CODES_PER_SYSTEM, BEIDOU_GEOSTATIONARY) if is_beidou.any() else is_beidou


@cache
def _codes() -> dict[str, int]:
    names = (enumerate(satellite_names(system), index * _CODES_PER_SYSTEM) for index, system in enumerate(SYSTEMS))
    return {name: code for pairs in names for code, name in pairs}

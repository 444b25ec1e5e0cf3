"""Satellite names, in the style of RINEX."""

from functools import cache

from rrlp_pcap.arrays import Texts, objects

# System: its letter, and the RINEX number of its first satellite. SBAS PRN 120 is S20; QZSS PRN 193 is J01.
_NUMBERING = {
    "gps": ("G", 1),
    "galileo": ("E", 1),
    "sbas": ("S", 20),
    "qzss": ("J", 1),
    "glonass": ("R", 1),
    "beidou": ("C", 1),
}


@cache
def satellite_names(system: str) -> Texts:
    """The names of a system's first 64 satellites, by their index from 0."""
    letter, first = _NUMBERING[system]
    return objects(f"{letter}{first + index:02}" for index in range(64))

"""The GPS assistance that a handset asks for (TS 49.031, Requested GPS Assistance Data)."""

from collections.abc import Iterator
from itertools import islice
from operator import length_hint

import numpy as np

from rrlp_pcap.arrays import Octets, Texts, objects

# Bits A to K, from the least significant bit of the first octet, each under the name of its table.
ELEMENTS = (
    "almanac",
    "utc_model",
    "ionosphere",
    "ephemeris",
    "corrections",
    "reference_location",
    "reference_time",
    "acquisition",
    "integrity",
    "ephemeris_extension",
    "ephemeris_extension_check",
)
_HOUR_S = 3600

Details = dict[str, float | str | None]


def requested_elements(octets: Octets) -> Texts:
    """Return the elements that each request names, comma-separated, or None. A request is a row of 2 or more octets."""
    bitmaps, which = np.unique(octets[:, 0] | octets[:, 1].astype(np.int64) << 8, return_inverse=True)
    return objects(",".join(_named(bitmap)) or None for bitmap in bitmaps.tolist())[which]


def decode_request(octets: bytes) -> Details:
    """Decode one request into the columns of `assistance_requests`."""
    elements, rest = _named(int.from_bytes(octets[:2], "little")), iter(octets[2:])
    details: Details = {"requested": ",".join(elements) or None}
    for index, element in enumerate(filter(elements.__contains__, _DETAIL_READERS)):
        # Bits D, J and K may all be set with only the details of D (TS 44.031, A.8.2.3).
        if index and not length_hint(rest):
            break
        try:
            details |= _DETAIL_READERS[element](rest)
        except ValueError:
            return details | {"problem": f"the octets end before the details of {element}"}
    return details


def _named(bitmap: int) -> list[str]:
    return [name for bit, name in enumerate(ELEMENTS) if bitmap >> bit & 1]


def _held_ephemerides(rest: Iterator[int]) -> Details:
    week_high, week_low, toe_h, count_and_limit = islice(rest, 4)
    held = [tuple(islice(rest, 2)) for _ in range(count_and_limit >> 4)]
    return {
        "week_mod_1024": week_high >> 6 << 8 | week_low,
        "toe_s": toe_h * _HOUR_S,
        "age_limit_s": (count_and_limit & 0x0F) * _HOUR_S,
        "held_sats": ",".join(f"G{(satellite & 0x3F) + 1:02}" for satellite, _ in held) or None,
        "held_iodes": ",".join(str(iode) for _, iode in held) or None,
    }


def _extension(rest: Iterator[int]) -> Details:
    (validity,) = islice(rest, 1)
    return {"extension_s": validity * 4 * _HOUR_S}


def _extension_check(rest: Iterator[int]) -> Details:
    weeks, begin_h, end_h = islice(rest, 3)
    return {
        "check_begin_week_mod_16": weeks >> 4,
        "check_begin_tow_s": begin_h * _HOUR_S,
        "check_end_week_mod_16": weeks & 0x0F,
        "check_end_tow_s": end_h * _HOUR_S,
    }


# In wire order. A reader raises ValueError if the octets end too soon.
_DETAIL_READERS = {
    "ephemeris": _held_ephemerides,
    "ephemeris_extension": _extension,
    "ephemeris_extension_check": _extension_check,
}

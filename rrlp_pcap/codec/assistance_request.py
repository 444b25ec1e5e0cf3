"""The GPS assistance that a handset asks for (TS 49.031, Requested GPS Assistance Data)."""

import numpy as np

from rrlp_pcap.arrays import Octets, Texts, objects

# Bits A to K, from the least significant bit of the first octet, under the names of our tables.
_ELEMENTS = (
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


def requested_elements(octets: Octets) -> Texts:
    """For each request, a row of at least two octets, the elements named, comma-separated; None if none."""
    bitmaps, which = np.unique(octets[:, 0] | octets[:, 1].astype(np.int64) << 8, return_inverse=True)
    return objects(
        ",".join(name for bit, name in enumerate(_ELEMENTS) if bitmap >> bit & 1) or None for bitmap in bitmaps.tolist()
    )[which]

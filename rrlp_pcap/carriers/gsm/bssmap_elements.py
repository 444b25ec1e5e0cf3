"""Finds where each element of BSSMAP (TS 48.008, 3.2.2) and of BSSMAP-LE (TS 49.031, 10) ends.

In BSSMAP-LE every element has a length. In BSSMAP some have a fixed size and no length. A capture that starts late
does not say which of the two a connection carries, so one format reads both.
"""

import numpy as np

from rrlp_pcap.arrays import Ints, Mask
from rrlp_pcap.carriers.core.spans import Offset, Slices, among

# The tags of BSSMAP's elements without a length, by the size of their value. Left out are 0x81, 0x83, 0x86, 0x88 and
# 0x8A to 0x8E. BSSMAP-LE gives those a length, and BSSMAP has them only in messages that say nothing of location.
_TAGS_BY_SIZE = {
    0: bytes.fromhex("1b 35 6b 85 8f 90 92"),
    1: bytes.fromhex("0c 0d 0e 14 15 18 19 1c 1d 21 23 24 25 2b 2c 2d 2f 31 32 33 38 39 3f 40 67 6a 87"),
    2: bytes.fromhex("01"),
    3: bytes.fromhex("94 95"),
    4: bytes.fromhex("22 7f"),
}
FIXED_SIZES = {tag: size for size, tags in _TAGS_BY_SIZE.items() for tag in tags}
# Chosen Channel, Redirect Attempt Flag and Send Sequence Number may come before the IMSI on A, without a length.
# BSSMAP-LE has the same tags with a length of 1 or 2.
SHARED_TAGS = (0x21, 0x85, 0x87)
_APDU, _LE_IMSI, _LCS_QOS = 0x49, 0x00, 0x3E
_SIZE_OF_TAG = np.array([FIXED_SIZES.get(tag, -1) for tag in range(256)])


def read_header(rest: Slices) -> tuple[Ints, Offset, Ints, Offset]:
    """Read the header of each slice's first element, for `find_elements`."""
    tag = rest.u8(0)
    fixed, is_apdu = _SIZE_OF_TAG[tag], tag == _APDU
    if len(shared := np.flatnonzero(among(tag, SHARED_TAGS))):
        fixed[shared[_has_length(rest.where(shared))]] = -1
    size = np.where(is_apdu, rest.u16(1), rest.u8(1))
    return tag, np.where(fixed < 0, 2 + is_apdu, 1), np.where(fixed < 0, size, fixed), 0


def _has_length(rest: Slices) -> Mask:
    """Tell whether an element with a shared tag has the form of BSSMAP-LE.

    If so, the message ends behind it, or the IMSI or a tag from LCS QoS upwards follows. In BSSMAP that octet is the
    next element's length, which is smaller; or it is the upper half of the APDU's length, which is 0.
    """
    length = rest.u8(1)
    following = rest.u8(2 + length)
    is_le_tag = (following >= _LCS_QOS) | ((following == _LE_IMSI) & (rest.u8(2) != _APDU))
    return ((length == 1) | ((length == 2) & (rest.u8(0) == 0x85))) & (is_le_tag | (rest.size == 2 + length))

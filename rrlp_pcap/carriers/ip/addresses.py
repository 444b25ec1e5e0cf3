"""IP addresses as numbers of 64 bits, and as text.

An IPv4 address is its own number. An IPv6 address is too long for that, so it is hashed to a key, and the process
remembers the addresses of the latest keys. A key depends on the address alone, so all readers can share them.
"""

from ipaddress import IPv6Address

import numpy as np

from rrlp_pcap.arrays import Ints
from rrlp_pcap.carriers.core.bounded import LruMap
from rrlp_pcap.carriers.core.spans import Slices, key_of, zipped

MOST_IPV6_ADDRESSES = 1 << 16
_IPV6_SIZE = 16
_ipv6_addresses: LruMap[bytes] = LruMap(MOST_IPV6_ADDRESSES)


def ipv6_key(window: Slices, offset: int) -> Ints:
    """Give the key of the address at this offset, and remember the address for `address_text`."""
    key = key_of(window.i64(offset), window.i64(offset + 8))
    distinct, rows = np.unique(key, return_index=True)
    addresses = window.slices(rows).after(offset).first(_IPV6_SIZE).octets()
    for each, octets in zipped(distinct, addresses):
        if len(octets) == _IPV6_SIZE:
            _ipv6_addresses.put(each, octets)
    return key


def address_text(address: int, port: int = -1) -> str:
    """Write an address as text. Call this while the capture is read: a forgotten IPv6 address is shown by its key."""
    if 0 <= address < 1 << 32:
        host = ".".join(map(str, address.to_bytes(4)))
    elif octets := _ipv6_addresses.get(address):
        host = str(IPv6Address(octets))
    else:
        host = f"IPv6 host {address & 0xFFFFFF:06x}"
    return host + (f" port {port}" if port >= 0 else "")

"""The sample captures, read once for all the tests that only compare with them."""

from functools import cache

import rrlp_pcap


@cache
def read_sample(path):
    return rrlp_pcap.read(path)

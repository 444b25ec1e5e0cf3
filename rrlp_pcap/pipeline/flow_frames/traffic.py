"""Gives what the carriers found for some flows, before any of it is decoded."""

from rrlp_pcap.carriers.core.traffic import Traffic
from rrlp_pcap.pipeline.run import Run


def traffic_of(run: Run, flows: tuple[int, ...] | None) -> Traffic:
    """The records of the calls that hold these flows, or of all calls."""
    (partition,) = run._index.partitions(1, flows)
    return partition.traffic()

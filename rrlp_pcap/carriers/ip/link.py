"""Link layers: which protocol each frame starts with, and how to get from a link header to the IP packet."""

import numpy as np

from rrlp_pcap.arrays import Ints
from rrlp_pcap.carriers.core import unsupported
from rrlp_pcap.carriers.core.skips import Reason
from rrlp_pcap.carriers.core.spans import Spans, zipped
from rrlp_pcap.carriers.ip.ethertypes import ip_in_frames
from rrlp_pcap.inputs.frames import LinkType

# Link type: the offset of its EtherType, and the size of its header.
_WITH_ETHERTYPE = {LinkType.ETHERNET: (12, 14), LinkType.LINUX_SLL: (14, 16), LinkType.LINUX_SLL2: (0, 20)}
# Link type: the size of its header. The version in the IP header says more than a loopback's address family.
_ALWAYS_IP = dict.fromkeys((LinkType.RAW_IP, LinkType.OLD_RAW_IP, LinkType.IPV4, LinkType.IPV6), 0) | {
    LinkType.BSD_LOOPBACK: 4,
    LinkType.OPENBSD_LOOPBACK: 4,
}


class Links:
    """The frames of a batch, by link type."""

    def __init__(self, frames: Spans) -> None:
        self._frames = frames
        self._link_type = link_type = frames.batch.frames.link_type
        same = len(link_type) and link_type.min() == link_type.max()
        self._present = set((link_type[:1] if same else link_type).tolist())
        self._none = frames.where(np.empty(0, np.int64))
        frames.skip_where(frames.batch.frames.cut, Reason.TRUNCATED, "cut by the snap length")
        self[LinkType.DAMAGED].skip(Reason.MALFORMED, "pcapng packet block")
        self[LinkType.NOT_A_PACKET].seen_as("pcapng record that is no packet")
        self[LinkType.OTHER_LINE].seen_as("text without a message")
        unknown = np.isin(link_type, list(self._present - set(LinkType)))
        unsupported.count_by(frames, unknown, link_type, "link type {}".format)
        bad_lines = self[LinkType.BAD_LINE]
        numbers = _of_frames(bad_lines, frames.batch.frames.number)
        for frame, number, cause in zipped(bad_lines.frame, numbers, bad_lines.octets()):
            frames.batch.skip(np.array([frame]), Reason.MALFORMED, f"line {number}: {cause.decode()}")

    def __getitem__(self, link_type: LinkType) -> Spans:
        return self._frames.where(self._link_type == link_type) if link_type in self._present else self._none

    def ip_packets(self) -> Spans:
        packets = [self[each].after(size) for each, size in _ALWAYS_IP.items()]
        return Spans.merged(packets + [ip_in_frames(self[each], *header) for each, header in _WITH_ETHERTYPE.items()])


def interface_numbers(spans: Spans) -> Ints:
    """Give the pcapng interface of each span's frame, as Wireshark numbers it."""
    return _of_frames(spans, spans.batch.frames.interface)


def interface_keys(spans: Spans) -> Ints:
    """Give a key for the interface of each span's frame, which stays the same from file to file."""
    return _of_frames(spans, spans.batch.frames.interface_key)


def _of_frames(spans: Spans, values: Ints) -> Ints:
    return values[spans.frame - spans.batch.first_number] if len(values) else np.zeros(len(spans), np.int64)

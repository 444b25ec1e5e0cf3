"""Link layers: Ethernet with its VLAN tags, Linux cooked captures and raw IP."""

import numpy as np

from rrlp_pcap.capture.frames import LinkType
from rrlp_pcap.carriers.ledger import Reason
from rrlp_pcap.carriers.spans import Spans

# Link type: the offset of its EtherType, and the size of its header.
_HEADERS = {LinkType.ETHERNET: (12, 14), LinkType.LINUX_SLL: (14, 16), LinkType.LINUX_SLL2: (0, 20)}
_RAW_IP = (LinkType.RAW_IP, LinkType.IPV4, LinkType.IPV6)
_VLAN_TAGS = (0x8100, 0x88A8, 0x9100)
_IP_ETHERTYPES = (0x0800, 0x86DD)
_MOST_TAGS = 4


def split_frames(frames: Spans) -> tuple[Spans, Spans]:
    """The IP packets, and the exported PDUs, among all the frames of a batch."""
    link_type = frames.batch.frames.link_type
    frames.where(frames.batch.frames.cut).skip(Reason.TRUNCATED, "cut by the snap length")
    frames.where(link_type == LinkType.DAMAGED).skip(Reason.MALFORMED, "pcapng packet block")
    frames.where(link_type == LinkType.NOT_A_PACKET).seen_as("pcapng record that is no packet")
    unknown = ~np.isin(link_type, list(LinkType))
    frames.where(unknown).skip_by(link_type[unknown], Reason.UNSUPPORTED, "link type {}".format)
    packets = [frames.where(np.isin(link_type, _RAW_IP))]
    packets += [_ip_behind(frames.where(link_type == each), *header) for each, header in _HEADERS.items()]
    return Spans.merged(packets), frames.where(link_type == LinkType.EXPORTED_PDU)


def _ip_behind(frames: Spans, type_offset: int, header_size: int) -> Spans:
    ethertype, payload = frames.seen_as("not IP").u16(type_offset), frames.after(header_size)
    for _ in range(_MOST_TAGS):
        if not (tagged := np.isin(ethertype, _VLAN_TAGS)).any():
            break
        ethertype, payload = np.where(tagged, payload.u16(2), ethertype), payload.after(4 * tagged)
    return payload.where(np.isin(ethertype, _IP_ETHERTYPES))

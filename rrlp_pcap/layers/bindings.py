"""Every change that importing the layers makes to scapy."""

from scapy.config import conf
from scapy.layers.inet import UDP
from scapy.layers.sctp import SCTPChunkData
from scapy.packet import Packet, bind_bottom_up, bind_layers, bind_top_down

from rrlp_pcap.capture.frames import LinkType
from rrlp_pcap.carriers import bssap, bsslap, gsmtap, llc, m3ua, um
from rrlp_pcap.layers.bssap import APDU, BSSAP, BSSLAP, BSSMAP
from rrlp_pcap.layers.exported import ExportedPDU
from rrlp_pcap.layers.gb import BSSGP, GPRSLLC, NS, TOM
from rrlp_pcap.layers.m3ua import M3UA, M3UAProtocolData
from rrlp_pcap.layers.rrlp import RRLP
from rrlp_pcap.layers.sccp import SCCP
from rrlp_pcap.layers.um import GSMTAP, ApplicationInformation, GSMLayer3

_M3UA_PPIDS = (3, 0)  # 0 is "unspecified"
_NS_PORTS = (23000, 19999, 2157)  # the last is used for building


def bind_all() -> None:
    _bind_sigtran()
    _bind_um()
    _bind_gb()
    _recognise_udp_by_content()
    _rebuild_chunks_of_m3ua()
    conf.l2types.register(LinkType.EXPORTED_PDU.value, ExportedPDU)


def _bind_sigtran() -> None:
    for ppid in _M3UA_PPIDS:
        bind_bottom_up(SCTPChunkData, M3UA, proto_id=ppid)
    bind_layers(M3UA, M3UAProtocolData, message_class=m3ua.TRANSFER_CLASS, message_type=m3ua.DATA_TYPE)
    bind_layers(M3UAProtocolData, SCCP, si=m3ua.SCCP_SERVICE)
    bind_layers(BSSAP, BSSMAP, discriminator=bssap.BSSMAP)
    bind_layers(BSSAP, GSMLayer3, discriminator=bssap.DTAP)
    bind_layers(APDU, BSSLAP, protocol=bssap.BSSLAP_PROTOCOL)
    for kind in (bsslap.Type.MS_POSITION_COMMAND, bsslap.Type.MS_POSITION_RESPONSE):
        bind_bottom_up(BSSLAP, RRLP, type=kind)


def _bind_um() -> None:
    bind_top_down(UDP, GSMTAP, sport=gsmtap.PORT, dport=gsmtap.PORT)
    bind_layers(GSMTAP, GSMLayer3, type=gsmtap.BARE_LAYER_3)
    discriminator, kind = um.APPLICATION_INFORMATION.to_bytes(2)
    bind_layers(GSMLayer3, ApplicationInformation, skip=0, discriminator=discriminator, type=kind)
    bind_layers(ApplicationInformation, RRLP, apdu_id=um.RRLP_APDU, not_first=0, not_last=0)


def _bind_gb() -> None:
    for port in _NS_PORTS:
        bind_bottom_up(UDP, NS, dport=port)
        bind_layers(UDP, NS, sport=port, dport=port)
    bind_layers(NS, BSSGP, type=0)
    bind_layers(GPRSLLC, GSMLayer3, sapi=llc.GMM_SAPI)
    for sapi in llc.TOM_SAPIS:
        bind_layers(GPRSLLC, TOM, sapi=sapi)
    bind_layers(TOM, RRLP, protocol=llc.RRLP_PROTOCOL)


def _recognise_udp_by_content() -> None:
    """GSMTAP and NS use any port. Scapy asks this only where no binding, ours or another's, matches."""
    fallback = UDP.default_payload_class

    def by_content(datagram: UDP, payload: bytes) -> type[Packet]:
        if payload.startswith(bytes([gsmtap.VERSION, gsmtap.HEADER_WORDS])):
            return GSMTAP
        return NS if NS.fits(payload) else fallback(datagram, payload)

    UDP.default_payload_class = by_content  # type: ignore[method-assign, assignment]


def _rebuild_chunks_of_m3ua() -> None:
    """A DATA chunk reuses the octets that it was dissected from, and would miss a change deep inside them."""
    build = SCTPChunkData.self_build

    def build_afresh(chunk: SCTPChunkData) -> bytes:
        if isinstance(chunk.data, M3UA):
            chunk.raw_packet_cache = None
        return build(chunk)

    SCTPChunkData.self_build = build_afresh  # type: ignore[method-assign, assignment]

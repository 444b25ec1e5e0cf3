"""Every change that importing the layers makes to scapy."""

from collections.abc import Callable
from typing import Any

from scapy.config import conf
from scapy.contrib.mpls import MPLS
from scapy.contrib.tzsp import TZSP, TZSP_PORT_DEFAULT
from scapy.layers.inet import TCP, UDP
from scapy.layers.l2 import GRE, LLC, SNAP, CookedLinux, CookedLinuxV2, Dot1AD, Dot1Q, Ether
from scapy.layers.ppp import PPP, PPPoE
from scapy.layers.sctp import SCTPChunkData
from scapy.packet import Packet, bind_bottom_up, bind_layers, bind_top_down

from rrlp_pcap.carriers.gsm import apdu, bssap, bsslap, gsmtap, ipa, layer3, llc
from rrlp_pcap.carriers.ip.tcp import SUPL_PORTS
from rrlp_pcap.carriers.ss7 import mtp, sigtran
from rrlp_pcap.inputs.frames import LinkType
from rrlp_pcap.layers.abis import IPA, LAPD
from rrlp_pcap.layers.bssap import APDU, BSSAP, BSSLAP, BSSMAP
from rrlp_pcap.layers.exported import ExportedPDU
from rrlp_pcap.layers.gb import BSSGP, GPRSLLC, NS, TOM
from rrlp_pcap.layers.mtp import MTP2, MTP3, MTP3ANSI, MTP2HighSpeed, MTP2PseudoHeader, MTP3Japan
from rrlp_pcap.layers.proxy import layer_of_stream
from rrlp_pcap.layers.rrlp import RRLP
from rrlp_pcap.layers.sccp import SCCP, SCCP_MESSAGES
from rrlp_pcap.layers.sigtran import M2PA, M2UA, M3UA, SIGTRAN, M3UAProtocolData
from rrlp_pcap.layers.ulp import ULP
from rrlp_pcap.layers.um import GSMTAP, ApplicationInformation, GSMLayer3, LAPDm

_SIGTRAN_PPIDS = (0, 2, 3, 4, 5)  # 0 is "unspecified"
_ABIS_PORT = 3003
_LINK_LAYERS = {
    LinkType.EXPORTED_PDU: ExportedPDU,
    LinkType.MTP2: MTP2,
    LinkType.MTP3: MTP3,
    LinkType.LAPD: LAPD,
    LinkType.MTP2_WITH_HEADER: MTP2PseudoHeader,
}
_MPLS_TYPES, _PPPOE_TYPE, _MPLS_IN_PPP = (0x8848, 0x8847), 0x8864, 0x0281  # the last MPLS type is used for building
_LLC_IN_COOKED = 0x0004
_NS_PORTS = (23000, 19999, 2157)  # the last is used for building


def bind_all() -> None:
    _bind_encapsulations()
    _bind_sigtran()
    _bind_um()
    _bind_gb()
    _bind_tcp()
    _recognise_by_content(UDP, _layer_of_datagram)
    _recognise_by_content(TCP, layer_of_stream)
    _rebuild_chunks_of_sigtran()
    _summarise_chunks_of_sigtran()
    for link_type, layer in _LINK_LAYERS.items():
        conf.l2types.register(link_type.value, layer)
    conf.l2types.register_layer2num(LinkType.MTP3.value, MTP3ANSI)
    conf.l2types.register_layer2num(LinkType.MTP3.value, MTP3Japan)
    conf.l2types.register_layer2num(LinkType.MTP2.value, MTP2HighSpeed)


def _bind_encapsulations() -> None:
    """Bind MPLS, PPPoE, LLC and TZSP. Scapy loads some of them only on request, and binds them behind few headers."""
    type_fields = {Ether: "type", Dot1Q: "type", Dot1AD: "type", SNAP: "code"}
    for lower, field in (type_fields | dict.fromkeys((CookedLinux, CookedLinuxV2, GRE), "proto")).items():
        for kind in _MPLS_TYPES:
            bind_layers(lower, MPLS, **{field: kind})
        bind_layers(lower, PPPoE, **{field: _PPPOE_TYPE})
    bind_layers(PPP, MPLS, proto=_MPLS_IN_PPP)
    for cooked in (CookedLinux, CookedLinuxV2):
        bind_bottom_up(cooked, LLC, proto=_LLC_IN_COOKED)
    bind_layers(UDP, TZSP, dport=TZSP_PORT_DEFAULT)


def _bind_sigtran() -> None:
    for ppid in _SIGTRAN_PPIDS:
        bind_bottom_up(SCTPChunkData, SIGTRAN, proto_id=ppid)
    bind_layers(M3UA, M3UAProtocolData, message_class=sigtran.M3UA_CLASS, message_type=sigtran.DATA_TYPE)
    bind_layers(M3UAProtocolData, SCCP, si=mtp.SCCP_SERVICE)
    bind_layers(MTP2PseudoHeader, MTP2HighSpeed, annex_a=1)
    bind_bottom_up(MTP2PseudoHeader, MTP2)
    bind_bottom_up(MTP3, SCCP, si=mtp.SCCP_SERVICE)
    bind_bottom_up(M2UA, MTP3)
    bind_layers(M2PA, MTP3, message_type=sigtran.DATA_TYPE)
    for message in SCCP_MESSAGES.values():
        bind_top_down(IPA, message, stream=ipa.SCCP_STREAM)
    bind_layers(BSSAP, BSSMAP, discriminator=bssap.BSSMAP)
    bind_layers(BSSAP, GSMLayer3, discriminator=bssap.DTAP)
    bind_layers(APDU, BSSLAP, protocol=bssap.BSSLAP_PROTOCOL)
    for kind in (bsslap.Type.MS_POSITION_COMMAND, bsslap.Type.MS_POSITION_RESPONSE):
        bind_bottom_up(BSSLAP, RRLP, type=kind)


def _bind_um() -> None:
    bind_top_down(UDP, GSMTAP, sport=gsmtap.PORT, dport=gsmtap.PORT)
    bind_layers(GSMTAP, GSMLayer3, type=gsmtap.BARE_LAYER_3)
    bind_bottom_up(LAPDm, GSMLayer3, more=0)
    discriminator, kind = layer3.APPLICATION_INFORMATION.to_bytes(2)
    bind_layers(GSMLayer3, ApplicationInformation, skip=0, discriminator=discriminator, type=kind)
    bind_top_down(ApplicationInformation, RRLP, apdu_id=apdu.RRLP_APDU, not_first=0, not_last=0)


def _bind_gb() -> None:
    for port in _NS_PORTS:
        bind_bottom_up(UDP, NS, dport=port)
        bind_layers(UDP, NS, sport=port, dport=port)
    bind_layers(NS, BSSGP, type=0)
    bind_layers(GPRSLLC, GSMLayer3, sapi=llc.GMM_SAPI)
    for sapi in llc.TOM_SAPIS:
        bind_layers(GPRSLLC, TOM, sapi=sapi)
    bind_layers(TOM, RRLP, protocol=llc.RRLP_PROTOCOL)


def _bind_tcp() -> None:
    bind_top_down(TCP, ULP, dport=SUPL_PORTS[0])
    bind_bottom_up(ULP, RRLP)
    bind_top_down(TCP, IPA, dport=_ABIS_PORT)


def _layer_of_datagram(payload: bytes) -> type[Packet] | None:
    return next((layer for layer in (GSMTAP, NS) if layer.fits(payload)), None)


def _recognise_by_content(transport: type[Packet], layer_of: Callable[[bytes], type[Packet] | None]) -> None:
    """Recognise the protocols that may use any port. Scapy tries this only where no binding matches."""
    fallback = transport.default_payload_class

    def by_content(packet: Packet, payload: bytes) -> type[Packet]:
        return layer_of(payload) or fallback(packet, payload)

    transport.default_payload_class = by_content  # type: ignore[method-assign, assignment]


def _rebuild_chunks_of_sigtran() -> None:
    """Make a DATA chunk build its message again. It would reuse the dissected octets, and miss a change inside."""
    build = SCTPChunkData.self_build

    def build_afresh(chunk: SCTPChunkData) -> bytes:
        if isinstance(chunk.data, SIGTRAN):
            chunk.raw_packet_cache = None
        return build(chunk)

    SCTPChunkData.self_build = build_afresh  # type: ignore[method-assign, assignment]


def _summarise_chunks_of_sigtran() -> None:
    """Add a DATA chunk's message to `summary()`. The message is a field, and scapy follows only the later chunks."""
    summarise = SCTPChunkData._do_summary

    def with_message(chunk: SCTPChunkData) -> tuple[int, str, list[Any]]:
        if not isinstance(chunk.data, SIGTRAN):
            return summarise(chunk)
        _, later_chunks, needed = chunk.payload._do_summary()
        return 1, " / ".join(filter(None, [type(chunk).__name__, chunk.data.summary(), later_chunks])), needed

    SCTPChunkData._do_summary = with_message  # type: ignore[method-assign, assignment]

"""Scapy layers for RRLP and its carriers. Importing this module binds them all, in `bindings`.

A layer sees one packet, so a segment of a longer message stays `Raw`; `rrlp_pcap.read()` joins segments.
"""

from rrlp_pcap.layers import bindings as _bindings
from rrlp_pcap.layers.abis import IPA, LAPD, RSL
from rrlp_pcap.layers.bssap import APDU, BSSAP, BSSLAP, BSSMAP, BSSLAPElement, BSSMAPElement, BSSMAPFixedElement
from rrlp_pcap.layers.exported import ExportedPDU, ExportedTag
from rrlp_pcap.layers.gb import BSSGP, GPRSLLC, NS, TOM, BSSGPElement
from rrlp_pcap.layers.mtp import MTP2, MTP3, MTP3ANSI, MTP2HighSpeed, MTP2PseudoHeader, MTP3Japan
from rrlp_pcap.layers.proxy import ProxyV1, ProxyV2
from rrlp_pcap.layers.rrlp import RRLP
from rrlp_pcap.layers.sccp import (
    SCCP,
    SCCPAddress,
    SCCPConfirm,
    SCCPData,
    SCCPExtendedUnitData,
    SCCPInactivityTest,
    SCCPLongUnitData,
    SCCPParameter,
    SCCPRefused,
    SCCPReleaseComplete,
    SCCPReleased,
    SCCPRequest,
    SCCPUnitData,
)
from rrlp_pcap.layers.sigtran import M2PA, M2UA, M3UA, SUA, M3UAProtocolData, SIGTRANParameter
from rrlp_pcap.layers.ulp import ULP
from rrlp_pcap.layers.um import GSMTAP, ApplicationInformation, GSMLayer3, LAPDm

__all__ = [
    "APDU",
    "BSSAP",
    "BSSGP",
    "BSSLAP",
    "BSSMAP",
    "GPRSLLC",
    "GSMTAP",
    "IPA",
    "LAPD",
    "M2PA",
    "M2UA",
    "M3UA",
    "MTP2",
    "MTP3",
    "MTP3ANSI",
    "NS",
    "RRLP",
    "RSL",
    "SCCP",
    "SUA",
    "TOM",
    "ULP",
    "ApplicationInformation",
    "BSSGPElement",
    "BSSLAPElement",
    "BSSMAPElement",
    "BSSMAPFixedElement",
    "ExportedPDU",
    "ExportedTag",
    "GSMLayer3",
    "LAPDm",
    "M3UAProtocolData",
    "MTP2HighSpeed",
    "MTP2PseudoHeader",
    "MTP3Japan",
    "ProxyV1",
    "ProxyV2",
    "SCCPAddress",
    "SCCPConfirm",
    "SCCPData",
    "SCCPExtendedUnitData",
    "SCCPInactivityTest",
    "SCCPLongUnitData",
    "SCCPParameter",
    "SCCPRefused",
    "SCCPReleaseComplete",
    "SCCPReleased",
    "SCCPRequest",
    "SCCPUnitData",
    "SIGTRANParameter",
]

_bindings.bind_all()

"""Scapy layers for RRLP and its carriers. Importing this module binds them all, in `bindings`.

A layer sees one packet, so a segment of a longer message stays `Raw`; `rrlp_pcap.read()` joins segments.
"""

from rrlp_pcap.layers import bindings as _bindings
from rrlp_pcap.layers.bssap import APDU, BSSAP, BSSLAP, BSSMAP, BSSLAPElement, BSSMAPElement
from rrlp_pcap.layers.exported import ExportedPDU, ExportedTag
from rrlp_pcap.layers.gb import BSSGP, GPRSLLC, NS, TOM, BSSGPElement
from rrlp_pcap.layers.m3ua import M3UA, M3UAParameter, M3UAProtocolData
from rrlp_pcap.layers.rrlp import RRLP
from rrlp_pcap.layers.sccp import (
    SCCP,
    SCCPAddress,
    SCCPConfirm,
    SCCPData,
    SCCPInactivityTest,
    SCCPParameter,
    SCCPRefused,
    SCCPReleaseComplete,
    SCCPReleased,
    SCCPRequest,
    SCCPUnitData,
)
from rrlp_pcap.layers.um import GSMTAP, ApplicationInformation, GSMLayer3, LAPDm

__all__ = [
    "APDU",
    "BSSAP",
    "BSSGP",
    "BSSLAP",
    "BSSMAP",
    "GPRSLLC",
    "GSMTAP",
    "M3UA",
    "NS",
    "RRLP",
    "SCCP",
    "TOM",
    "ApplicationInformation",
    "BSSGPElement",
    "BSSLAPElement",
    "BSSMAPElement",
    "ExportedPDU",
    "ExportedTag",
    "GSMLayer3",
    "LAPDm",
    "M3UAParameter",
    "M3UAProtocolData",
    "SCCPAddress",
    "SCCPConfirm",
    "SCCPData",
    "SCCPInactivityTest",
    "SCCPParameter",
    "SCCPRefused",
    "SCCPReleaseComplete",
    "SCCPReleased",
    "SCCPRequest",
    "SCCPUnitData",
]

_bindings.bind_all()

"""The User Plane Location Protocol of SUPL (OMA-TS-ULP 1.0 and 2.0)."""

from copy import deepcopy
from typing import Any

from scapy.packet import Packet

from rrlp_pcap.carriers.supl.ulp import MODULE, PDU_TYPE
from rrlp_pcap.codec.decoder import dissect
from rrlp_pcap.codec.encoder import encode_as
from rrlp_pcap.codec.schema import named_type
from rrlp_pcap.layers.base import TrailerField, ValueField
from rrlp_pcap.layers.rrlp import RRLP

_SESSION = {"setSessionID": {"sessionId": 1, "setId": ("imsi", bytes.fromhex("00010100000000f1"))}}


class ULP(Packet):
    """One message, in the plain values of the codec. Any others in the same TCP segment are the trailer.

    The payload is the RRLP of a SUPL POS or SUPL POS INIT, and replaces any RRLP in `content`.
    The additions of version 2 are kept as `unknown-extension-N`.
    """

    name = "ULP"
    fields_desc = [
        ValueField("version", {"maj": 2, "min": 0, "servind": 0}),
        ValueField("session", _SESSION),
        ValueField("message", "msSUPLPOS"),
        ValueField("content", None),
        TrailerField(),
    ]

    def do_dissect(self, s: bytes) -> bytes:
        size = int.from_bytes(s[:2])
        dissection = dissect(s[:size], PDU_TYPE, module=MODULE)
        if dissection.error:
            raise ValueError(f"not a whole ULP message: {dissection.error}")  # scapy then leaves it Raw
        value = dissection.plain()
        message, content = value["message"]
        self.fields.update(version=value["version"], session=value["sessionID"])
        self.fields.update(message=message, content=content, trailer=s[size:])
        self.raw_packet_cache, self.raw_packet_cache_fields, self.explicit = s, deepcopy(self.fields), 1
        protocol, octets = _position_part(message, content).get("posPayLoad", (None, b""))
        return octets if protocol == "rrlpPayload" else b""

    def do_build(self) -> bytes:
        content = deepcopy(self.content) or {}
        if isinstance(self.payload, RRLP):
            part = content.setdefault("suplpos", {}) if self.message == "msSUPLPOSINIT" else content
            part["posPayLoad"] = ("rrlpPayload", self.payload.self_build())
        elif self.message == "msSUPLPOS" and not content:
            content = {"posPayLoad": ("rrlpPayload", bytes(RRLP()))}
        if self.raw_packet_cache and self.fields | {"content": content} == self.raw_packet_cache_fields:
            return self.raw_packet_cache
        value = {"length": 0, "version": self.version, "sessionID": self.session, "message": (self.message, content)}
        octets = encode_as(named_type(PDU_TYPE, MODULE), value)
        return len(octets).to_bytes(2) + octets[2:] + (self.trailer or b"")

    def mysummary(self) -> str:
        return f"ULP {self.message}"


def _position_part(message: str, content: Any) -> dict[str, Any]:
    """Return the SUPL POS that a message is or contains; empty if there is none."""
    if message == "msSUPLPOSINIT":
        return content.get("suplpos", {})
    return content if message == "msSUPLPOS" else {}

"""The components of RRLP, by their ASN.1 names (TS 44.031, clause 4)."""

from enum import StrEnum


class Component(StrEnum):
    POSITION_REQUEST = "msrPositionReq"
    POSITION_RESPONSE = "msrPositionRsp"
    ASSISTANCE = "assistanceData"
    ACKNOWLEDGEMENT = "assistanceDataAck"
    PROTOCOL_ERROR = "protocolError"
    CAPABILITY_REQUEST = "posCapabilityReq"
    CAPABILITY_RESPONSE = "posCapabilityRsp"


# Each component that the network sends, and the one that answers it.
ANSWERS = {
    Component.POSITION_REQUEST: Component.POSITION_RESPONSE,
    Component.ASSISTANCE: Component.ACKNOWLEDGEMENT,
    Component.CAPABILITY_REQUEST: Component.CAPABILITY_RESPONSE,
}

LONGEST_RESPONSE_S = 128  # the longest response time that a position request can allow (A.2.2.1)

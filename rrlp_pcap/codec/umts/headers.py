"""Names a UMTS message by its first octets, even if the rest does not decode."""

from rrlp_pcap.codec.umts.syntaxes import SIB_15_NAME, Syntax

INITIATING, SUCCESSFUL, UNSUCCESSFUL = 0, 1, 2


def _with_outcomes(code: int, procedure: str) -> dict[tuple[int, int], str]:
    endings = {INITIATING: "Request", SUCCESSFUL: "Response", UNSUCCESSFUL: "Failure"}
    return {(kind, code): procedure + ending for kind, ending in endings.items()}


# By the kind of PDU and the procedure code (TS 25.453, 9.3).
PCAP_MESSAGES = {
    **_with_outcomes(1, "PositionCalculation"),
    **_with_outcomes(2, "InformationExchangeInitiation"),
    (INITIATING, 3): "InformationReport",
    (INITIATING, 4): "InformationExchangeTerminationRequest",
    (INITIATING, 5): "InformationExchangeFailureIndication",
    (INITIATING, 6): "ErrorIndication",
    (INITIATING, 8): "PositionParameterModification",
    **_with_outcomes(9, "PositionInitiation"),
    **_with_outcomes(10, "PositionActivation"),
    (INITIATING, 11): "Abort",
    (INITIATING, 12): "PositionPeriodicReport",
    (INITIATING, 13): "PositionPeriodicResult",
    (INITIATING, 14): "PositionPeriodicTermination",
}

# For each channel, the bits of its message type, and the types that matter here (TS 25.331, 11.1).
_RRC_MESSAGES = {
    Syntax.DL_DCCH: (
        5,
        {1: "assistanceDataDelivery", 5: "downlinkDirectTransfer", 8: "measurementControl", 15: "rrcConnectionRelease"},
    ),
    Syntax.UL_DCCH: (
        5,
        {
            5: "initialDirectTransfer",
            7: "measurementControlFailure",
            8: "measurementReport",
            27: "uplinkDirectTransfer",
        },
    ),
    Syntax.DL_CCCH: (3, {2: "rrcConnectionRelease"}),
    Syntax.UL_CCCH: (2, {1: "rrcConnectionRequest"}),
}
_INTEGRITY_CHECK_BITS = 36
_RRC_HEADER = 6  # the message type is within this many octets, with or without an integrity check


def message_name(octets: bytes, syntax: Syntax) -> str | None:
    """Return the message's name, or None if it is needed neither for positioning nor to tell flows apart."""
    if len(octets) < 1 + (syntax is Syntax.PCAP):
        return None
    if syntax is Syntax.PCAP:
        return PCAP_MESSAGES.get((octets[0] >> 5, octets[1]))
    if syntax is Syntax.SIB_15:
        return SIB_15_NAME
    width, names = _RRC_MESSAGES[syntax]
    end = 1 + _INTEGRITY_CHECK_BITS * (octets[0] >> 7) + width
    header = int.from_bytes(octets[:_RRC_HEADER].ljust(_RRC_HEADER, b"\0"))
    return names.get(header >> (8 * _RRC_HEADER - end) & ((1 << width) - 1)) if end <= 8 * len(octets) else None

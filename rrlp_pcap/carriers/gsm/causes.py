"""The causes that carriers give when a location attempt ends."""

from rrlp_pcap.arrays import Texts, objects

# TS 49.031, 10.13; the A interface and Gb use the same values.
LCS_CAUSES = (
    "unspecified",
    "system failure",
    "protocol error",
    "data missing in position request",
    "unexpected data value in position request",
    "position method failure",
    "target MS unreachable",
    "location request aborted",
    "facility not supported",
    "inter-BSC handover ongoing",
    "intra-BSC handover complete",
    "congestion",
    "inter-NSE cell change",
    "routing area update",
    "P-TMSI reallocation",
    "suspension of GPRS services",
)

# TS 48.071, 5.14.
BSSLAP_CAUSES = (
    "congestion",
    "channel mode not supported",
    "positioning procedure not supported",
    "failure for other radio related events",
    "intra-BSS handover",
    "supervision timer expired",
    "inter-BSS handover",
    "loss of signalling connection to MS",
    "incorrect serving cell identity",
    "BSSAP-LE segmentation error",
)


def _by_octet(names: tuple[str, ...]) -> Texts:
    """Return a name for each value of an octet. The value -1 means that there is no cause, and gives None."""
    return objects([*names, *(f"cause {value}" for value in range(len(names), 256)), None])


LCS_CAUSE_NAMES, BSSLAP_CAUSE_NAMES = _by_octet(LCS_CAUSES), _by_octet(BSSLAP_CAUSES)

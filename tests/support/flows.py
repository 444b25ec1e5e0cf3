"""Captures of many small flows."""

from tests.support import pdus
from tests.support.captures import exported

_PAUSE_S = 200  # long enough to end a flow of exported PDUs

_REQUEST = pdus.request()
WORKS = [_REQUEST, pdus.position()]
FEW_SATELLITES = [_REQUEST, pdus.location_error()]
NO_DATA = [_REQUEST, pdus.location_error(reason="gpsAssDataMissing")]
SILENT = [_REQUEST]


def capture_of(*flows, latencies_s=None):
    """A pcap file's octets. Each flow is a list of PDUs, which are its latency apart."""
    latencies_s = latencies_s or [1] * len(flows)
    seconds = [
        _PAUSE_S * number + index * latency_s
        for number, (flow, latency_s) in enumerate(zip(flows, latencies_s, strict=True))
        for index in range(len(flow))
    ]
    return exported([pdu for flow in flows for pdu in flow], seconds)

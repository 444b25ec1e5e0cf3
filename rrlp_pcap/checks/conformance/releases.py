"""The release of TS 44.031 that each side of a flow is proven to have.

RRLP has no version number, and a receiver skips the extensions of later releases. The only proof of a release is
that a side sent one of its elements. Without that proof, a side is not blamed for lacking what the release added.
"""

import numpy as np

from rrlp_pcap.arrays import Ints
from rrlp_pcap.codec.rows import Rows
from rrlp_pcap.tables.messages import Messages

OF_NETWORK = {
    5: ("Rel5-MsrPosition-Req-Extension", "Rel5-AssistanceData-Extension"),
    7: ("Rel7-MsrPosition-Req-Extension", "Rel7-AssistanceData-Extension", "PosCapability-Req"),
    10: (
        *("GPSReferenceTime-R10-Ext", "GPSAcquisAssist-R10-Ext", "GPSAlmanac-R10-Ext", "GANSSReferenceTime-R10-Ext"),
        *("SeqOfGANSSTimeModel-R10-Ext", "GANSSRefMeasurementAssist-R10-Ext", "GANSSAlmanacModel-R10-Ext"),
    ),
    12: (
        *("GPSAcquisAssist-R12-Ext", "GANSSRefMeasurementAssist-R12-Ext", "GANSSAlmanacModel-R12-Ext"),
        *("NavModel-BDSKeplerianSet-r12", "Almanac-BDSAlmanacSet-r12", "UTCmodelSet5-r12"),
        *("BDS-DiffCorrections-r12", "BDS-GridModelParameter-r12"),
    ),
}
OF_HANDSET = {
    5: ("Rel-5-MsrPosition-Rsp-Extension", "Rel-5-ProtocolError-Extension"),
    7: ("Rel-7-MsrPosition-Rsp-Extension", "PosCapability-Rsp", "AdditionalAssistanceData.ganssAssistanceData"),
}


def proven(messages: Messages, elements: dict[int, tuple[str, ...]]) -> Ints:
    """Give, for each message, the latest release of which its flow has one of these elements; 0 if it has none."""
    of_flow = np.zeros(messages.flow.max(initial=0) + 1, np.int64)
    for release, addresses in elements.items():
        of_flow[messages.flow[Rows(messages.decoded, *addresses).pdu]] = release
    return of_flow[messages.flow]

"""Reads the facts that pairing needs from the decoded messages and the carriers' events."""

import numpy as np

from rrlp_pcap.arrays import Ints, Mask, Texts, is_set, latest_in_group, objects
from rrlp_pcap.carriers.core.spans import UPLINK
from rrlp_pcap.carriers.core.traffic import Event, Events
from rrlp_pcap.codec.components import ANSWERS, TRANSACTION_IDS, Component
from rrlp_pcap.codec.rows import Rows
from rrlp_pcap.tables.catalogue.places import POSITIONS
from rrlp_pcap.tables.catalogue.timelines import REQUESTS, UMTS_FAILURES
from rrlp_pcap.tables.messages import Messages
from rrlp_pcap.tables.procedures.rules import ABSENT, Message, Outcome, ProcedureKind
from rrlp_pcap.tables.wire import Reader

# The standard leaves the timer for an acknowledgement or for capabilities to the network. In UMTS there is no limit.
DEFAULT_PATIENCE_S = 10.0
CLOSINGS = (Event.CONNECTION_CLOSE, Event.CONNECTION_RESET)
_KINDS = {
    Component.POSITION_REQUEST: ProcedureKind.POSITION,
    Component.ASSISTANCE: ProcedureKind.ASSISTANCE,
    Component.CAPABILITY_REQUEST: ProcedureKind.CAPABILITIES,
}
# As an answer, a message gives the first of these outcomes for which it has a field.
MEANINGS = {
    Outcome.POSITION: POSITIONS.rows,
    Outcome.MEASUREMENTS: (
        "GPS-MeasureInfo",
        "GANSSMeasureInfo",
        *("OTD-MeasureInfo", "OTD-MeasureInfo-R98-Ext", "OTD-MeasureInfo-5-Ext"),
        "UMTS-GPS-MeasurementParamList",
        *("UMTS-GANSS-MeasuredResultsList", "UMTS-UE-Positioning-GANSS-MeasuredResults"),
        *("UMTS-OTDOA-MeasuredResultsSets", "UMTS-UE-Positioning-OTDOA-Measurement"),
        "UMTS-CellId-MeasuredResultsSets",
    ),
    Outcome.LOCATION_ERROR: (
        "LocationError",
        "UMTS-UE-Positioning-Error",
        "UMTS-AdditionalGPSAssistDataRequired",
        *UMTS_FAILURES,
    ),
    Outcome.PROTOCOL_ERROR: (f"RRLP-Component.{Component.PROTOCOL_ERROR}", "UMTS-ErrorIndication"),
    Outcome.ACKNOWLEDGED: (f"RRLP-Component.{Component.ACKNOWLEDGEMENT}",),
    Outcome.CAPABILITIES: (f"RRLP-Component.{Component.CAPABILITY_RESPONSE}",),
    Outcome.DELIVERED: (
        "UMTS-AssistanceDataDelivery",
        "UMTS-InformationExchangeInitiationResponse",
        "UMTS-InformationReport",
        "UMTS-SysInfoType15",
        "UMTS-DecipheringKeys",
    ),
    Outcome.ABORTED: (
        "UMTS-Abort",
        "UMTS-InformationExchangeInitiationFailure",
        "UMTS-InformationExchangeFailureIndication",
    ),
}


def facts_of(messages: Messages) -> Message:
    contents = messages.contents
    extended = contents.numbers("Extended-reference.smlc-code") * TRANSACTION_IDS
    extended += contents.numbers("Extended-reference.transaction-ID")
    of_kind = [messages.having(request, ANSWERS[request]) for request in _KINDS]
    allowed_s = Reader(REQUESTS, contents, messages.dialect).column("response_time_s")
    default_s = np.where(is_set(messages.pdus.syntax), np.inf, DEFAULT_PATIENCE_S)
    return Message(
        row=np.arange(len(messages)),
        flow=messages.flow,
        is_request=messages.having(*ANSWERS),
        kind=np.select(of_kind, list(_KINDS.values()), ABSENT),
        reference=np.nan_to_num(messages.reference).astype(np.int64),
        extended_reference=np.nan_to_num(extended, nan=ABSENT).astype(np.int64),
        octets=messages.pdus.octets,
        uplink=messages.direction == UPLINK,
        more_follows=(contents.numbers("MoreAssDataToBeSent") == 1) | (contents.numbers("UlPseudoSegInd") == 0),
        outcome=_outcomes(messages),
        last_abort=_last_abort(messages),
        time_s=messages.seconds(messages.pdus.time),
        patience_s=np.where(np.isnan(allowed_s), default_s, allowed_s),
    )


def interrupts(events: Events) -> Mask:
    """Whether each event breaks off a location attempt."""
    aborts = np.isin(events.event, objects([Event.ABORT, Event.REJECT, Event.RESET, Event.LOCATION_ABORT]))
    return aborts | ((events.event == Event.SUPL_END) & is_set(events.cause))


def closes(events: Events) -> Mask:
    """Whether each event is the end of the TCP or TLS connection of a SUPL session that had no SUPL END."""
    return np.isin(events.event, objects(CLOSINGS))


def concludes(events: Events) -> Mask:
    """Whether each event is the final message of a location attempt."""
    return np.isin(events.event, objects([Event.LOCATION_RESPONSE, Event.SUPL_END]))


def _last_abort(messages: Messages) -> Ints:
    aborts = messages.events.where(interrupts(messages.events))
    order = np.argsort(np.concatenate([messages.pdus.ordinal, aborts.ordinal]), kind="stable")
    last = np.empty(len(order), np.int64)
    last[order] = latest_in_group(np.concatenate([messages.flow, aborts.connection])[order], order >= len(messages))
    return last[: len(messages)]


def _outcomes(messages: Messages) -> Texts:
    """Return each message's outcome as an answer. A component that implies one counts even if the rest is faulty."""
    meaning = np.full(len(messages), -1)
    for index, addresses in reversed(list(enumerate(MEANINGS.values()))):
        for address in addresses:
            trusted = address.startswith("RRLP-Component")
            meaning[Rows(messages.decoded, address, failed="trust" if trusted else "drop").pdu] = index
    return objects([*MEANINGS, Outcome.INCOMPLETE])[meaning]

"""What pairing needs to know, read from the decoded messages and the carriers' events."""

import numpy as np

from rrlp_pcap.arrays import Ints, Mask, Texts, is_set, latest_in_group, objects
from rrlp_pcap.carriers.core.spans import UPLINK
from rrlp_pcap.carriers.core.traffic import Event, Events
from rrlp_pcap.codec.components import ANSWERS, Component
from rrlp_pcap.tables.catalogue.story import REQUESTS
from rrlp_pcap.tables.messages import Messages
from rrlp_pcap.tables.procedures.rules import ABSENT, Kind, Message, Outcome
from rrlp_pcap.tables.wire import read_column

# The standard leaves the timer for an acknowledgement or for capabilities to the network.
DEFAULT_PATIENCE_S = 10.0
_KINDS = {
    Component.POSITION_REQUEST: Kind.POSITION,
    Component.ASSISTANCE: Kind.ASSISTANCE,
    Component.CAPABILITY_REQUEST: Kind.CAPABILITIES,
}
_POSITIONS = ("LocationInfo", "GANSSLocationInfo")
_MEASUREMENTS = (
    "GPS-MeasureInfo",
    "GANSSMeasureInfo",
    "OTD-MeasureInfo",
    "OTD-MeasureInfo-R98-Ext",
    "OTD-MeasureInfo-5-Ext",
)


def facts_of(messages: Messages) -> Message:
    contents = messages.contents
    extended = contents.numbers("Extended-reference.smlc-code") * 2**18
    extended += contents.numbers("Extended-reference.transaction-ID")
    of_kind = [messages.having(request, ANSWERS[request]) for request in _KINDS]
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
        patience_s=np.nan_to_num(read_column(REQUESTS.column("response_time_s"), contents), nan=DEFAULT_PATIENCE_S),
    )


def interrupts(events: Events) -> Mask:
    aborts = np.isin(events.event, objects([Event.ABORT, Event.REJECT, Event.RESET, Event.LOCATION_ABORT]))
    return aborts | ((events.event == Event.SUPL_END) & is_set(events.cause))


def concludes(events: Events) -> Mask:
    """Whether each is the network's last word on a location attempt."""
    return np.isin(events.event, objects([Event.LOCATION_RESPONSE, Event.SUPL_END]))


def _last_abort(messages: Messages) -> Ints:
    aborts = messages.events.where(interrupts(messages.events))
    order = np.argsort(np.concatenate([messages.pdus.place, aborts.place]), kind="stable")
    last = np.empty(len(order), np.int64)
    last[order] = latest_in_group(np.concatenate([messages.flow, aborts.connection])[order], order >= len(messages))
    return last[: len(messages)]


def _outcomes(messages: Messages) -> Texts:
    def has_any(addresses: tuple[str, ...]) -> Mask:
        return np.any([messages.contents.has(address) for address in addresses], axis=0)

    meanings = {
        Outcome.POSITION: has_any(_POSITIONS),
        Outcome.MEASUREMENTS: has_any(_MEASUREMENTS),
        Outcome.LOCATION_ERROR: messages.contents.has("LocationError"),
        Outcome.PROTOCOL_ERROR: messages.having(Component.PROTOCOL_ERROR),
        Outcome.ACKNOWLEDGED: messages.having(Component.ACKNOWLEDGEMENT),
        Outcome.CAPABILITIES: messages.having(Component.CAPABILITY_RESPONSE),
    }
    return objects([*meanings, Outcome.INCOMPLETE])[np.select(list(meanings.values()), range(len(meanings)), -1)]

"""The tables that describe the exchange: input files, messages, flows, procedures and events."""

from rrlp_pcap.tables.catalogue.conversions import Lookup, Name
from rrlp_pcap.tables.catalogue.layouts import table
from rrlp_pcap.tables.catalogue.model import FLOW, ORIGIN, Wire, flag, integer, key, octets, real, text, time

_FILE = text("file", "The file's name as given; `<packets>` for scapy packets.")
_CARRIER = text("carrier", "One of the [carriers](carriers.md#protocols), such as `supl` or `lb`.")
PROCEDURE = integer("procedure", "The procedure's number; missing if not even the component could be decoded.")
REFERENCE = integer("reference", "RRLP's reference number, PCAP's transaction or RRC's measurement identity.")
ANSWERS = integer("answers", "The message that this one answers; missing if none matches.")
_START, _END = time("start", "The time of its first frame."), time("end", "The time of its last frame.")
_CAUSE = text("cause", "The reason for a failure: the handset's error reason or cause, or the carrier's.")
_SPAN = (
    _START,
    _END,
    text("file", "The file of its first frame."),
    key("first_frame", "The number of its first frame."),
    key("last_frame", "The number of its last frame, which may be in a later file."),
    key("messages", "How many messages it has."),
)

CALL = key("call", "The call's number, from 1 in capture order.")
_CONTEXT = (
    text("mcc", "The mobile country code of the cell in which the exchange began."),
    text("mnc", "That cell's mobile network code."),
    integer("lac", "That cell's location area code."),
    integer("cell_id", "That cell's identity."),
    text("imei", "The handset's IMEI or IMEISV."),
    text("msisdn", "The subscriber's telephone number."),
    text("server", "The point code or address of the requesting node."),
    text("method", "Type and method of the last position request, such as `msBased gps`; or else SUPL's method."),
)

FILES = table(
    "files",
    "an input file",
    _FILE,
    text("format", "`pcap`, `pcapng`, `hex`, `scapy` or `tshark`; missing if the file could not be read."),
    key("frames", "How many whole frames it has."),
    key("messages", "How many messages were found in it."),
    time("start", "The earliest frame's time."),
    time("end", "The latest frame's time."),
)

SKIPPED = table(
    "skipped",
    "a reason why frames gave no message",
    _FILE,
    text(
        "reason",
        "`no_rrlp` (other traffic), `unsupported` (might hold RRLP, in a form that is not read), "
        "`retransmitted`, `encrypted`, `truncated`, `incomplete` (a segment is missing), `malformed`, "
        "or `unreadable` (a whole file, found in a folder or by a pattern).",
    ),
    text("detail", "The protocol, or what is wrong."),
    key("frames", "How many frames were skipped for this reason."),
    key("first_frame", "The first of those frames."),
)

MESSAGES = table(
    "messages",
    "a PDU, counted once however often its carrier sent it",
    *ORIGIN,
    _FILE,
    PROCEDURE,
    _CARRIER,
    text("protocol", "`rrlp`, `pcap` or `rrc`."),
    text("direction", "`downlink` or `uplink`: as the component implies, or else as the carrier shows."),
    REFERENCE,
    text("component", "The ASN.1 name of the message's type, even if the rest fails to decode."),
    ANSWERS,
    integer("smlc_code", "The server's code in the extended reference.", Wire("Extended-reference.smlc-code")),
    integer(
        "transaction_id", "The transaction ID in the extended reference.", Wire("Extended-reference.transaction-ID")
    ),
    flag(
        "more_follows",
        "Whether further pseudo-segments are on the way; missing if the message does not say.",
        Wire("MoreAssDataToBeSent"),
        Wire("UlPseudoSegInd", Lookup((1, 0))),
    ),
    text("protocol_error", "The cause that a protocol error gives.", Wire("ErrorCodes", Name())),
    key("size_octets", "The PDU's size."),
    octets("pdu", "The PDU as captured; hex in text formats."),
    text("error", "The reason why the PDU does not decode: field path, bit offset and cause."),
    text("remarks", "Unknown extensions, values out of range and trailing octets, separated by `; `."),
    integer("copy_of", "If this is a copy, the same message on the interface nearest to the requesting node."),
    CALL,
    flag(
        "retransmission",
        "Whether it is the flow's last request or pseudo-segment sent again, as after a protocol error or a "
        "time-out. The two count once.",
    ),
)

FIELDS = table(
    "fields",
    "a decoded field that has a value, even if the PDU fails further on",
    *ORIGIN,
    text("path", "The field's path, such as `component.msrPositionRsp.gps-MeasureInfo.gpsMsrSetList[0].gpsTOW`."),
    integer("value", "The integer; an ENUMERATED's number; 0 or 1 for a BOOLEAN."),
    text("text", "An ENUMERATED's name, a BIT STRING's bits, an identifier, or octets in hex."),
    integer("bit_offset", "The bit at which the field starts in the PDU; missing in UMTS."),
)

FLOWS = table(
    "flows",
    "one subscriber's connection on one interface that holds a positioning message, or a SUPL session",
    FLOW,
    _CARRIER,
    text("imsi", "The subscriber, if the carrier names one."),
    *_SPAN,
    key("procedures", "How many procedures it has."),
    text(
        "outcome",
        "`position`, `measurements`, `location_error`, `protocol_error`, `assistance_only`, `aborted`, "
        "`unanswered` or `incomplete`.",
    ),
    _CAUSE,
    real("latency_s", "The latency of the procedure that gives the outcome."),
    text("link", "The flow's identifiers on the carrier: reference, channel, TLLI or addresses."),
    CALL,
    text("interface", "The interface, such as `Lb`, `A`, `Abis`, `Um`, `Gb (BSSGP)` or `Gb (LLC)`, if known."),
    *_CONTEXT,
)

CALLS = table(
    "calls",
    "one subscriber's exchange, on all the interfaces and channels on which the capture shows it",
    CALL,
    text("imsi", "The subscriber, if any of its flows names one."),
    _START,
    _END,
    text("carriers", "The carriers of its flows, from the requesting node to the handset, comma-separated."),
    key("flows", "How many flows it has."),
    key("messages", "How many messages it has, counting each once."),
    text("outcome", "The outcome as the requesting side saw it. The values are those of `flows`."),
    text("cause", "As in `flows`. If the answer never reached the requesting side, where it was last seen."),
    real("latency_s", "The latency as the requesting side saw it."),
    *_CONTEXT,
)

PROCEDURES = table(
    "procedures",
    "a position request, assistance delivery or capability transfer, with all its pseudo-segments",
    key("procedure", "The procedure's number, from 1 in capture order."),
    FLOW,
    text("kind", "`position`, `assistance` or `capabilities`; missing for a lone protocol error."),
    *_SPAN,
    real("latency_s", "The time from its last request or segment to the final answer."),
    text(
        "outcome",
        "`position`, `measurements`, `location_error`, `protocol_error`, `acknowledged`, `delivered`, "
        "`capabilities`, `aborted`, `unanswered` or `incomplete`.",
    ),
    _CAUSE,
)

EVENTS = table(
    "events",
    "a carrier's message that bears on a flow, such as a release or an abort",
    FLOW,
    key("frame", "The frame that carries the event."),
    time("time", "That frame's time."),
    text(
        "event",
        "The kind of event. The location service has `location_request`, `location_response` and "
        "`location_abort`. BSSLAP has `abort` and `reject`; RRC's refusal of a position request is a `reject` too. "
        "`reset` is of BSSLAP or of the whole interface, and `release` is of a connection. "
        "Every SUPL message but a SUPL POS with RRLP is an event, such as `supl_start` or `supl_end`. "
        "`connection_close` and `connection_reset` end a SUPL session that has had no SUPL END. "
        "SUPL also has `tls_failure`, for a failed handshake on a SUPL port, and `wrong_ulp_length`.",
    ),
    text("cause", "The cause or status code that the event gives."),
    text("detail", "SUPL's positioning method, the protocol of a payload other than RRLP, or a wrong length."),
    text("requested", "The assistance that a SUPL POS INIT asks for, as element names, comma-separated."),
    real("lat_deg", "The latitude that the event gives; `positions` has the whole shape."),
    real("lon_deg", "The longitude that the event gives."),
    _FILE,
    key("after_message", "How many messages of the whole capture come before the event."),
)

TABLES = (FILES, SKIPPED, MESSAGES, FIELDS, CALLS, FLOWS, PROCEDURES, EVENTS)

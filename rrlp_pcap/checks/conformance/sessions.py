"""SUPL sessions that fail outside RRLP (OMA-TS-ULP 2.0)."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from rrlp_pcap.carriers.core.spans import DOWNLINK, UPLINK
from rrlp_pcap.carriers.core.traffic import Event
from rrlp_pcap.carriers.supl.ulp import SENDERS
from rrlp_pcap.checks.conformance.capture_gaps import softened, unless_lost
from rrlp_pcap.checks.conformance.facts import Facts
from rrlp_pcap.checks.query import Query, shared
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.tables.builders.sessions import HARMLESS_STATUS_CODES, SET_UP, Failure, SessionEnd, session_ends
from rrlp_pcap.tables.procedures.facts import DEFAULT_PATIENCE_S

_STATUS_CODES = {
    "unspecified": "it gives no reason",
    "systemFailure": "it has an internal failure",
    "unexpectedMessage": "it received a message that it did not expect at that point",
    "protocolError": "it could not parse a message",
    "dataMissing": "a message lacked a value that it needs",
    "unexpectedDataValue": "a message had a value that it cannot accept",
    "posMethodFailure": "the positioning method failed",
    "posMethodMismatch": "no positioning method suits both sides and the quality that was asked for",
    "posProtocolMismatch": "the two sides have no positioning protocol, or no version of one, in common",
    "targetSETnotReachable": "the handset does not respond",
    "versionNotSupported": "it does not support the other side's version of ULP",
    "resourceShortage": "it lacks the resources to serve the session",
    "invalidSessionId": "it does not know the session ID",
    "nonProxyModeNotSupported": "it does not support the non-proxy mode",
    "proxyModeNotSupported": "it does not support the proxy mode",
    "positioningNotPermitted": "the handset is not authorised to be positioned",
    "authNetFailure": "the network could not authenticate the handset",
    "authSuplinitFailure": "the SUPL INIT could not be authenticated",
    "consentDeniedByUser": "the user refused to be located",
    "ver2-incompatibleProtectionLevel": "the protection level of the SUPL INIT is not the one that the handset expects",
    "ver2-serviceNotSupported": "it does not support the service that was asked for",
    "ver2-insufficientInterval": "it cannot give positions at so short an interval",
    "ver2-noSUPLCoverage": "the handset has lost SUPL coverage",
    "ver2-appIdDenied": "the application is not allowed to use the service",
}


def meaning_of_status(code: str | None) -> str:
    """Explain a status code in a sentence with a space before it; empty if the code is not known."""
    return f" By this status code its sender says that {_STATUS_CODES[code]}." if code in _STATUS_CODES else ""


@shared
def _session_ends(facts: Facts) -> list[SessionEnd]:
    return list(session_ends(facts.tables).values())


def _ends(facts: Facts, failure: Failure) -> list[SessionEnd]:
    return [end for end in _session_ends(facts) if end.failure is failure]


@rule(Severity.WARNING, Side.UNKNOWN, "OMA-TS-ULP 2.0, Status Code")
def supl_refused(facts: Facts) -> Iterator[Found]:
    """A SUPL session was ended with a status code before RRLP gave any result.

    The finding says who sent the code and what it means. No side is blamed, because the refusal may be correct. After
    whole assistance, the code `unspecified` is taken for an ordinary end.

    What to do: Follow the status code. For a mismatch of method, protocol or version, compare the capabilities in the
    handset's SUPL START with the server's configuration. For a refused permission, check the subscription.
    """
    events = facts.tables.messages.events
    refusals = [(end.event, "") for end in _ends(facts, Failure.REFUSED)]
    sizes = np.bincount(np.concatenate([events.connection, facts.pdus.connection]))
    for event, when in refusals + [(each, " after the assistance") for each in _refusals_after_assistance(facts)]:
        sender, code = SENDERS[events.direction[event]].capitalize(), events.cause[event]
        text = f"{sender} ended the session{when} with the status code {code}.{meaning_of_status(code)}"
        found = Found(None, text, event=event)
        is_alone = not when and sizes[events.connection[event]] == 1
        yield softened(found, "The capture has nothing else of this session.") if is_alone else found


def _refusals_after_assistance(facts: Facts) -> list[int]:
    """Find the events in which a SUPL END follows whole assistance and has a status code.

    Such a SUPL END breaks off no procedure, so no other rule reports it.
    """
    ends = _events(facts, Event.SUPL_END).filter(~pl.col("cause").is_in(["unspecified", *HARMLESS_STATUS_CODES]))
    assisted = facts.table("flows", "flow", outcome="assistance_only")
    return ends.matching(assisted, "flow").first_per("flow").values("id")


def _events(facts: Facts, event: Event) -> Query:
    return facts.table("events", "flow", "event", "cause", "detail").with_columns(id=pl.row_index()).filter(event=event)


@rule(Severity.WARNING, Side.UNKNOWN, "OMA-TS-ULP 2.0, SUPL END")
def supl_closed(facts: Facts) -> Iterator[Found]:
    """The connection of a SUPL session was closed or reset before any assistance, result or SUPL END.

    The network is blamed only if the server closed the connection when it was its turn to answer. A reset blames
    nobody, because a firewall may have sent it. It is a note if the capture is known to have lost frames.

    What to do: Look for the session in the log of the side that closed it. For a reset, capture on both sides of any
    firewall or proxy to see where it comes from.
    """
    events = facts.tables.messages.events
    for end in _ends(facts, Failure.CLOSED):
        text, side = f"{events.cause[end.event].capitalize()} without a SUPL END", None
        if end.after >= 0:
            text += f", after the {SET_UP[events.event[end.after]]} of frame {events.frame[end.after]}"
            is_servers_turn = (events.direction[end.after], events.direction[end.event]) == (UPLINK, DOWNLINK)
            side = Side.NETWORK if is_servers_turn and events.event[end.event] == Event.CONNECTION_CLOSE else None
        found = Found(None, f"{text}.", side=side, event=end.event)
        # A loss in the other direction may be noticed only after the closing.
        yield unless_lost(facts, found, end.after if end.after >= 0 else end.event, None)


@rule(Severity.WARNING, Side.UNKNOWN, "OMA-TS-ULP 2.0, Timers")
def supl_unanswered(facts: Facts) -> Iterator[Found]:
    """A SUPL START, SUPL RESPONSE or SUPL POS INIT got no answer within 10 s.

    The session cannot go on without that answer. No side is blamed, because the capture may lack one direction of the
    connection. It is a note if the capture is known to have lost frames.

    What to do: Check that the capture has both directions. If it does, look for the message in the log of its receiver.
    """
    for end in _ends(facts, Failure.UNANSWERED):
        name = SET_UP[facts.tables.messages.events.event[end.event]]
        text = f"The {name} got no answer within {DEFAULT_PATIENCE_S:g} s, unless the capture lost it."
        yield unless_lost(facts, Found(None, text, event=end.event), end.event, None)


@rule(Severity.WARNING, Side.UNKNOWN, "RFC 8446, 6.2")
def tls_handshake_failed(facts: Facts) -> Iterator[Found]:
    """A TLS handshake on a SUPL port failed, so the session could not begin.

    The finding names the alert and its sender, or says who closed the connection. No keys are needed for this, but an
    alert that TLS 1.3 encrypts cannot be named. No side is blamed, because the alert may be correct.

    What to do: For an alert about the certificate, check the server's name, its chain of certificates and the handset's
    clock. Otherwise compare the TLS versions and cipher suites of the two sides.
    """
    for end in _ends(facts, Failure.HANDSHAKE):
        cause = end.cause or ""
        found = Found(None, f"{cause[:1].upper()}{cause[1:]}, so no SUPL message is seen.", event=end.event)
        yield found if "alert" in cause else unless_lost(facts, found, None, end.event)


@rule(Severity.ERROR, Side.SENDER, "OMA-TS-ULP 2.0, Message Length")
def ulp_length(facts: Facts) -> Iterator[Found]:
    """The length field of a ULP message is not the size of that message.

    The message is read here all the same. A receiver that relies on the field would cut the message short, or wait for
    octets that never come.

    What to do: Report the frame to the sender's vendor. The field must count the whole message, including its own two
    octets.
    """
    for row in _events(facts, Event.WRONG_ULP_LENGTH):
        yield Found(None, f"The ULP length is wrong: {row.detail}.", event=row.id)

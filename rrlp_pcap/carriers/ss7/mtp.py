"""MTP2 (ITU-T Q.703, with the high-speed links of its Annex A) and MTP3 (Q.704)."""

import numpy as np

from rrlp_pcap.arrays import Ints, Mask, find
from rrlp_pcap.carriers.core import unsupported
from rrlp_pcap.carriers.core.nodes import POINT_CODE_BITS
from rrlp_pcap.carriers.core.repeats import Repeats
from rrlp_pcap.carriers.core.skips import Reason
from rrlp_pcap.carriers.core.spans import Slices, Spans, among, key_of
from rrlp_pcap.carriers.ip.link import interface_keys
from rrlp_pcap.carriers.ss7 import routing_label, sccp_form
from rrlp_pcap.carriers.ss7.routing_label import LinkLabels

SCCP_SERVICE, ISUP_SERVICE = 3, 5
_SPARE_SERVICES = (11, 15)  # all others are for management, tests or call control (Q.704, 14.2.1)
MTP2_HEADER, LONGEST_LENGTH = 3, 63
HIGH_SPEED_HEADER = 6
_PSEUDO_HEADER, _ANNEX_A_USED = 4, 1


class Mtp:
    """Reads frames that were captured on a link, and drops repeats. SCTP drops the repeats of what it carries.

    Links are not kept apart above MTP2: the point codes name the nodes, and a connection may use several links.
    """

    def __init__(self) -> None:
        self.labels = LinkLabels()
        self._resent = Repeats.from_link("MTP2")
        self._resent_at_high_speed = Repeats("MTP2", depth=2048, window_s=5)  # the numbers are modulo 4096
        self._mirrored_units, self._mirrored = Repeats.from_mirror_ports(), Repeats.from_mirror_ports()

    def in_signal_units(self, bare: Spans, with_header: Spans) -> Spans:
        """Return the SCCP in MTP2 signal units, of which some have the pseudo-header of link type 139."""
        described = with_header.after(_PSEUDO_HEADER).replaced(connection=with_header.u16(2))
        units = Spans.merged([bare, described]).seen_as("MTP2")
        high_speed = units.is_in(with_header.where(with_header.u8(1) == _ANNEX_A_USED)) | _looks_high_speed(units)
        length = np.where(high_speed, _high_speed_length(units), units.u8(2) & LONGEST_LENGTH)
        # Check bits may follow a unit that is too long for its length indicator, but SCCP knows its own length.
        size = np.where(high_speed | (length < LONGEST_LENGTH), length, units.size)
        messages = units.after(np.where(high_speed, HIGH_SPEED_HEADER, MTP2_HEADER)).first(size)
        messages = messages.replaced(connection=key_of(interface_keys(units), units.connection))
        found = sccp_messages(messages.where(length > 2), self.labels)  # shorter units are fill-in and link status

        number = np.where(high_speed, units.u24_little(2) & 0x0FFF, units.u8(1) & 0x7F)
        stream, unit = key_of(found.connection, found.source, found.target), find(units.ordinal, found.ordinal)
        first_copies = [
            repeats.first_copies(found.where(chosen), stream[chosen], number[unit[chosen]])
            for repeats, chosen in ((self._resent, ~high_speed[unit]), (self._resent_at_high_speed, high_speed[unit]))
        ]
        found = Spans.merged(first_copies)
        number = number[find(units.ordinal, found.ordinal)]
        return self._mirrored_units.first_copies(found, key_of(found.source, found.target), number)

    def in_frames(self, messages: Spans) -> Spans:
        """Return the SCCP in MTP3 frames."""
        link = key_of(interface_keys(messages), messages.connection)
        found = sccp_messages(messages.replaced(connection=link), self.labels)
        return self._mirrored.first_copies(found, key_of(found.source + found.target))


def sccp_messages(messages: Spans, labels: LinkLabels) -> Spans:
    """Return the SCCP in MTP3 messages whose `connection` names their link, with nodes as `source` and `target`."""
    if not len(messages):
        return messages
    messages = messages.seen_as("MTP3").where(messages.size > 0)
    messages = for_sccp(messages, messages.u8(0) & 0x0F)
    messages = messages.without(
        messages.size <= min(routing_label.HEADER_SIZES), Reason.MALFORMED, "MTP3 routing label"
    )
    kind = labels.kinds(messages, messages.connection)
    decided = kind != routing_label.UNDECIDED
    unsupported.count(messages, ~decided, "MTP3 that fits more than one kind of point code")
    messages, kind = messages.where(decided), kind[decided]
    network, (source, target) = messages.u8(0) >> 6, routing_label.point_codes(messages, kind)
    payload = messages.after(np.take(routing_label.HEADER_SIZES, kind))
    return payload.replaced(source=node(network, source), target=node(network, target))


def for_sccp(messages: Spans, service: Ints) -> Spans:
    """Return the messages whose service indicator is SCCP's. Those with a spare one are counted."""
    messages.batch.reached(messages.frame.compress(service == ISUP_SERVICE), "ISUP")
    is_spare = among(service, _SPARE_SERVICES) | (service > 0x0F)
    unsupported.count_by(messages, is_spare, service, "MTP3 service indicator {}".format)
    return messages.where(service == SCCP_SERVICE)


def node(network_indicator: Ints, point_code: Ints) -> Ints:
    return network_indicator << POINT_CODE_BITS | point_code


def _high_speed_length(units: Slices) -> Ints:
    return np.where(units.size < HIGH_SPEED_HEADER, 0, units.u8(4) | (units.u8(5) & 1) << 8)


def _looks_high_speed(units: Slices) -> Mask:
    """Tell high-speed units by their length indicator, or by what follows if the length suits both headers."""
    spare_bits = (units.u8(1) | units.u8(3)) & 0x70 | units.u8(5) & 0xFE
    found = (spare_bits == 0) & among(units.size - HIGH_SPEED_HEADER - _high_speed_length(units), sccp_form.CHECK_BITS)
    length = units.u8(2) & LONGEST_LENGTH
    excess = units.size - MTP2_HEADER - length
    fits_basic = among(excess, sccp_form.CHECK_BITS) | ((length == LONGEST_LENGTH) & (excess > 0))
    if len(rows := np.flatnonzero(found & fits_basic)):
        both = units.where(rows)
        found[rows] = _evidence(both.after(HIGH_SPEED_HEADER)) > _evidence(both.after(MTP2_HEADER))
    return found


def _evidence(messages: Slices) -> Ints:
    """Score the guess that these are MTP3 messages: 1 for well-formed SCCP, -1 for ill-formed, 0 for other users."""
    is_exact = routing_label.fits(messages).max(axis=0) == sccp_form.EXACT
    return np.where(messages.u8(0) & 0x0F == SCCP_SERVICE, np.where(is_exact, 1, -1), 0)

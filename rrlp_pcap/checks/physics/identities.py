"""Satellites that go by the wrong number."""

from collections.abc import Iterator

import numpy as np

from rrlp_pcap.checks.evidence import Evidence
from rrlp_pcap.checks.evidence.acquisition import Doppler
from rrlp_pcap.checks.evidence.fixes import Supposed
from rrlp_pcap.checks.physics.telling import first_in_each_flow
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.gnss.satellites import satellite_names_of

_CAUSE = "the satellite's own number was sent, where 1 less is due"
_MEASUREMENT_CLAUSE = "TS 44.031, A.3.2.5"


@rule(Severity.ERROR, Side.NETWORK, "TS 44.031, A.4.2.4, SatID")
def satellite_id_offset(evidence: Evidence) -> Iterator[Found]:
    """Satellites are sent under their PRN, though the field is the PRN less 1.

    Two of the measurements, the acquisition assistance, the ephemerides, the almanac and the navigation files agree
    only when one of them is renumbered by one. The one with the higher numbers is at fault.
    """
    told: set[tuple[int, str]] = set()
    for message, what, sat, witness in (*_by_orbits(evidence), *_by_signals(evidence)):
        if (key := (evidence.story.messages.flow[message - 1], what)) not in told:
            told.add(key)
            wrong, right = satellite_names_of(np.array([sat, sat - 1]))
            text = f"By {witness}, the {what} sent for {wrong} is that of {right}, and so on: {_CAUSE}."
            if what == "measurement":
                yield Found(message, text, side=Side.HANDSET, clause=_MEASUREMENT_CLAUSE)
            else:
                yield Found(message, text)


Offset = tuple[int, str, int, str]  # the message, what in it is misnumbered, a satellite as sent, and what shows it


def _by_orbits(evidence: Evidence) -> Iterator[Offset]:
    ephemerides, almanacs, flow = evidence.ephemerides, evidence.almanacs, evidence.story.messages.flow
    for sent, agreement, what, witness in (
        (ephemerides, evidence.with_navigation, "ephemeris", "the navigation data"),
        (almanacs, evidence.almanacs_with_ephemerides, "almanac", "the ephemerides"),
    ):
        for row in first_in_each_flow(evidence, sent.message, agreement.shift[flow[sent.message - 1]] == -1):
            yield sent.message[row], what, sent.sat[row], witness
    shifted = evidence.almanacs_with_ephemerides.shift[flow[ephemerides.message - 1]] == 1
    for row in first_in_each_flow(evidence, ephemerides.message, shifted):
        yield ephemerides.message[row], "ephemeris", ephemerides.sat[row], "the almanac"


def _by_signals(evidence: Evidence) -> Iterator[Offset]:
    sets, fixes, acquisition, sent = evidence.sets, evidence.fixes, evidence.acquisition, evidence.ephemerides
    verdict, flow = evidence.acquisition_compared.verdict, evidence.story.messages.flow
    for messages, witness in (
        (sets.message[fixes.supposes(Supposed.EPHEMERIS_OFFSET)], "the measurements"),
        (acquisition.message[verdict == Doppler.EPHEMERIS_OFFSET], "the acquisition assistance"),
    ):
        for row in first_in_each_flow(evidence, sent.message, np.isin(flow[sent.message - 1], flow[messages - 1])):
            yield sent.message[row], "ephemeris", sent.sat[row], witness
    for group in np.flatnonzero(verdict == Doppler.ACQUISITION_OFFSET):
        yield (
            acquisition.message[group],
            "acquisition assistance",
            acquisition.sat[acquisition.first[group]],
            "the orbits",
        )
    for misnumbered, witness in (
        (fixes.supposes(Supposed.MEASUREMENT_OFFSET), "the orbits"),
        (evidence.echoes.misnumbered, "the acquisition assistance"),
    ):
        for row in np.flatnonzero(misnumbered):
            yield sets.message[row], "measurement", sets.sat[sets.first[row]], witness


RULES = (satellite_id_offset,)

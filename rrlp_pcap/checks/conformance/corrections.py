"""Differential corrections and integrity, beside the orbits that they are about (TS 44.031, A.4.2.4 and A.4.2.6.2)."""

from collections.abc import Iterator

import numpy as np

from rrlp_pcap.arrays import Floats, Ints, Mask, find, is_set, pick
from rrlp_pcap.checks.conformance.context import cited, grouped, listed
from rrlp_pcap.checks.conformance.doubt import unless_missed
from rrlp_pcap.checks.conformance.satellites import IDS, Satellites, element_clause, only, satellites
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.gnss.time import WEEK_S
from rrlp_pcap.tables.procedures.rules import Outcome
from rrlp_pcap.tables.story import Story

_ISSUES = 2048


@rule(Severity.ERROR, Side.NETWORK, "TS 44.031, A.4.2.4")
def dgps_iode_mismatch(story: Story) -> Iterator[Found]:
    """Differential corrections are for another issue of the ephemeris than the handset has, so it must not use them.

    That is an error if the ephemeris is in the same delivery. It is a warning if the ephemeris came earlier in the
    flow, or the handset named it as one that it holds, and the flow never has the right one.
    """
    corrected = satellites(story, "corrections")
    iode = story.table("corrections")["iode"][corrected.entry]
    corrected, iode = corrected.where(~np.isnan(iode)), iode[~np.isnan(iode)]
    if not len(iode):
        return
    orbits, issue = _issues(story)
    delivery, flow = story.procedures.deliveries.first, story.messages.flow
    in_delivery = find(orbits.within(delivery), corrected.within(delivery))
    in_flow = find(orbits.within(flow)[::-1], corrected.within(flow))
    in_flow = np.where(in_flow < 0, -1, len(issue) - 1 - in_flow)

    def matched(group: Ints) -> Mask:
        return np.isin(corrected.within(group) * _ISSUES + iode, orbits.within(group) * _ISSUES + issue)

    def reported(wrong: Mask, orbit: Ints, severity: Severity | None) -> Iterator[Found]:
        names = story.table("corrections")["sat"][corrected.entry]
        for row, items in grouped(corrected.row[wrong], np.flatnonzero(wrong)).items():
            pairs = dict.fromkeys(f"{names[each]} ({iode[each]:g}, not {issue[orbit[each]]:g})" for each in items)
            source = orbits.row.item(orbit[items[0]])
            where = "this message" if source == row else cited(story, source)
            text = f"The corrections name another issue than the ephemeris in {where}, for {listed(pairs)}."
            clause = element_clause(corrected.code[items[0]] >= IDS)
            yield Found(row + 1, text, only(list({*names[items]})), severity, clause=clause)

    yield from reported((in_delivery >= 0) & ~matched(delivery), in_delivery, None)
    is_whole = pick(story.procedures.outcome, story.procedures.of_message[corrected.row]) != Outcome.INCOMPLETE
    earlier = (in_delivery < 0) & (pick(orbits.row, in_flow) < corrected.row) & ~matched(flow) & is_whole
    yield from unless_missed(story, reported(earlier, in_flow, Severity.WARNING), from_start=False)


def _issues(story: Story) -> tuple[Satellites, Floats]:
    """Every ephemeris that was sent or that a handset says it holds, in capture order, with its issue."""
    asked = story.table("assistance_requests")
    held = [
        (0, message - 1, int(sat[1:]) - 1, int(iode))
        for message, sats, iodes in zip(asked["message"], asked["held_sats"], asked["held_iodes"], strict=True)
        if sats and iodes
        for sat, iode in zip(sats.split(","), iodes.split(","), strict=False)
    ]
    parts = [np.array(held, float).reshape(-1, 4).T]
    for name in ("ephemeris", "state_vectors"):
        sats = satellites(story, name)
        parts.append(np.array([*sats, story.table(name)["iode"][sats.entry]], float))
    joined = np.concatenate(parts, axis=1)
    joined = joined[:, ~np.isnan(joined[3])]
    joined = joined[:, np.argsort(joined[1], kind="stable")]
    return Satellites(*joined[:3].astype(np.int64)), joined[3]


@rule(Severity.WARNING, Side.NETWORK, "TS 44.031, A.4.2.4")
def corrections_invalid(story: Story) -> Iterator[Found]:
    """Differential corrections were sent although their status says that they are invalid.

    The standard wants none sent then, but its syntax has no empty list; so it is no error.
    """
    values, sats = story.table("corrections"), satellites(story, "corrections")
    sats = sats.where(values["status"][sats.entry] == "invalid")
    for row, items in grouped(sats.row, np.arange(len(sats.row))).items():
        names = list(dict.fromkeys(values["sat"][sats.entry[items]]))
        text = f"The corrections for {listed(names)} have the status invalid, so the handset must disregard them."
        yield Found(row + 1, text, only(names), clause=element_clause(sats.code[items[0]] >= IDS))


@rule(Severity.WARNING, Side.NETWORK, "TS 44.031, Table A.29r")
def corrections_expired(story: Story) -> Iterator[Found]:
    """Differential corrections are past their validity period by the reference time of their own procedure."""
    values, times = story.table("corrections"), story.table("reference_time")
    if np.isnan(values["validity_s"]).all():
        return
    rows = values["message"] - 1
    age_s = pick(times["gps_tow_s"], story.nearest(times["message"] - 1, rows)) - values["gps_tow_s"]
    age_s = (age_s + WEEK_S / 2) % WEEK_S - WEEK_S / 2
    expired = np.flatnonzero(age_s > values["validity_s"])
    for row, items in grouped(rows[expired], expired).items():
        names, first = list(dict.fromkeys(values["sat"][items])), items[0]
        text = f"The corrections for {listed(names)} are {age_s[first]:.0f} s old"
        clause = None if values["signal"][first] == "L1 C/A" else "TS 44.031, Table A.55.20"
        yield Found(row + 1, f"{text}, and valid for {values['validity_s'][first]:g} s.", only(names), clause=clause)


@rule(Severity.ERROR, Side.NETWORK, "TS 44.031, A.4.2.4")
def bad_satellite_assisted(story: Story) -> Iterator[Found]:
    """A delivery lists a satellite as bad, and yet has an ephemeris, corrections or acquisition assistance for it.

    Where only some signals of a GANSS satellite are bad, only data for those signals counts. An almanac may have it.
    It is a warning if all that is sent is a GPS ephemeris whose own health bits rule the satellite out.
    """
    bad, listing = satellites(story, "integrity"), story.table("integrity")
    if not len(bad.row):
        return
    delivery = story.procedures.deliveries.first
    assisted: dict[tuple[int, int], dict[str, bool]] = {}  # each table, and whether it warns of the satellite itself
    for name in ("ephemeris", "state_vectors", "corrections", "acquisition"):
        sats, values = satellites(story, name), story.table(name)
        verdict = find(bad.within(delivery), sats.within(delivery))
        for item in np.flatnonzero(verdict >= 0).tolist():
            signals, entry = listing["signals"][bad.entry[verdict[item]]], sats.entry[item]
            is_data = name != "ephemeris" or not np.isnan(values["toe_s"][entry])
            if is_data and (not signals or ("signal" in values and values["signal"][entry] in signals.split(","))):
                warns = name == "ephemeris" and sats.code[item] < IDS and values["health"][entry] > 0
                assisted.setdefault((sats.row.item(item), verdict.item(item)), {})[name] = warns
    for (row, item), names in assisted.items():
        sat, source = listing["sat"][bad.entry[item]], bad.row.item(item)
        where = "this message" if source == row else cited(story, source)
        text = f"{sat} is in {listed(names)}, though {where} lists it as bad."
        severity = Severity.WARNING if all(names.values()) else None
        yield Found(row + 1, text, sat, severity, clause=element_clause(bad.code[item] >= IDS))


@rule(Severity.NOTE, Side.NETWORK, "TS 44.031, A.4.2.4")
def unhealthy_ephemeris(story: Story) -> Iterator[Found]:
    """A GPS ephemeris was sent whose own health bits say that the satellite must not be used.

    One that the delivery also lists as bad is left to `bad-satellite-assisted`.
    """
    values, sats = story.table("ephemeris"), satellites(story, "ephemeris")
    sats = sats.where((values["health"][sats.entry] > 0) & (sats.code < IDS))
    delivery = story.procedures.deliveries.first
    sats = sats.where(~np.isin(sats.within(delivery), satellites(story, "integrity").within(delivery)))
    for row, entries in grouped(sats.row, sats.entry).items():
        states = listed(f"{values['sat'][each]} has health {values['health'][each]:g}" for each in entries)
        yield Found(row + 1, f"In the ephemeris, {states}.", only(list(values["sat"][entries])))


@rule(Severity.NOTE, Side.HANDSET, "TS 44.031, Table A.29")
def bad_satellite_measured(story: Story) -> Iterator[Found]:
    """The handset reports a satellite that its flow has listed as bad, in all its signals."""
    bad, flow = satellites(story, "integrity"), story.messages.flow
    bad = bad.where(~is_set(story.table("integrity")["signals"][bad.entry]))
    if not len(bad.row):
        return
    sats = satellites(story, "measurements")
    sats = sats.where(pick(bad.row, find(bad.within(flow), sats.within(flow))) < sats.row)
    for row, names in grouped(sats.row, story.table("measurements")["sat"][sats.entry]).items():
        yield Found(row + 1, f"The measurements have {listed(names)}, which the network listed as bad.", only(names))


RULES = (
    dgps_iode_mismatch,
    corrections_invalid,
    corrections_expired,
    bad_satellite_assisted,
    unhealthy_ephemeris,
    bad_satellite_measured,
)

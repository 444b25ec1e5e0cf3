"""What may be said only once, or must agree, across the segments of a delivery (TS 44.031, A.4.2.4 and A.4.2.6)."""

from collections.abc import Iterator

import numpy as np

from rrlp_pcap.arrays import Ints, Mask, latest, run_starts
from rrlp_pcap.checks.conformance.context import cited, grouped, listed
from rrlp_pcap.checks.conformance.satellites import IDS, Satellites, only, satellites
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.codec.rows import Rows
from rrlp_pcap.gnss.time import WEEK_S
from rrlp_pcap.tables.story import Story

# Table: the columns that tell one satellite's rows apart in GANSS, and how many satellites a list of GPS and one of a
# GANSS may have (5.1).
_LISTS = {
    "tow_assist": ((), 12, 0),
    "corrections": (("signal", "time_mod_1h_s"), 16, 16),
    "ephemeris": (("model", "iode"), 16, 32),
    "state_vectors": (("iode",), 0, 32),
    "almanac": (("model",), 64, 36),
    "acquisition": (("signal",), 16, 16),
    "integrity": (("signals",), 16, 16),
}
_ONCE = {
    "ControlHeader.refLocation": "Table A.12",
    "ControlHeader.ionosphericModel": "Table A.12",
    "ControlHeader.utcModel": "Table A.12",
    "Add-GPS-ControlHeader.gpsReferenceTime-R10-Ext": "Table A.29a",
    "Add-GPS-ControlHeader.gpsAlmanac-R10-Ext": "Table A.29a",
    "GANSSCommonAssistData.ganssReferenceTime": "Table A.31",
    "GANSSCommonAssistData.ganssRefLocation": "Table A.31",
    "GANSSCommonAssistData.ganssIonosphericModel": "Table A.31",
    "GANSSCommonAssistData.ganssAddIonosphericModel": "Table A.31",
    "GANSSCommonAssistData.ganssEarthOrientParam": "Table A.31",
    "ReferenceTime.gsmTime": "A.4.2.4",
    "TimeRelation.gsmTime": "A.4.2.4",
}
_SAME = {"Almanac.alamanacWNa": "almanac's week", "DGPSCorrections.status": "status of the corrections"}
_TIMES_APART_S = 60


def _clause(code: int) -> str:
    return "TS 44.031, A.4.2.6" if code >= IDS else "TS 44.031, A.4.2.4"


def _repeats(key: Ints) -> tuple[Ints, Ints]:
    """The items whose key an earlier one has, and the first item with that key."""
    if run_starts(np.sort(key)).all():
        return key[:0], key[:0]
    order = np.argsort(key, kind="stable")
    starts = run_starts(key[order])
    return order[~starts], order[latest(starts)][~starts]


def _sent_once(story: Story, name: str) -> Satellites:
    sats = satellites(story, name)
    return sats.where(~story.procedures.deliveries.resent[sats.row])


def _with_variants(story: Story, name: str, sats: Satellites, key: Ints, columns: tuple[str, ...]) -> Ints:
    """The key, made to differ where a GANSS's rows differ in these columns."""
    is_ganss: Mask = sats.code >= IDS
    for column in columns if is_ganss.any() else ():
        words = story.table(name)[column][sats.entry].astype(str)
        distinct, variant = np.unique(words, return_inverse=True)
        key = key * len(distinct) + variant * is_ganss
    return key


@rule(Severity.ERROR, Side.SENDER, "TS 44.031, A.4.2.4")
def duplicate_satellite(story: Story) -> Iterator[Found]:
    """A delivery of assistance, or a set of measurements, has the same data for one satellite twice.

    Another signal, model or issue of a GANSS satellite is other data. A segment that is sent again counts once.
    """
    for name, (variants, *_) in _LISTS.items():
        sats = _sent_once(story, name)
        key = _with_variants(story, name, sats, sats.within(story.procedures.deliveries.first), variants)
        again, first = _repeats(key)
        repeats = grouped(sats.row[again], story.table(name)["sat"][sats.entry[again]])
        origin = dict(zip(sats.row[again].tolist(), first.tolist(), strict=True))
        for row, names in repeats.items():
            earlier = sats.row.item(origin[row])
            where = "twice in this message" if earlier == row else f"again, after {cited(story, earlier)}"
            text = f"{listed(names)} {'is' if len(names) == 1 else 'are'} in {name} {where}."
            yield Found(row + 1, text, only(names), clause=_clause(sats.code.item(origin[row])))

    sats, measured = satellites(story, "measurements"), story.table("measurements")
    key = sats.within(np.arange(len(story.messages))) * 4 + measured["set"][sats.entry].astype(np.int64)
    again, _ = _repeats(_with_variants(story, "measurements", sats, key, ("signal",)))
    for row, repeated in grouped(sats.row[again], measured["sat"][sats.entry[again]]).items():
        clause = "TS 44.031, A.3.2.5" if repeated[0].startswith("G") else "TS 44.031, A.3.2.10.1"
        yield Found(row + 1, f"One set has two measurements of {listed(repeated)}.", only(repeated), clause=clause)


@rule(Severity.ERROR, Side.NETWORK, "TS 44.031, A.4.2.4")
def too_many_satellites(story: Story) -> Iterator[Found]:
    """The segments of a delivery have more satellites between them than one list may have.

    For GPS that is 12 in TOW assistance and 16 in any other list but the almanac's. For a GANSS it is 32 ephemerides,
    36 almanacs, and otherwise 16 for each signal.
    """
    first = story.procedures.deliveries.first
    for name, (variants, most_gps, most_ganss) in _LISTS.items():
        sats = _sent_once(story, name)
        sats = sats.where(np.bincount(first[sats.row])[first[sats.row]] > min(filter(None, (most_gps, most_ganss))))
        by_system = sats._replace(code=sats.code // IDS * IDS).within(first)
        key = _with_variants(story, name, sats, by_system, tuple({"signal"} & {*variants}))
        for items in grouped(key, np.arange(len(key))).values():
            code, rows = sats.code[items], sats.row[items]
            count, most = len(set(code)), most_ganss if code[0] >= IDS else most_gps
            # BeiDou's own corrections come in lists of 64.
            is_beidou = name == "corrections" and np.isnan(story.table(name)["iode"][sats.entry[items[0]]])
            if count > most and rows[0] != rows[-1] and not is_beidou:
                text = f"Up to here the delivery has {count} satellites in {name}, where {most} is the limit."
                yield Found(rows.item(-1) + 1, text, clause=_clause(code[0]))


def _again_in_delivery(story: Story, address: str) -> tuple[Rows, Ints, Ints]:
    """A field's occurrences, those that are not their delivery's first, and the first for each of those."""
    deliveries, rows = story.procedures.deliveries, Rows(story.messages.decoded, address)
    rows = rows.where(~deliveries.resent[rows.pdu])
    return rows, *_repeats(deliveries.first[rows.pdu])


@rule(Severity.ERROR, Side.NETWORK, "TS 44.031, A.4.2.4")
def element_repeated(story: Story) -> Iterator[Found]:
    """An element that is for no one satellite comes in more than one segment of a delivery.

    The GPS reference time may be repeated, but for its relation to the cell's time.
    """
    for address, clause in _ONCE.items():
        rows, again, first = _again_in_delivery(story, address)
        for row, earlier in zip(rows.pdu[again].tolist(), rows.pdu[first].tolist(), strict=True):
            text = f"{address.partition('.')[2]} comes again, after {cited(story, earlier)}."
            yield Found(row + 1, text, clause=f"TS 44.031, {clause}")


@rule(Severity.ERROR, Side.NETWORK, "TS 44.031, A.4.2.4")
def assistance_inconsistent(story: Story) -> Iterator[Found]:
    """A delivery of GPS assistance contradicts itself.

    Its segments differ in the almanac's week or the status of the corrections, or its reference times and the time of
    its acquisition assistance are more than 60 s apart, beyond the time between their frames.
    """
    for address, meaning in _SAME.items():
        rows, again, first = _again_in_delivery(story, address)
        value = rows.numbers(address)
        differs = value[again] != value[first]
        for ours, theirs in zip(again[differs], first[differs], strict=True):
            text = f"The {meaning} is {value[ours]:g}, but {value[theirs]:g} in {cited(story, rows.pdu[theirs])}."
            yield Found(rows.pdu.item(ours) + 1, text)

    rows = Rows(story.messages.decoded, "GPSTOW23b")
    tow_s, time_s = rows.numbers("GPSTOW23b") * 0.08, story.procedures.facts.time_s[rows.pdu]
    again, first = _repeats(story.procedures.deliveries.first[rows.pdu])
    apart_s = (tow_s[again] - tow_s[first] + WEEK_S / 2) % WEEK_S - WEEK_S / 2
    far = np.abs(apart_s - np.nan_to_num(time_s[again] - time_s[first])) > _TIMES_APART_S
    columns = (rows.pdu[again[far]], rows.pdu[first[far]], tow_s[again[far]], tow_s[first[far]])
    for row, earlier, ours, theirs in zip(*(column.tolist() for column in columns), strict=True):
        where = "this message also" if earlier == row else cited(story, earlier)
        yield Found(row + 1, f"The time of week is {ours:.2f} s, but {where} has {theirs:.2f} s.")


RULES = (duplicate_satellite, too_many_satellites, element_repeated, assistance_inconsistent)

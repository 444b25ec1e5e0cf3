"""Elements that add to another, and must fit it."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rrlp_pcap.arrays import Ints, find, is_set
from rrlp_pcap.checks.conformance.context import grouped, listed
from rrlp_pcap.checks.conformance.doubt import unless_missed
from rrlp_pcap.checks.conformance.satellites import GANSS_ELEMENT, only
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.codec.rows import Rows
from rrlp_pcap.tables.catalogue.corrections import CORRECTIONS
from rrlp_pcap.tables.story import Story
from rrlp_pcap.tables.wire import Reader


class _Lists(NamedTuple):
    """The types of the items of two lists that must have the same satellites."""

    extension: str
    base: str
    clause: str


_VALIDITY = (
    _Lists("DGPSExtensionSatElement", "SatElement", "Table A.29r"),
    _Lists("DGANSSExtensionSgnElement", "DGANSSSgnElement", "Table A.55.20"),
)
_FINE_ANGLES = (
    _Lists("GPSAcquisAssist-R10-Ext-Element", "AcquisElement", "Table A.29v"),
    _Lists("GANSSRefMeasurement-R10-Ext-Element", "GANSSRefMeasurementElement", "Table A.55.23"),
)
_SUBJECTS = 9 * 9 * 64  # systems, signals and satellites, the first two with a value for "absent"


def _subjects(rows: Rows, with_signal: bool) -> Ints:
    system = np.nan_to_num(rows.numbers(f"{GANSS_ELEMENT}.ganssID") + 1)
    signal = np.fmax(*(rows.numbers(f"{each}SgnTypeElement.ganssSignalID") for each in ("", "DGANSSExtension")))
    sat_id = np.fmax(rows.numbers("SatelliteID"), rows.numbers("SVID"))
    return ((system * 9 + np.nan_to_num(signal + 1) * with_signal) * 64 + sat_id).astype(np.int64)


def _unequal(story: Story, lists: _Lists, ours: str, theirs: str) -> Iterator[Found]:
    """Lists that agree over a whole procedure pass, though the standard wants them in one message."""
    extension = Rows(story.messages.decoded, lists.extension)
    if not len(extension):
        return
    base, procedure, with_signal = (
        Rows(story.messages.decoded, lists.base),
        story.procedures.of_message,
        lists in _VALIDITY,
    )
    added, wanted = _subjects(extension, with_signal), _subjects(base, with_signal)
    # A list may go without its extension, so a base counts only where its message extends that system.
    extended = np.isin(base.pdu * 9 + wanted // (9 * 64), extension.pdu * 9 + added // (9 * 64))
    added_key, wanted_key = procedure[extension.pdu] * _SUBJECTS + added, procedure[base.pdu] * _SUBJECTS + wanted
    spare, lacking = ~np.isin(added_key, wanted_key), extended & ~np.isin(wanted_key, added_key)
    if not (spare.any() or lacking.any()):
        return
    spares, lacks = (
        grouped(rows.pdu[chosen], Reader(CORRECTIONS, rows, story.dialect).column("sat")[chosen])
        for rows, chosen in ((extension, spare), (base, lacking))
    )
    for row in sorted({*spares, *lacks}):
        faults = [f"{ours} but no {theirs} for {listed(spares[row])}"] if row in spares else []
        faults += [f"{theirs} but no {ours} for {listed(lacks[row])}"] if row in lacks else []
        sat = only(list({*spares.get(row, ()), *lacks.get(row, ())}))
        yield Found(row + 1, f"The message has {', and '.join(faults)}.", sat, clause=f"TS 44.031, {lists.clause}")


@rule(Severity.ERROR, Side.NETWORK, "TS 44.031, Table A.29r")
def validity_period_mismatch(story: Story) -> Iterator[Found]:
    """The validity periods are not for the same satellites and signals as the differential corrections.

    Corrections may come without any validity period. Periods in another segment of the procedure are accepted.
    """
    for lists in _VALIDITY:
        yield from _unequal(story, lists, "validity periods", "corrections")


@rule(Severity.ERROR, Side.NETWORK, "TS 44.031, Table A.29v")
def extension_mismatch(story: Story) -> Iterator[Found]:
    """An extension does not list the same satellites or stations as the element that it extends.

    This is about the finer angles of acquisition assistance, and the expected time differences of E-OTD.
    """
    for lists in _FINE_ANGLES:
        yield from _unequal(story, lists, "finer angles", "acquisition assistance")
    for base in ("MsrAssistBTS", "SystemInfoAssistBTS", "AssistBTSData"):
        expected = Counter(Rows(story.messages.decoded, f"{base}-R98-ExpOTD").pdu.tolist())
        stations = Counter(Rows(story.messages.decoded, base).pdu.tolist())
        for row, count in expected.items():
            if count != stations[row]:
                text = f"The message has {stations[row]} of {base}, but expected time differences for {count}."
                yield Found(row + 1, text, clause="TS 44.031, 5.1")


@rule(Severity.WARNING, Side.NETWORK, "TS 44.031, A.4.2.4c")
def ephemeris_extension_broken(story: Story) -> Iterator[Found]:
    """A delta of an ephemeris extension cannot be applied.

    Its satellite has no reference orbit in the flow, the delta before it is missing, or no validity period is given.
    """
    values = story.table("ephemeris_extension")
    # A delta that cannot be unpacked has no satellite, and is a malformed element.
    broken = np.flatnonzero(is_set(values["problem"]) & ~np.isnan(values["sequence"]))
    found = []
    for flow_entries in grouped(values["flow"][broken], broken).values():
        first, names = flow_entries[0], list(dict.fromkeys(values["sat"][flow_entries]))
        text = f"Delta {values['sequence'][first]:g} of {names[0]} cannot be applied: {values['problem'][first]}."
        text += f" The flow has {len(flow_entries)} such deltas." if len(flow_entries) > 1 else ""
        clause = "TS 44.031, Table A.55.11" if values["is_ganss"][first] == 1 else None
        found.append(Found(values["message"].item(first), text, only(names), clause=clause))
    yield from unless_missed(story, found)


@rule(Severity.ERROR, Side.NETWORK, "Release 7 draft of TS 44.031, Table A.56")
def almanac_corrections_mismatch(story: Story) -> Iterator[Found]:
    """Almanac corrections name another almanac than their delivery has, so the handset must not use them."""
    corrections, almanac = story.table("almanac_corrections"), story.table("almanac")
    if not len(corrections["message"]):
        return
    delivery, ganss = story.procedures.deliveries.first, np.flatnonzero(~np.isnan(almanac["ioda"]))
    messages, entries = np.unique(corrections["message"], return_index=True)
    for entry, match in zip(
        entries, find(delivery[almanac["message"][ganss] - 1], delivery[messages - 1]), strict=True
    ):
        names, words = ("week_mod_256", "toa_s", "ioda"), "week {:g}, toa {:g} s and issue {:g}"
        ours = [corrections[f"almanac_{name}"][entry] for name in names]
        if match >= 0 and not np.isnan(ours).any() and ours != (theirs := [almanac[n][ganss[match]] for n in names]):
            text = f"The corrections are for the almanac of {words.format(*ours)}, not {words.format(*theirs)}."
            yield Found(corrections["message"].item(entry), text)


@rule(Severity.ERROR, Side.NETWORK, "Release 7 draft of TS 44.031, Table A.54")
def almanac_mask_mismatch(story: Story) -> Iterator[Found]:
    """An almanac of the draft has another number of satellites than its mask names."""
    almanacs = Rows(story.messages.decoded, "GANSSAlmanacModel")
    if not almanacs.may_have("GANSSAlmanacModel.svIDMask"):
        return
    counts = Counter(Rows(story.messages.decoded, "GANSSAlmanacElement").position_of("GANSSAlmanacModel").tolist())
    masks = almanacs.names("GANSSAlmanacModel.svIDMask")
    for row, position, mask in zip(almanacs.pdu.tolist(), almanacs.position.tolist(), masks, strict=True):
        if counts[position] != mask.count("1"):
            yield Found(row + 1, f"The almanac has {counts[position]} satellites, and its mask {mask.count('1')}.")


RULES = (
    validity_period_mismatch,
    extension_mismatch,
    ephemeris_extension_broken,
    almanac_corrections_mismatch,
    almanac_mask_mismatch,
)

"""The tables `solutions` and `residuals`."""

import numpy as np

from rrlp_pcap.arrays import Floats, Mask, Texts, objects
from rrlp_pcap.checks.evidence import Evidence
from rrlp_pcap.checks.evidence.grading import MOST_PDOP, Grade
from rrlp_pcap.checks.evidence.hypotheses import OF_SCALE, Fault
from rrlp_pcap.checks.evidence.sources import SOURCES
from rrlp_pcap.gnss.raim import UNKNOWNS
from rrlp_pcap.gnss.satellites import SYSTEMS, system_indices
from rrlp_pcap.gnss.time import WEEK_S
from rrlp_pcap.tables.frames import Values, take

_OF_POSITION = (
    *("lat_deg", "lon_deg", "height_m", "semi_major_m", "semi_minor_m", "orientation_deg"),
    *("residual_rms_m", "sats", "hdop", "vdop", "pdop"),
)
_OF_RANGE = ("pseudorange_m", "residual_m", "ionosphere_m", "troposphere_m", "dgps_m")
_CORRECTIONS = ("ionosphere", "troposphere", "dgps")
_ONLY_IF: dict[Fault, str] = {
    Fault.REVERSED: "the code phases fit only when reversed",
    Fault.EPHEMERIS_OFFSET: "the measurements fit only the ephemerides of the next satellites",
    Fault.MEASUREMENT_OFFSET: "the measurements fit only the ephemerides of the previous satellites",
    OF_SCALE: "the code phases fit only when rescaled between 1023 and 1024 chips",
}


def solutions(evidence: Evidence) -> Values:
    sets, fixes, clock = evidence.sets, evidence.fixes, evidence.clock
    solved, groups = fixes.has_position, sets.groups
    time_s = np.where(solved, fixes.time_s, sets.time_s)
    week, tow_s = np.divmod(time_s + clock.week_shift_s[sets.message], WEEK_S)
    used = fixes.rows["used"] & solved[groups.owner]
    source = evidence.sources.source(fixes.orbit)
    system = system_indices(sets.sat)
    reasons, excluded = np.full((2, groups.count), None)
    reasons[~solved] = _reasons(evidence, ~solved)
    for row in np.flatnonzero(~fixes.rows["used"] & (fixes.orbit >= 0) & solved[groups.owner]):
        excluded[groups.owner[row]] = " ".join(filter(None, [excluded[groups.owner[row]], sets.values["sat"][row]]))
    return {
        **evidence.tables.messages.origin(sets.message),
        "set": sets.values["set"][sets.first],
        "gps_week": np.where(clock.is_dated[sets.message], week, np.nan),
        "gps_tow_s": np.round(tow_s, 6),
        **{name: np.where(solved, fixes.sets[name], np.nan) for name in _OF_POSITION},
        "excluded": excluded,
        "time_offset_s": np.where(solved, np.round(time_s - sets.time_s, 6), np.nan),
        "orbits": _listed(SOURCES, [groups.sum(used & (source == index)) for index in range(len(SOURCES))]),
        "corrections": _listed(
            _CORRECTIONS, [groups.sum(used & ~np.isnan(fixes.rows[f"{name}_m"])) for name in _CORRECTIONS]
        ),
        "reason": reasons,
        "systems": _listed(SYSTEMS, [groups.sum(used & (system == index)) for index in range(len(SYSTEMS))]),
    }


def residuals(evidence: Evidence) -> Values:
    sets, fixes = evidence.sets, evidence.fixes
    solved = fixes.has_position[sets.groups.owner]
    # The sky is much the same from a place that is only roughly right.
    located = (fixes.grade >= Grade.UNIDENTIFIED)[sets.groups.owner]
    columns = {
        **{
            name: sets.values[name]
            for name in ("flow", "message", "frame", "time", "set", "sat", "signal", "doppler_hz")
        },
        "used": (fixes.rows["used"] & solved).astype(float),
        **{name: np.where(located, fixes.rows[name], np.nan) for name in ("azimuth_deg", "elevation_deg")},
        **{name: np.where(solved, fixes.rows[name], np.nan) for name in _OF_RANGE},
        "predicted_doppler_hz": np.where(located, -fixes.rows["range_rate_m_s"] / sets.wavelength_m, np.nan),
        **evidence.against_acquisition,
    }
    return take(columns, np.argsort(sets.rows))


def _reasons(evidence: Evidence, lacking: Mask) -> Texts:
    sets, fixes = evidence.sets, evidence.fixes
    groups = sets.groups
    only_if = objects([None, *_ONLY_IF.values()])[np.select(list(map(fixes.supposes, _ONLY_IF)), range(1, 5), 0)]
    facts = (fixes.grade, only_if, groups.sizes, groups.sum(fixes.orbit >= 0), fixes.spare_as_sent)
    return objects(
        map(_reason, *(each[lacking].tolist() for each in (*facts, np.isnan(sets.time_s), fixes.sets["pdop"])))
    )


def _reason(
    grade: int, only_if: str | None, measured: int, usable: float, spare: float, timeless: bool, pdop: float
) -> str:
    if only_if:
        return only_if
    if measured < UNKNOWNS:
        return f"too few satellites: {measured} measured"
    if timeless:
        return "nothing in the flow gives the time of week"
    if usable < UNKNOWNS:
        return f"too few ephemerides: {usable:.0f} of {measured} satellites have a healthy one in force"
    if spare < 0:
        return f"too few satellites: {usable:.0f} cannot give the place and a clock term for each system"
    if grade == Grade.UNTRIED:
        return "no place to start from: the flow states none, and its Doppler fits none"
    if grade == Grade.WEAK and spare == 0:
        return f"{usable:.0f} satellites cannot give the time as well as the place"
    if grade == Grade.WEAK:
        return f"weak geometry: PDOP is {pdop:.0f}, above {MOST_PDOP:.0f}"
    if grade == Grade.UNIDENTIFIED:
        return "a satellite is faulty, and there are too few to tell which"
    return "the code phases fit no one place and time"


def _listed(names: tuple[str, ...], counts: list[Floats]) -> Texts:
    """List, for each set, the names whose count is not 0."""
    lists = [
        ",".join(name for bit, name in enumerate(names) if mask >> bit & 1) or None for mask in range(1 << len(names))
    ]
    return objects(lists)[sum((count > 0) << bit for bit, count in enumerate(counts))]

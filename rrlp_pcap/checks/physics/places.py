"""Places that are not where the satellites say."""

from collections.abc import Callable, Iterator

import numpy as np

from rrlp_pcap.arrays import Floats, Ints, Mask, pick
from rrlp_pcap.checks.evidence import Evidence
from rrlp_pcap.checks.evidence.acquisition import Doppler
from rrlp_pcap.checks.evidence.places import picked
from rrlp_pcap.checks.physics.telling import distance, first_in_each_flow, place_texts
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.gnss.geodesy import ecef_from_geodetic, ground_distance_m, sky_angles
from rrlp_pcap.gnss.groups import Groups, wrapped
from rrlp_pcap.gnss.satellites import is_of
from rrlp_pcap.gnss.sight import Sites
from rrlp_pcap.gnss.time import WEEK_S

_HARMLESS_M = 10_000.0
_DOPPLER_FIX_M = 30_000.0
_FEWEST_IN_VIEW, _FEWEST_SENT = 3, 5
_RADII, _SLACK_M, _GROSS_M, _FASTEST_M_S, _SAME_FIX_S = 3, 30.0, 200.0, 40.0, 60.0
_MISTAKES: dict[str, Callable[[Floats, Floats], tuple[Floats, Floats]]] = {
    "its longitude has the wrong sign": lambda lat, lon: (lat, -lon),
    "its latitude has the wrong sign": lambda lat, lon: (-lat, lon),
    "its latitude and longitude have the wrong signs": lambda lat, lon: (-lat, -lon),
    "its latitude and longitude are swapped": lambda lat, lon: (lon, lat),
}


@rule(Severity.ERROR, Side.NETWORK, "TS 44.031, A.4.2.4, Reference Location", follows=("satellite-id-offset",))
def reference_location(evidence: Evidence) -> Iterator[Found]:
    """The reference location is not where the handset is.

    It is further from our fix, or else from the position reported, than three times both their uncertainties and 500 m;
    within 10 km that is a warning. One with no uncertainty counts as ±12 km. With no position, the acquisition
    assistance is exactly that of another place, or (a warning) fewer than three of five or more GPS ephemerides are of
    satellites above its horizon. The sentence names a wrong sign or a swap, if that explains it. A position in a
    SUPL message grows less certain by 100 m for each second of its age, and that in a SUPL POS INIT counts for an hour.
    """
    references = evidence.references
    place, radius_m = evidence.handset_at(references.message)
    basis = np.full(len(place), "the position reported", object)
    basis[evidence.checked_set(references.message) >= 0] = "our own fix"
    wrong, unknown = evidence.misplaced.copy(), np.isnan(place[:, 0])

    compared, acquisition = evidence.acquisition_compared, evidence.acquisition
    groups = np.flatnonzero(compared.verdict == Doppler.ELSEWHERE)
    rows = references.row_at(acquisition.message[groups])
    groups, rows = (each[np.append(unknown, False)[rows]] for each in (groups, rows))
    place[rows], radius_m[rows], wrong[rows] = compared.place[groups], _DOPPLER_FIX_M, True
    basis[rows] = "the place that the acquisition assistance is for"

    apart_m = ground_distance_m(references.xyz, place)
    wrong &= apart_m > references.radius_m
    rows = first_in_each_flow(evidence, references.message, wrong)
    mistakes = _mistakes(evidence, rows, place[rows], _RADII * (references.radius_m + radius_m)[rows] + _HARMLESS_M)
    for row, sent, true, mistake in zip(
        rows, *map(place_texts, (references.xyz[rows], place[rows])), mistakes, strict=True
    ):
        text = f"The reference location, {sent} ±{distance(references.radius_m[row])}, is {distance(apart_m[row])} from"
        severity = Severity.WARNING if apart_m[row] < _HARMLESS_M else None
        yield Found(references.message[row], f"{text} {basis[row]}, {true}{mistake}.", severity=severity)
    yield from _below_the_horizon(evidence, unknown & ~wrong)


@rule(Severity.ERROR, Side.UNKNOWN, "TS 44.031, A.3.2.4", follows=("measurement-outlier", "ephemeris-mismatch"))
def position_mismatch(evidence: Evidence) -> Iterator[Found]:
    """The handset's or the network's position is not that which the measurements give.

    It is further from ours than three times both their uncertainties and 30 m, and 40 m for each second between the
    two fixes. Within 200 m it is a warning.
    """
    theirs, sets, fixes, messages = evidence.positions, evidence.sets, evidence.fixes, evidence.story.messages
    ours = evidence.checked_set(theirs.message)
    apart_m = ground_distance_m(theirs.xyz, picked(fixes.sets["xyz"], ours))
    between_s = np.nan_to_num(wrapped(theirs.values["gps_tow_s"] - pick(fixes.time_s, ours), WEEK_S))
    later_s = (theirs.values["time"] - pick(messages.pdus.time[sets.message - 1], ours)) / np.timedelta64(1, "s")
    allowed_m = _RADII * (theirs.radius_m + pick(fixes.sets["semi_major_m"], ours)) + _SLACK_M
    wrong = (apart_m > allowed_m + _FASTEST_M_S * np.abs(between_s)) & ~(np.abs(later_s) > _SAME_FIX_S)
    # What a client gives before it has measured, as in a SUPL POS INIT, is only its last known position.
    wrong &= ~(later_s < 0) | ~np.isnan(theirs.values["message"].astype(float))
    rows = np.flatnonzero(wrong & np.append(fixes.has_position, False)[ours])
    for row, given, solved in zip(
        rows, *map(place_texts, (theirs.xyz[rows], fixes.sets["xyz"][ours[rows]])), strict=True
    ):
        source = theirs.values["source"][row]
        whose = f"The {source}'s position" if source else "The position"
        text = f"{whose} in frame {theirs.values['frame'][row]}, {given} ±{distance(theirs.radius_m[row])}, is"
        text += f" {distance(apart_m[row])} from ours, {solved}."
        severity = Severity.WARNING if apart_m[row] < _GROSS_M else None
        yield Found(sets.message[ours[row]], text, severity=severity, side=Side(source) if source else None)


def _mistakes(evidence: Evidence, rows: Ints, true: Floats, within_m: Floats) -> list[str]:
    values, texts = evidence.references.values, np.full(len(rows), "", object)
    nearest_m = np.minimum(within_m, ground_distance_m(evidence.references.xyz[rows], true) / 2)
    for name, undo in _MISTAKES.items():
        undone = ecef_from_geodetic(*undo(values["lat_deg"][rows], values["lon_deg"][rows]), np.zeros(len(rows)))
        apart_m = ground_distance_m(undone, true)
        texts[apart_m < nearest_m] = f": {name}"
        nearest_m = np.minimum(nearest_m, apart_m)
    return texts.tolist()


def _below_the_horizon(evidence: Evidence, untested: Mask) -> Iterator[Found]:
    references, sent = evidence.references, evidence.ephemerides
    reference = references.row_at(sent.message)
    rows = np.flatnonzero(
        np.append(untested, False)[reference] & sent.in_force & sent.plausible & is_of(sent.sat, "gps")
    )
    groups, sites = Groups(reference[rows], len(untested)), Sites(references.xyz)
    _, elevation_deg = sky_angles(sites.local(sent.state.position_m[rows] - sites.xyz[groups.owner], groups.owner))
    in_view = groups.sum(elevation_deg > 0)
    hidden = first_in_each_flow(
        evidence, references.message, (in_view < _FEWEST_IN_VIEW) & (groups.sizes >= _FEWEST_SENT)
    )
    for row, place in zip(hidden, place_texts(references.xyz[hidden]), strict=True):
        text = (
            f"Only {in_view[row]:.0f} of the {groups.sizes[row]} satellites with an ephemeris are above the horizon of"
        )
        text += f" the reference location, {place}. Either it or the reference time is wrong."
        yield Found(references.message[row], text, severity=Severity.WARNING)


RULES = (reference_location, position_mismatch)

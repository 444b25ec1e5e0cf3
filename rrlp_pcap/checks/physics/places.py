"""Places that are not where the satellites say."""

from collections.abc import Callable, Iterator

import numpy as np
import polars as pl

from rrlp_pcap.arrays import Floats, pick, pick_rows
from rrlp_pcap.checks.evidence.acquisition import Doppler
from rrlp_pcap.checks.evidence.places import picked
from rrlp_pcap.checks.physics.clauses import REFERENCE_LOCATION
from rrlp_pcap.checks.physics.frames import Frames, coordinates, first_of_flows, outside_flows_of
from rrlp_pcap.checks.physics.identities import misnumbered
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.checks.wording import distance, place_text
from rrlp_pcap.codec.rows import Rows
from rrlp_pcap.gnss.geodesy import ecef_from_geodetic, ground_distance_m, sky_angles
from rrlp_pcap.gnss.groups import wrapped
from rrlp_pcap.gnss.satellites import is_of
from rrlp_pcap.gnss.sight import Sites
from rrlp_pcap.gnss.time import WEEK_S
from rrlp_pcap.tables.frames import grouped, ids, join, rows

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
_IS_WRONG = (pl.col("misplaced") | pl.col("by_acquisition")) & (pl.col("apart_m") > pl.col("radius_m"))


@rule(Severity.ERROR, Side.NETWORK, REFERENCE_LOCATION.gps)
def reference_location(frames: Frames) -> Iterator[Found]:
    """The reference location is not where the handset is.

    It is further from the recomputed position, or else from the position reported, than three times both their
    uncertainties plus 500 m. One that states no uncertainty counts as ±12 km. Within 10 km this is a warning; beyond
    about 100 km the whole milliseconds of the ranges cannot be resolved. Without a position, the finding is that the
    acquisition assistance was made for another place, or (a warning) that nearly all the satellites sent are below the
    location's horizon. A position in a SUPL message grows less certain by 100 m for each second of its age, and one in
    a SUPL POS INIT counts for an hour.

    What to do: correct the position that the server has stored for this cell. The finding says if a wrong sign, or a
    swap of latitude and longitude, explains the error.
    """
    references = _references(frames)
    for row in rows(first_of_flows(references.filter(_IS_WRONG))):
        basis = "the recomputed position" if row.is_solved else "the position reported"
        basis = "the place that the acquisition assistance is for" if row.by_acquisition else basis
        text = f"The reference location, {place_text(row.lat_deg, row.lon_deg)} ±{distance(row.radius_m)}, is"
        text += f" {distance(row.apart_m)} from {basis}, {place_text(row.true_lat_deg, row.true_lon_deg)}"
        mistake = f": {row.mistake}" if row.mistake else ""
        severity = Severity.WARNING if row.apart_m < _HARMLESS_M else None
        yield Found(row.message, f"{text}{mistake}.", severity=severity, clause=REFERENCE_LOCATION.of(row.is_ganss))
    yield from _below_the_horizon(frames, references.filter("is_unknown", ~_IS_WRONG.fill_null(False)))


@rule(Severity.ERROR, Side.UNKNOWN, "TS 44.031, A.3.2.4", follows=("measurement-outlier", "ephemeris-mismatch"))
def position_mismatch(frames: Frames) -> Iterator[Found]:
    """The position that the handset or the network reports is not the one that the measurements give.

    It is further from the recomputed position than three times both their uncertainties plus 30 m, and a further 40 m
    for each second between the two fixes. So either the position is wrong, or its stated uncertainty is too small.
    Within 200 m this is a warning.

    What to do: look at the tables `solutions` and `residuals` for this flow, and give the measurements and both
    positions to the vendor of the side that computed the position.
    """
    for row in rows(wrong_positions(frames)):
        text = f"The {row.source}'s position" if row.source else "The position"
        text += f" in frame {row.frame}, {place_text(row.lat_deg, row.lon_deg)} ±{distance(row.radius_m)}, is"
        text += (
            f" {distance(row.apart_m)} from the recomputed one, {place_text(row.solved_lat_deg, row.solved_lon_deg)}."
        )
        severity = Severity.WARNING if row.apart_m < _GROSS_M else None
        yield Found(row.measured_in, text, severity=severity, side=Side(row.source) if row.source else None)


def wrong_references(frames: Frames) -> pl.DataFrame:
    """The reference locations that `reference_location` finds far from the handset."""
    return _references(frames).filter(_IS_WRONG)


def wrong_positions(frames: Frames) -> pl.DataFrame:
    """The positions reported that are far from the recomputed ones."""
    evidence = frames.evidence
    theirs, fixes = evidence.positions, evidence.fixes
    ours = evidence.checked_set(theirs.message)
    solved, measured_in = picked(fixes.sets["xyz"], ours), pick_rows(evidence.sets.message, ours)
    between_s = np.nan_to_num(wrapped(theirs.values["gps_tow_s"] - pick(fixes.time_s, ours), WEEK_S))
    positions = frames.of(
        theirs.message,
        measured_in=ids(measured_in),
        has_position=pick(fixes.has_position, ours) == 1,
        is_in_event=np.isnan(theirs.values["message"]),
        later_s=(theirs.values["time"] - pick(evidence.tables.messages.pdus.time, measured_in))
        / np.timedelta64(1, "s"),
        apart_m=ground_distance_m(theirs.xyz, solved),
        allowed_m=_RADII * (theirs.radius_m + pick(fixes.sets["semi_major_m"], ours))
        + _SLACK_M
        + _FASTEST_M_S * np.abs(between_s),
        radius_m=theirs.radius_m,
        **{name: theirs.values[name] for name in ("source", "frame")},
        **coordinates(theirs.xyz),
        **coordinates(solved, "solved_"),
    )
    later_s = pl.col("later_s").fill_null(0)
    # What a client gives before it has measured, as in a SUPL POS INIT, is only its last known position.
    is_same_fix = (later_s.abs() <= _SAME_FIX_S) & ~(pl.col("is_in_event") & (later_s < 0))
    return positions.filter("has_position", is_same_fix, pl.col("apart_m") > pl.col("allowed_m"))


def _references(frames: Frames) -> pl.DataFrame:
    """Each reference location beside the handset's place, or else the place that the acquisition assistance is for."""
    evidence = frames.evidence
    references, compared = evidence.references, evidence.acquisition_compared
    true, radius_m = evidence.handset_at(references.message)
    is_unknown, by_acquisition = np.isnan(true[:, 0]), np.zeros(len(true), bool)
    groups = np.flatnonzero(compared.verdict == Doppler.ELSEWHERE)
    reference = references.row_at(evidence.acquisition.message[groups])
    groups, reference = (each[pick(is_unknown, reference) == 1] for each in (groups, reference))
    true[reference], radius_m[reference], by_acquisition[reference] = compared.place[groups], _DOPPLER_FIX_M, True

    apart_m, mistake = ground_distance_m(references.xyz, true), np.full(len(true), None)
    nearest_m = np.minimum(_RADII * (references.radius_m + radius_m) + _HARMLESS_M, apart_m / 2)
    for name, undo in _MISTAKES.items():
        undone = ecef_from_geodetic(
            *undo(references.values["lat_deg"], references.values["lon_deg"]), np.zeros(len(true))
        )
        undone_m = ground_distance_m(undone, true)
        mistake[undone_m < nearest_m], nearest_m = name, np.minimum(nearest_m, undone_m)
    return frames.of(
        references.message,
        reference=np.arange(len(true)),
        radius_m=references.radius_m,
        apart_m=apart_m,
        mistake=mistake,
        misplaced=evidence.misplaced,
        is_solved=evidence.checked_set(references.message) >= 0,
        is_unknown=is_unknown,
        by_acquisition=by_acquisition,
        is_ganss=np.isin(references.message, Rows(evidence.tables.messages.decoded, "GANSSRefLocation").pdu),
        **coordinates(references.xyz),
        **coordinates(true, "true_"),
    )


def _below_the_horizon(frames: Frames, untested: pl.DataFrame) -> Iterator[Found]:
    if not len(untested):
        return
    references, sent = frames.evidence.references, frames.evidence.ephemerides
    orbits = frames.ephemerides.with_columns(reference=ids(references.row_at(sent.message)))
    orbits = join(orbits.filter("in_force", "plausible", is_of(sent.sat, "gps")), untested, "reference", "semi")
    sites, site = Sites(references.xyz), orbits["reference"].to_numpy()
    _, elevation_deg = sky_angles(
        sites.local(sent.state.position_m[orbits["orbit"].to_numpy()] - sites.xyz[site], site)
    )
    counts = grouped(
        orbits.with_columns(in_view=elevation_deg > 0), "reference", pl.col("in_view").sum(), sent=pl.len()
    )
    hidden = counts.filter(pl.col("in_view") < _FEWEST_IN_VIEW, pl.col("sent") >= _FEWEST_SENT)
    if not len(hidden := join(untested, hidden, "reference")):
        return
    # Wrong ephemerides put the satellites below the horizon just as well.
    hidden = outside_flows_of(outside_flows_of(hidden, misnumbered(frames)), frames.sets.filter("has_wrong_ephemeris"))
    for row in rows(first_of_flows(hidden)):
        text = (
            f"Only {row.in_view} of the {row.sent} satellites with an ephemeris are above the horizon of the reference"
        )
        text += f" location, {place_text(row.lat_deg, row.lon_deg)}. Either it or the reference time is wrong."
        yield Found(row.message, text, severity=Severity.WARNING, clause=REFERENCE_LOCATION.of(row.is_ganss))


RULES = (reference_location, position_mismatch)

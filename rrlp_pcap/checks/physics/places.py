"""Reference locations and reported positions that disagree with the satellites."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import polars as pl

from rrlp_pcap.arrays import Floats
from rrlp_pcap.checks.evidence.acquisition import Doppler
from rrlp_pcap.checks.evidence.places import first_known, picked
from rrlp_pcap.checks.physics.clauses import REFERENCE_LOCATION
from rrlp_pcap.checks.physics.frames import EvidenceFrames, coordinates
from rrlp_pcap.checks.physics.identities import misnumbered
from rrlp_pcap.checks.query import Query, shared, wrapped
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.checks.wording import distance, position_text
from rrlp_pcap.codec.rows import Rows
from rrlp_pcap.gnss.geodesy import ecef_from_geodetic, ground_distance_m, sky_angles
from rrlp_pcap.gnss.sight import Sites
from rrlp_pcap.gnss.time import WEEK_S
from rrlp_pcap.tables.frames import arrays_of, ids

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


@rule(Severity.ERROR, Side.NETWORK, REFERENCE_LOCATION.gps)
def reference_location(frames: EvidenceFrames) -> Iterator[Found]:
    """The reference location is not where the handset is.

    It is further from the recomputed position, or else from the position reported, than three times both their
    uncertainties plus 500 m. One that states no uncertainty counts as ±12 km. Within 10 km this is a warning; beyond
    about 100 km the whole milliseconds of the ranges cannot be resolved. Without a position, the finding is that the
    acquisition assistance was made for another place, or (a warning) that nearly all the satellites sent are below the
    location's horizon. A position in a SUPL message grows less certain by 100 m for each second of its age, and one in
    a SUPL POS INIT counts for an hour.

    What to do: Correct the position that the server has stored for this cell. The finding says if a wrong sign, or a
    swap of latitude and longitude, explains the error.
    """
    for row in wrong_references(frames).first_per("flow").pipe(_with_mistake):
        basis = "the recomputed position" if row.is_solved else "the position reported"
        basis = "the place that the acquisition assistance is for" if row.by_acquisition else basis
        text = f"The reference location, {position_text(row.lat_deg, row.lon_deg)} ±{distance(row.radius_m)}, is"
        text += f" {distance(row.apart_m)} from {basis}, {position_text(row.true_lat_deg, row.true_lon_deg)}"
        text += f": {row.mistake}." if row.mistake else "."
        severity = Severity.WARNING if row.apart_m < _HARMLESS_M else None
        yield REFERENCE_LOCATION.finding(row, text, severity=severity)
    untested = _references(frames).filter("is_unknown").without(wrong_references(frames), "reference")
    # Wrong ephemerides put the satellites below the horizon just as well.
    hidden = untested.join(_mostly_hidden(frames, untested), "reference").without(misnumbered(frames), "flow")
    for row in hidden.without(frames.sets.filter("has_wrong_ephemeris"), "flow").first_per("flow"):
        text = f"Only {row.in_view} of the {row.sent} satellites with an ephemeris are above the horizon of the"
        text += f" reference location, {position_text(row.lat_deg, row.lon_deg)}."
        text += " Either it or the reference time is wrong."
        yield REFERENCE_LOCATION.finding(row, text, severity=Severity.WARNING)


@rule(Severity.ERROR, Side.UNKNOWN, "TS 44.031, A.3.2.4", follows=("measurement-outlier", "ephemeris-mismatch"))
def position_mismatch(frames: EvidenceFrames) -> Iterator[Found]:
    """The position that the handset or the network reports is not the one that the measurements give.

    It is further from the recomputed position than three times both their uncertainties plus 30 m, and a further 40 m
    for each second between the two fixes. So either the position is wrong, or its stated uncertainty is too small.
    Within 200 m this is a warning.

    What to do: Look at the tables `solutions` and `residuals` for this flow, and give the measurements and both
    positions to the vendor of the side that computed the position.
    """
    for row in wrong_positions(frames):
        text = f"The {row.source}'s position" if row.source else "The position"
        text += f" in frame {row.frame}, {position_text(row.lat_deg, row.lon_deg)} ±{distance(row.radius_m)}, is"
        text += f" {distance(row.apart_m)} from the recomputed one, {position_text(row.lat_deg_set, row.lon_deg_set)}."
        severity = Severity.WARNING if row.apart_m < _GROSS_M else None
        yield Found(row.message_set, text, severity=severity, side=Side(row.source) if row.source else None)


@shared
def wrong_references(frames: EvidenceFrames) -> Query:
    """Select the reference locations that are far from the handset."""
    is_far = pl.col("misplaced") | pl.col("by_acquisition")
    return _references(frames).filter(is_far, pl.col("apart_m") > pl.col("radius_m"))


@shared
def wrong_positions(frames: EvidenceFrames) -> Query:
    """Select the reported positions that are far from the recomputed ones, whose columns end in `_set`."""
    evidence = frames.evidence
    reported, seconds = evidence.positions, evidence.tables.messages.seconds
    checked = evidence.checked_set(reported.message)
    positions = frames.of(
        reported.message,
        set=ids(checked),
        apart_m=ground_distance_m(reported.xyz, picked(evidence.fixes.sets["xyz"], checked)),
        radius_m=reported.radius_m,
        captured_s=seconds(reported.values["time"]),
        is_in_event=np.isnan(reported.values["message"]),
        **{name: reported.values[name] for name in ("source", "frame", "gps_tow_s", "lat_deg", "lon_deg")},
    )
    pairs = positions.join(frames.sets.filter("has_position"), "set", suffix="_set")
    between_s = wrapped(pl.col("gps_tow_s") - pl.col("time_s"), WEEK_S).abs().fill_null(0)
    allowed_m = _RADII * (pl.col("radius_m") + pl.col("semi_major_m")) + _SLACK_M + _FASTEST_M_S * between_s
    later_s = (pl.col("captured_s") - pl.col("captured_s_set")).fill_null(0)
    # A position that a client gives before it has measured, as in a SUPL POS INIT, is only its last known one.
    is_same_fix = (later_s.abs() <= _SAME_FIX_S) & ~(pl.col("is_in_event") & (later_s < 0))
    return pairs.filter(pl.col("apart_m") > allowed_m, is_same_fix)


@shared
def _references(frames: EvidenceFrames) -> Query:
    """Compare each reference location with the handset's position.

    Where that `is_unknown`, the place for which the acquisition assistance was made stands in, if that is elsewhere.
    """
    evidence = frames.evidence
    references = evidence.references
    true, radius_m = evidence.handset_at(references.message)
    elsewhere = frames.acquisition_groups.filter(verdict=Doppler.ELSEWHERE).pipe(partial(_with_reference, frames))
    assisted_at = np.full_like(true, np.nan)
    assisted_at[elsewhere.values("reference")] = evidence.acquisition_compared.place[elsewhere.values("group")]
    is_unknown, true = np.isnan(true[:, 0]), first_known(true, assisted_at)
    by_acquisition = is_unknown & ~np.isnan(true[:, 0])
    compared = frames.of(
        references.message,
        reference=np.arange(len(true)),
        radius_m=references.radius_m,
        true_radius_m=np.where(by_acquisition, _DOPPLER_FIX_M, radius_m),
        apart_m=ground_distance_m(references.xyz, true),
        misplaced=evidence.misplaced,
        is_solved=evidence.checked_set(references.message) >= 0,
        is_unknown=is_unknown,
        by_acquisition=by_acquisition,
        **{name: references.values[name] for name in ("position", "lat_deg", "lon_deg")},
        **coordinates(true, "true_"),
    )
    in_ganss = Rows(evidence.tables.messages.decoded, "GANSSRefLocation")
    return compared.with_matches("message", "position", is_ganss=frames.of(in_ganss.pdu, position=in_ganss.position))


def _with_reference(frames: EvidenceFrames, frame: pl.DataFrame) -> pl.DataFrame:
    """Add the `reference` location that is in force at each row's message, and drop the rows that have none."""
    reference = ids(frames.evidence.references.row_at(frame["message"].to_numpy()))
    return frame.with_columns(reference=reference).drop_nulls("reference")


def _with_mistake(references: pl.DataFrame) -> pl.DataFrame:
    """Add the `mistake` whose undoing brings a reference location nearest to the handset, if any brings it near."""
    values, ground = arrays_of(references.select(pl.col(pl.Float64))), np.zeros(len(references))
    true = ecef_from_geodetic(values["true_lat_deg"], values["true_lon_deg"], ground)
    near_m = np.minimum(_RADII * (values["radius_m"] + values["true_radius_m"]) + _HARMLESS_M, values["apart_m"] / 2)
    undone = (ecef_from_geodetic(*undo(values["lat_deg"], values["lon_deg"]), ground) for undo in _MISTAKES.values())
    nearest = np.argmin([near_m, *(ground_distance_m(each, true) for each in undone)], axis=0)
    return references.with_columns(mistake=pl.Series([None, *_MISTAKES]).gather(nearest))


def _mostly_hidden(frames: EvidenceFrames, references: Query) -> Query:
    """Select the reference locations from which few of the GPS satellites that were `sent` are `in_view`."""

    def with_elevation(orbits: pl.DataFrame) -> pl.DataFrame:
        sites, site = Sites(frames.evidence.references.xyz), orbits["reference"].to_numpy()
        position_m = frames.evidence.ephemerides.state.position_m[orbits["orbit"].to_numpy()]
        return orbits.with_columns(elevation_deg=sky_angles(sites.local(position_m - sites.xyz[site], site))[1])

    orbits = frames.ephemerides.filter("in_force", "plausible", is_ganss=False).matching(references, "flow")
    orbits = orbits.pipe(partial(_with_reference, frames)).pipe(with_elevation)
    counts = orbits.grouped("reference", in_view=(pl.col("elevation_deg").fill_nan(None) > 0).sum(), sent=pl.len())
    return counts.filter(pl.col("in_view") < _FEWEST_IN_VIEW, pl.col("sent") >= _FEWEST_SENT)

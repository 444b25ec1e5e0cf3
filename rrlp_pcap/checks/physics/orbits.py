"""Ephemerides and almanacs that would put a satellite in the wrong place."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from rrlp_pcap.arrays import pick
from rrlp_pcap.checks.evidence import Evidence
from rrlp_pcap.checks.evidence.orbits import gps_ionosphere
from rrlp_pcap.checks.physics.frames import Frames, first_of_flows, worst_of_flows
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.checks.wording import distance, duration, named, the_one, utc_text
from rrlp_pcap.gnss.constellation import CLOCK, KEPLERIAN, VECTORS, Orbits
from rrlp_pcap.gnss.satellites import LIGHT_M_S
from rrlp_pcap.tables.frames import distinct, grouped, join, rows

_CLAUSE = "TS 44.031, A.4.2.4, Navigation Model"
_MAGNETIC_SC = np.linspace(-0.3, 0.3, 5)
_MOST_IONOSPHERE_M = 10.0


@rule(Severity.ERROR, Side.NETWORK, f"{_CLAUSE}; IS-GPS-200, 20.3.4.4")
def stale_ephemeris(frames: Frames) -> Iterator[Found]:
    """An ephemeris was sent outside its fit interval.

    That is 2 hours either side of its reference time for GPS and BeiDou, or more by the fit flag; 4 for Galileo, 1 for
    QZSS and 15 minutes for GLONASS, each with a margin of 30 minutes; and 10 minutes for SBAS. It is a warning if only
    the capture's clock says what time it is, and a note if by that clock the ephemeris is in force.
    """
    stale = frames.ephemerides.filter("plausible", "healthy", ~pl.col("in_force"))
    worst = worst_of_flows(stale, "age_s", "age_s", "fit_s", "in_force_by_capture")
    for row in rows(join(worst, first_of_flows(stale)["flow", "time_is_stated"], "flow")):
        age = f"{'' if row.count == 1 else 'up to '}{duration(row.age_s)}"
        text = (
            f"The ephemeris of {named(row.sats)} is {age} from its reference time, and is fit for {duration(row.fit_s)}"
        )
        if row.in_force_by_capture:
            yield Found(
                row.message, f"{text}; by the capture's clock it is in force.", the_one(row.sats), Severity.NOTE
            )
        elif row.time_is_stated:
            yield Found(row.message, f"{text}.", the_one(row.sats))
        else:
            yield Found(
                row.message, f"{text}, unless the capture's clock is wrong.", the_one(row.sats), Severity.WARNING
            )


@rule(Severity.ERROR, Side.NETWORK, _CLAUSE)
def implausible_orbit(frames: Frames) -> Iterator[Found]:
    """An ephemeris or almanac has an orbit that no navigation satellite has, as when a field is wrongly scaled.

    Its radius is not from 20,000 to 45,000 km, or its eccentricity is 0.2 or more. For GPS the radius is 1,000 km or
    more from the nominal, or the inclination 12°. A satellite that is marked unhealthy is passed over.
    """
    for orbits, what in ((frames.ephemerides, "ephemeris"), (frames.almanacs, "almanac")):
        wrong = orbits.filter("healthy", ~pl.col("plausible"))
        for row in rows(grouped(wrong, "flow", "message", "radius_km", "e", "inclination_deg", sats=distinct("sat"))):
            text = f"The {what} of {named(row.sats)} is of no real orbit:"
            text += f" {row.sats[0]} has a radius of {row.radius_km:,.0f} km"
            if row.e or row.inclination_deg:
                text += f", eccentricity {row.e:.3f} and inclination {row.inclination_deg:.0f}°"
            yield Found(row.message, f"{text}.", the_one(row.sats))


@rule(Severity.ERROR, Side.NETWORK, _CLAUSE, follows=("satellite-id-offset", "gps-week"))
def ephemeris_mismatch(frames: Frames) -> Iterator[Found]:
    """An ephemeris is more than 30 m, in position or clock, from that in the navigation files.

    Where both have the same reference time, the sentence names the fields that differ.
    """
    for row in rows(worst_of_flows(frames.ephemerides.filter("differs"), "apart_m", "sat", "apart_m", "orbit")):
        differences = _differences(frames.evidence.ephemerides.orbits[np.array([row.orbit])], frames.evidence)
        text = f"The ephemeris of {named(row.sats)} is not that which was broadcast"
        yield Found(row.message, f"{text}: {row.sat} is {distance(row.apart_m)} off{differences}.", the_one(row.sats))


@rule(Severity.ERROR, Side.NETWORK, "TS 44.031, A.4.2.4")
def unhealthy_satellite(frames: Frames) -> Iterator[Found]:
    """An ephemeris is sent as healthy, but the navigation files have its satellite as unhealthy at that time."""
    sent, broadcast = frames.evidence.ephemerides, frames.evidence.broadcast.orbits
    unhealthy = pick(broadcast.term("unhealthy"), broadcast.nearest(sent.sat, sent.orbits.epoch_s)) == 1
    for _, message, sats in rows(
        grouped(frames.ephemerides.filter("agrees", unhealthy), "flow", "message", distinct("sat"))
    ):
        yield Found(message, f"{named(sats)} is sent as healthy, but broadcast that it is not.", the_one(sats))


@rule(Severity.WARNING, Side.NETWORK, "TS 44.031, A.4.2.4, Almanac", follows=("satellite-id-offset", "gps-week"))
def almanac_mismatch(frames: Frames) -> Iterator[Found]:
    """An almanac puts a satellite more than 2,500 km from where the flow's ephemeris or the navigation files do."""
    for row in rows(worst_of_flows(frames.almanacs.filter("differs"), "apart_m", "sat", "apart_m", "age_s")):
        text = (
            f"The almanac of {named(row.sats)} disagrees with the ephemeris, by {distance(row.apart_m)} for {row.sat}."
        )
        yield Found(row.message, f"{text} It is {duration(row.age_s)} from its reference time.", the_one(row.sats))


@rule(Severity.WARNING, Side.NETWORK, "TS 44.031, A.4.2.4, Ionospheric Model")
def ionosphere_mismatch(frames: Frames) -> Iterator[Found]:
    """The ionosphere model's peak delay at the zenith is more than 10 m from that of the navigation files' model."""
    if (evidence := frames.evidence).navigation is None:
        return
    message, sent = gps_ionosphere(evidence.tables)
    broadcast = evidence.broadcast.ionosphere_at(evidence.clock.now_s[message])
    amplitudes_s = (np.polynomial.polynomial.polyval(_MAGNETIC_SC, each[:, :4].T).clip(0) for each in (sent, broadcast))
    models = frames.of(message, apart_m=LIGHT_M_S * np.abs(np.subtract(*amplitudes_s)).max(axis=1))
    for row in rows(first_of_flows(models.filter(pl.col("apart_m") > _MOST_IONOSPHERE_M))):
        yield Found(row.message, f"The ionosphere model is up to {row.apart_m:.0f} m from that which was broadcast.")


@rule(Severity.NOTE, Side.UNKNOWN, _CLAUSE)
def nav_gap(frames: Frames) -> Iterator[Found]:
    """Navigation files are given, but have none of the flow's satellites at its time, so nothing was compared."""
    if (evidence := frames.evidence).navigation is None:
        return
    sent, sets, broadcast = evidence.ephemerides, evidence.sets, evidence.broadcast.orbits
    message, sat = np.concatenate([sent.message, sets.values["message"]]), np.concatenate([sent.sat, sets.sat])
    now_s = evidence.clock.now_s[message]
    needed = frames.of(message, now_s=now_s, is_covered=broadcast.nearest(sat, now_s) >= 0)
    for row in rows(first_of_flows(needed.filter(~pl.col("is_covered").any().over("flow")).drop_nulls())):
        span = f"{utc_text(broadcast.epoch_s.min())} to {utc_text(broadcast.epoch_s.max())}"
        yield Found(
            row.message, f"The navigation data, of {span}, has none of these satellites at {utc_text(row.now_s)}."
        )


def _differences(sent: Orbits, evidence: Evidence) -> str:
    theirs = evidence.broadcast.orbits[evidence.broadcast.orbits.nearest(sent.sat, sent.epoch_s)]
    pairs = (
        (name, sent.term(name)[0], theirs.term(name)[0])
        for name in (*KEPLERIAN, *VECTORS, *CLOCK)
        if name in theirs.terms
    )
    differing = [f"{name} {ours:.9g} for {due:.9g}" for name, ours, due in pairs if abs(ours - due) > 1e-7 * abs(due)]
    return f", with {', '.join(differing)}" if 0 < len(differing) <= 3 else ""


RULES = (
    *(stale_ephemeris, implausible_orbit, almanac_mismatch),
    *(ephemeris_mismatch, unhealthy_satellite, ionosphere_mismatch, nav_gap),
)

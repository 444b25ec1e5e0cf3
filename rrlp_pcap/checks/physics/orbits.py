"""Ephemerides and almanacs that would put a satellite in the wrong place."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from rrlp_pcap.arrays import pick
from rrlp_pcap.checks.evidence import Evidence
from rrlp_pcap.checks.evidence.orbits import gps_ionosphere
from rrlp_pcap.checks.physics.clauses import ALMANAC, FIT_INTERVAL, NAVIGATION_MODEL
from rrlp_pcap.checks.physics.frames import EvidenceFrames, worst_of_flows
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.checks.wording import distance, duration, named, utc_text
from rrlp_pcap.gnss import health
from rrlp_pcap.gnss.constellation import CLOCK, KEPLERIAN, VECTORS, Orbits
from rrlp_pcap.gnss.satellites import LIGHT_M_S
from rrlp_pcap.tables.frames import distinct

_MAGNETIC_SC = np.linspace(-0.3, 0.3, 5)
_MOST_IONOSPHERE_M = 10.0


@rule(Severity.ERROR, Side.NETWORK, FIT_INTERVAL.gps)
def stale_ephemeris(frames: EvidenceFrames) -> Iterator[Found]:
    """An ephemeris was sent outside its fit interval.

    The interval is 2 hours either side of the reference time for GPS and BeiDou, or more by the fit flag; 4 hours for
    Galileo, 1 hour for QZSS and 15 minutes for GLONASS. A margin is allowed beyond it. Further out the satellite's
    position is soon hundreds of metres off, and many handsets reject the ephemeris. If only the capture's clock says
    what time it is, this is a warning with no side. If the ephemeris is in force by that clock, it is a note.

    What to do: Check that the server's feed of ephemerides still updates, and that it sends reference times on each
    system's own time scale.
    """
    stale = frames.ephemerides.filter("plausible", "is_judged", in_force=False)
    for row in worst_of_flows(stale, pl.col("age_s")):
        age, fit = f"{'' if row.count == 1 else 'up to '}{duration(row.age_s)}", duration(row.fit_s)
        text = f"The ephemeris of {named(row.sats)} is {age} from its reference time, and is fit for {fit}"
        if row.in_force_by_capture:
            text += "; by the capture's clock it is in force."
            yield FIT_INTERVAL.finding(row, text, row.sats, Severity.NOTE)
        elif row.time_is_stated:
            yield FIT_INTERVAL.finding(row, f"{text}.", row.sats)
        else:
            text += ", unless the capture's clock is wrong."
            yield FIT_INTERVAL.finding(row, text, row.sats, Severity.WARNING, Side.UNKNOWN)


@rule(Severity.ERROR, Side.NETWORK, NAVIGATION_MODEL.gps)
def implausible_orbit(frames: EvidenceFrames) -> Iterator[Found]:
    """An ephemeris or almanac has an orbit that no satellite of its system has.

    Its radius is some 1,000 km or more from those that the system uses, its inclination is some 12° or more off, or its
    eccentricity is 0.2 or more. No handset can use it. Satellites that are out of service are passed over, and so are
    GPS's IDs from 32 up, which are for augmentation systems.

    What to do: Check how the server scales the fields that the finding shows. Angles are in semicircles, not radians.
    """
    for orbits, what, clause in (
        (frames.ephemerides, "ephemeris", NAVIGATION_MODEL),
        (frames.almanacs, "almanac", ALMANAC),
    ):
        wrong = orbits.filter("is_judged", plausible=False)
        columns = ("message", "is_ganss", "radius_km", "e", "inclination_deg")
        for row in wrong.grouped("flow", *columns, sats=distinct("sat")):
            text = f"The {what} of {named(row.sats)} is of no real orbit:"
            text += f" {row.sats[0]} has a radius of {row.radius_km:,.0f} km"
            if row.e or row.inclination_deg:
                text += f", eccentricity {row.e:.3f} and inclination {row.inclination_deg:.0f}°"
            yield clause.finding(row, f"{text}.", row.sats)


@rule(Severity.WARNING, Side.NETWORK, ALMANAC.gps, follows=("satellite-id-offset", "gps-week"))
def almanac_mismatch(frames: EvidenceFrames) -> Iterator[Found]:
    """An almanac puts a satellite more than 2,500 km from where its ephemeris does.

    The ephemeris is the flow's own, or else that of the navigation files. Even a coarse almanac that is months old is
    nearer than that. A handset that plans its search by this almanac looks for the wrong satellites at the wrong
    Doppler.

    What to do: Check the almanac's week number and reference time first, and then the scale of its angles.
    """
    for row in worst_of_flows(frames.almanacs.filter("differs"), pl.col("apart_m")):
        text = f"The almanac of {named(row.sats)} disagrees with the ephemeris, by {distance(row.apart_m)}"
        text += f" for {row.sat}. It is {duration(row.age_s)} from its reference time."
        yield ALMANAC.finding(row, text, row.sats)


@rule(Severity.ERROR, Side.NETWORK, NAVIGATION_MODEL.gps, follows=("satellite-id-offset", "gps-week"))
def ephemeris_mismatch(frames: EvidenceFrames) -> Iterator[Found]:
    """An ephemeris puts its satellite in the wrong place, or gives it the wrong clock.

    With navigation files, it is more than 30 m from the broadcast one, and the finding names the fields that differ if
    there are only a few. Without them, the measurements and the acquisition assistance agree with each other, and the
    ephemeris fits neither; that shows errors from a few hundred metres up. Every position that is computed with this
    ephemeris is wrong.

    What to do: Compare the ephemeris with a navigation file for that day, field by field. Look for swapped fields, a
    wrong scale, another week's data or another satellite's.
    """
    differing = frames.ephemerides.filter("differs")
    for row in worst_of_flows(differing, pl.col("apart_m")):
        differences = _differences(frames.evidence.ephemerides.orbits[np.array([row.orbit])], frames.evidence)
        text = f"The ephemeris of {named(row.sats)} is not that which was broadcast"
        text += f": {row.sat} is {distance(row.apart_m)} off{differences}."
        yield NAVIGATION_MODEL.finding(row, text, row.sats)
    refuted = frames.measurements("ephemeris_is_wrong").without(differing, "flow").select("orbit", "residual_m")
    refuted = refuted.join(frames.ephemerides.select("orbit", "message", "flow", "sat", "is_ganss"), "orbit")
    for row in worst_of_flows(refuted, pl.col("residual_m").abs()):
        text = f"The ephemeris of {named(row.sats)} fits neither the measurements nor the acquisition assistance,"
        text += " which agree with each other. A navigation file would show how far it is off."
        yield NAVIGATION_MODEL.finding(row, text, row.sats)


@rule(Severity.ERROR, Side.NETWORK, "TS 44.031, A.4.2.4")
def unhealthy_satellite(frames: EvidenceFrames) -> Iterator[Found]:
    """An ephemeris is sent as healthy, but the navigation files mark its satellite as unhealthy at that time.

    Only the health of the system's main signal, such as L1 C/A or E1, is compared. A handset trusts the assistance and
    uses the satellite, whose range may be wrong by any amount.

    What to do: Have the server pass on the health bits as they are broadcast, or leave the satellite out.
    """
    if (evidence := frames.evidence).navigation is None:
        return
    sent, broadcast = evidence.ephemerides, evidence.broadcast.orbits
    of_broadcast = pick(broadcast.term("unhealthy"), broadcast.nearest(sent.sat, sent.orbits.epoch_s))
    unhealthy = health.forbids(of_broadcast, health.L1) & ~health.forbids(sent.orbits.term("unhealthy"), health.L1)
    wrong = frames.ephemerides.with_columns(unhealthy=unhealthy).filter("unhealthy", "agrees")
    for row in wrong.grouped("flow", "message", "is_ganss", sats=distinct("sat")):
        text = f"{named(row.sats)} is sent as healthy, but broadcast that it is not."
        yield NAVIGATION_MODEL.finding(row, text, row.sats)


@rule(Severity.WARNING, Side.NETWORK, "TS 44.031, A.4.2.4, Ionospheric Model")
def ionosphere_mismatch(frames: EvidenceFrames) -> Iterator[Found]:
    """The ionosphere model differs from the one in the navigation files.

    The two models' peak delays at the zenith are more than 10 m apart at some latitude. A handset that applies the
    model gets a position that is several metres off, mostly in height.

    What to do: Check that the server's model is current, and that each of its eight terms has the right scale.
    """
    if (evidence := frames.evidence).navigation is None:
        return
    message, sent = gps_ionosphere(evidence.tables)
    broadcast = evidence.broadcast.ionosphere_at(evidence.clock.now_s[message])
    amplitudes_s = (np.polynomial.polynomial.polyval(_MAGNETIC_SC, each[:, :4].T).clip(0) for each in (sent, broadcast))
    models = frames.of(message, apart_m=LIGHT_M_S * np.abs(np.subtract(*amplitudes_s)).max(axis=1))
    for row in models.filter(pl.col("apart_m") > _MOST_IONOSPHERE_M).first_per("flow"):
        yield Found(row.message, f"The ionosphere model is up to {row.apart_m:.0f} m from that which was broadcast.")


@rule(Severity.NOTE, Side.UNKNOWN, NAVIGATION_MODEL.gps)
def nav_gap(frames: EvidenceFrames) -> Iterator[Found]:
    """The navigation files have none of the flow's satellites at the flow's time.

    Nothing in this flow was compared with them, so the lack of other findings does not confirm its ephemerides.

    What to do: Give a navigation file for the day that the finding names, with the satellite systems that the flow
    uses.
    """
    if (evidence := frames.evidence).navigation is None:
        return
    sent, sets, broadcast = evidence.ephemerides, evidence.sets, evidence.broadcast.orbits
    message, sat = np.concatenate([sent.message, sets.values["message"]]), np.concatenate([sent.sat, sets.sat])
    now_s = evidence.clock.now_s[message]
    needed = frames.of(message, now_s=now_s, is_covered=broadcast.nearest(sat, now_s) >= 0)
    for row in needed.without(needed.filter("is_covered"), "flow").drop_nulls().first_per("flow"):
        span = f"{utc_text(broadcast.epoch_s.min())} to {utc_text(broadcast.epoch_s.max())}"
        text = f"The navigation data, of {span}, has none of these satellites at {utc_text(row.now_s)}."
        yield Found(row.message, text)


def _differences(sent: Orbits, evidence: Evidence) -> str:
    """Name the fields in which one ephemeris differs from the broadcast one, if there are at most three."""
    broadcast = evidence.broadcast.orbits[evidence.broadcast.orbits.nearest(sent.sat, sent.epoch_s)]
    names = [name for name in (*KEPLERIAN, *VECTORS, *CLOCK) if name in broadcast.terms]
    terms = ((name, sent.term(name)[0], broadcast.term(name)[0]) for name in names)
    differing = [f"{name} {got:.9g} for {due:.9g}" for name, got, due in terms if abs(got - due) > 1e-7 * abs(due)]
    return f", with {', '.join(differing)}" if 0 < len(differing) <= 3 else ""

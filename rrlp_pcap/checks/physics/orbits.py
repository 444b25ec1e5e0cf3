"""Ephemerides and almanacs that would put a satellite in the wrong place."""

from collections.abc import Iterator

import numpy as np

from rrlp_pcap.arrays import pick
from rrlp_pcap.checks.evidence import Evidence
from rrlp_pcap.checks.evidence.orbits import gps_ionosphere, radius_km
from rrlp_pcap.checks.physics.telling import by_flow, distance, duration, first_in_each_flow, named, the_one, utc_texts
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.gnss.constellation import CLOCK, KEPLERIAN, VECTORS, Orbits
from rrlp_pcap.gnss.satellites import LIGHT_M_S, satellite_names_of

_CLAUSE = "TS 44.031, A.4.2.4, Navigation Model"
_MAGNETIC_SC = np.linspace(-0.3, 0.3, 5)
_MOST_IONOSPHERE_M = 10.0


@rule(Severity.ERROR, Side.NETWORK, f"{_CLAUSE}; IS-GPS-200, 20.3.4.4")
def stale_ephemeris(evidence: Evidence) -> Iterator[Found]:
    """An ephemeris was sent outside its fit interval.

    That is 2 hours either side of its reference time for GPS and BeiDou, or more by the fit flag; 4 for Galileo, 1 for
    QZSS and 15 minutes for GLONASS, each with a margin of 30 minutes; and 10 minutes for SBAS. It is a warning if only
    the capture's clock says what time it is, and a note if by that clock the ephemeris is in force.
    """
    sent, clock = evidence.ephemerides, evidence.clock
    orbits, names = sent.orbits, satellite_names_of(sent.sat)
    stale = ~sent.in_force & sent.plausible & (orbits.term("unhealthy") == 0)
    age_s, fit_s = np.abs(sent.time_s - orbits.epoch_s).tolist(), orbits.fit_s
    by_capture = np.abs(clock.captured_s[sent.message - 1] - orbits.epoch_s) <= orbits.reach_s
    for rows in by_flow(evidence, sent.message, stale):
        oldest, sats, message = max(rows, key=age_s.__getitem__), names[rows].tolist(), sent.message[rows[0]]
        age = f"{'' if len(rows) == 1 else 'up to '}{duration(age_s[oldest])}"
        text = (
            f"The ephemeris of {named(sats)} is {age} from its reference time, and is fit for {duration(fit_s[oldest])}"
        )
        if by_capture[oldest]:
            yield Found(message, f"{text}; by the capture's clock it is in force.", the_one(sats), Severity.NOTE)
        elif clock.is_told[message - 1]:
            yield Found(message, f"{text}.", the_one(sats))
        else:
            yield Found(message, f"{text}, unless the capture's clock is wrong.", the_one(sats), Severity.WARNING)


@rule(Severity.ERROR, Side.NETWORK, _CLAUSE)
def implausible_orbit(evidence: Evidence) -> Iterator[Found]:
    """An ephemeris or almanac has an orbit that no navigation satellite has, as when a field is wrongly scaled.

    Its radius is not from 20,000 to 45,000 km, or its eccentricity is 0.2 or more. For GPS the radius is 1,000 km or
    more from the nominal, or the inclination 12°. A satellite that is marked unhealthy is passed over.
    """
    for sent, what in ((evidence.ephemerides, "ephemeris"), (evidence.almanacs, "almanac")):
        orbits, names = sent.orbits, satellite_names_of(sent.sat)
        size_km, e, tilt_deg = radius_km(orbits), orbits.term("e"), np.degrees(orbits.term("i0_rad"))
        for rows in by_flow(evidence, sent.message, ~sent.plausible & (orbits.term("unhealthy") == 0)):
            row, sats = rows[0], names[rows].tolist()
            shape = (
                f", eccentricity {e[row]:.3f} and inclination {tilt_deg[row]:.0f}°" if e[row] or tilt_deg[row] else ""
            )
            text = f"The {what} of {named(sats)} is of no real orbit: {sats[0]} has a radius of"
            text += f" {size_km[row]:,.0f} km{shape}."
            yield Found(sent.message[row], text, the_one(sats))


@rule(Severity.ERROR, Side.NETWORK, _CLAUSE, follows=("satellite-id-offset", "gps-week"))
def ephemeris_mismatch(evidence: Evidence) -> Iterator[Found]:
    """An ephemeris is more than 30 m, in position or clock, from that in the navigation files.

    Where both have the same reference time, the sentence names the fields that differ.
    """
    sent, agreement = evidence.ephemerides, evidence.with_navigation
    names = satellite_names_of(sent.sat)
    for rows in by_flow(evidence, sent.message, agreement.differs):
        worst, sats = max(rows, key=agreement.apart_m.__getitem__), names[rows].tolist()
        text = f"The ephemeris of {named(sats)} is not that which was broadcast: {names[worst]} is"
        text += f" {distance(agreement.apart_m[worst])} off{_differences(sent.orbits[np.array([worst])], evidence)}."
        yield Found(sent.message[rows[0]], text, the_one(sats))


@rule(Severity.ERROR, Side.NETWORK, "TS 44.031, A.4.2.4")
def unhealthy_satellite(evidence: Evidence) -> Iterator[Found]:
    """An ephemeris is sent as healthy, but the navigation files have its satellite as unhealthy at that time."""
    sent, broadcast = evidence.ephemerides, evidence.broadcast.orbits
    unhealthy = pick(broadcast.term("unhealthy"), broadcast.nearest(sent.sat, sent.orbits.epoch_s)) == 1
    for rows in by_flow(evidence, sent.message, unhealthy & evidence.with_navigation.agrees):
        sats = satellite_names_of(sent.sat[rows]).tolist()
        yield Found(
            sent.message[rows[0]], f"{named(sats)} is sent as healthy, but broadcast that it is not.", the_one(sats)
        )


@rule(Severity.WARNING, Side.NETWORK, "TS 44.031, A.4.2.4, Almanac", follows=("satellite-id-offset", "gps-week"))
def almanac_mismatch(evidence: Evidence) -> Iterator[Found]:
    """An almanac puts a satellite more than 2,500 km from where the flow's ephemeris or the navigation files do."""
    sent, agreement = evidence.almanacs, evidence.almanacs_with_ephemerides
    names, apart_m = satellite_names_of(sent.sat), agreement.apart_m.tolist()
    for rows in by_flow(evidence, sent.message, agreement.differs):
        worst, sats = max(rows, key=apart_m.__getitem__), names[rows].tolist()
        text = f"The almanac of {named(sats)} disagrees with the ephemeris,"
        text += f" by {distance(apart_m[worst])} for {names[worst]}."
        age = duration(sent.time_s[worst] - sent.orbits.epoch_s[worst])
        yield Found(sent.message[rows[0]], f"{text} It is {age} from its reference time.", the_one(sats))


@rule(Severity.WARNING, Side.NETWORK, "TS 44.031, A.4.2.4, Ionospheric Model")
def ionosphere_mismatch(evidence: Evidence) -> Iterator[Found]:
    """The ionosphere model's peak delay at the zenith is more than 10 m from that of the navigation files' model."""
    message, sent = gps_ionosphere(evidence.story)
    broadcast = evidence.broadcast.ionosphere_at(evidence.clock.now_s[message - 1])
    amplitudes_s = (np.polynomial.polynomial.polyval(_MAGNETIC_SC, each[:, :4].T).clip(0) for each in (sent, broadcast))
    apart_m = LIGHT_M_S * np.abs(np.subtract(*amplitudes_s)).max(axis=1)
    for row in first_in_each_flow(evidence, message, apart_m > _MOST_IONOSPHERE_M):
        yield Found(message[row], f"The ionosphere model is up to {apart_m[row]:.0f} m from that which was broadcast.")


@rule(Severity.NOTE, Side.UNKNOWN, _CLAUSE)
def nav_gap(evidence: Evidence) -> Iterator[Found]:
    """Navigation files are given, but have none of the flow's satellites at its time, so nothing was compared."""
    if evidence.navigation is None:
        return
    sent, sets, broadcast = evidence.ephemerides, evidence.sets, evidence.broadcast.orbits
    message, sat = np.concatenate([sent.message, sets.values["message"]]), np.concatenate([sent.sat, sets.sat])
    now_s, flow = evidence.clock.now_s[message - 1], evidence.story.messages.flow[message - 1]
    covered = flow[broadcast.nearest(sat, now_s) >= 0]
    rows = first_in_each_flow(evidence, message, ~np.isin(flow, covered) & ~np.isnan(now_s))
    first, last = utc_texts(np.array([broadcast.epoch_s.min(), broadcast.epoch_s.max()]))
    for row, now in zip(rows, utc_texts(now_s[rows]), strict=True):
        yield Found(message[row], f"The navigation data, of {first} to {last}, has none of these satellites at {now}.")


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

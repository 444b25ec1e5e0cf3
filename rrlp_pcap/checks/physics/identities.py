"""Satellites that are sent under the wrong number."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from rrlp_pcap.checks.evidence.acquisition import Doppler
from rrlp_pcap.checks.evidence.hypotheses import Fault
from rrlp_pcap.checks.physics.clauses import MEASUREMENT, SATELLITE_ID
from rrlp_pcap.checks.physics.frames import EvidenceFrames
from rrlp_pcap.checks.query import Query, shared
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.gnss.satellites import satellite_names_of, system_indices

_CAUSE = "the satellite's own number was sent, where 1 less is due"


@rule(Severity.ERROR, Side.NETWORK, SATELLITE_ID.gps)
def satellite_id_offset(frames: EvidenceFrames) -> Iterator[Found]:
    """Satellites are sent under their PRN, though the field is the PRN less 1.

    The measurements, the acquisition assistance, the ephemerides, the almanac and the navigation files are compared.
    Two of them agree only when one is renumbered by one, and the one with the higher numbers is at fault. The
    receiver of the message then takes every satellite for its neighbour, so no fix is possible.

    What to do: Have the sender subtract 1 from the PRN or slot number in the element that the finding names.
    """
    for row in misnumbered(frames).first_per("flow", "what"):
        wrong, right = satellite_names_of(np.array([row.sat_code, row.sat_code - 1]))
        text = f"By {row.basis}, the {row.what} sent for {wrong} is that of {right or 'no satellite'}, and so on"
        side, clause = (Side.HANDSET, MEASUREMENT) if row.what == "measurement" else (Side.NETWORK, SATELLITE_ID)
        yield Found(row.message, f"{text}: {_CAUSE}.", side=side, clause=clause.of(not wrong.startswith("G")))


@shared
def misnumbered(frames: EvidenceFrames) -> Query:
    """Select the rows whose satellite numbers are one too high, with `what` they are and the `basis` that shows it."""
    ephemerides, almanacs, groups = frames.ephemerides, frames.almanacs, frames.acquisition_groups

    def ephemerides_of(others: Query) -> Query:
        """Select the ephemerides of the same flows and systems."""
        return _with_system(ephemerides).given(others).matching(_with_system(others), "flow", "system")

    assistance = groups.filter(verdict=Doppler.ACQUISITION_OFFSET)
    candidates = (
        (ephemerides.filter(shift=-1), "ephemeris", "the navigation data"),
        (almanacs.filter(shift=-1), "almanac", "the ephemerides"),
        (ephemerides_of(almanacs.filter(shift=1)), "ephemeris", "the almanac"),
        (ephemerides_of(frames.fitting_only_without(Fault.EPHEMERIS_OFFSET)), "ephemeris", "the measurements"),
        (ephemerides_of(groups.filter(verdict=Doppler.EPHEMERIS_OFFSET)), "ephemeris", "the acquisition assistance"),
        (assistance, "acquisition assistance", "the orbits"),
        (frames.fitting_only_without(Fault.MEASUREMENT_OFFSET), "measurement", "the orbits"),
        # Acquisition assistance proves nothing where the orbits show that it is wrong itself.
        (frames.sets.filter("misnumbered").without(assistance, "flow"), "measurement", "the acquisition assistance"),
    )
    return Query.concat(
        query.select("message", "flow", "sat_code", what=pl.lit(what), basis=pl.lit(basis))
        for query, what, basis in candidates
    )


def _with_system(query: Query) -> Query:
    return query.pipe(lambda frame: frame.with_columns(system=system_indices(frame["sat_code"].to_numpy())))

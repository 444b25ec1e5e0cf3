"""Satellites that are sent under the wrong number."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from rrlp_pcap.checks.evidence.acquisition import Doppler
from rrlp_pcap.checks.evidence.hypotheses import Fault
from rrlp_pcap.checks.physics.clauses import MEASUREMENT, SATELLITE_ID
from rrlp_pcap.checks.physics.frames import Frames, outside_flows_of, supposing
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.gnss.satellites import satellite_names_of, system_indices
from rrlp_pcap.tables.frames import join, rows

_CAUSE = "the satellite's own number was sent, where 1 less is due"


@rule(Severity.ERROR, Side.NETWORK, SATELLITE_ID.gps)
def satellite_id_offset(frames: Frames) -> Iterator[Found]:
    """Satellites are sent under their PRN, though the field is the PRN less 1.

    The measurements, the acquisition assistance, the ephemerides, the almanac and the navigation files are compared.
    Two of them agree only when one is renumbered by one, and the one with the higher numbers is at fault. The
    receiver of the message then takes every satellite for its neighbour, so no fix is possible.

    What to do: have the sender subtract 1 from the PRN or slot number in the element that the finding names.
    """
    for row in rows(misnumbered(frames).unique(["flow", "what"], keep="first", maintain_order=True)):
        wrong, right = satellite_names_of(np.array([row.first_sat, row.first_sat - 1]))
        text = f"By {row.witness}, the {row.what} sent for {wrong} is that of {right or 'no satellite'}, and so on"
        if row.what == "measurement":
            yield Found(row.message, f"{text}: {_CAUSE}.", side=Side.HANDSET, clause=MEASUREMENT.of_satellite(wrong))
        else:
            yield Found(row.message, f"{text}: {_CAUSE}.", clause=SATELLITE_ID.of_satellite(wrong))


def misnumbered(frames: Frames) -> pl.DataFrame:
    """The rows whose satellite numbers are one too high, with `what` they are and the `witness` that shows it."""
    ephemerides, almanacs, groups = frames.ephemerides, frames.almanacs, frames.acquisition_groups
    measured = frames.measurements.select("message", "flow", "faults", first_sat="sat_code")

    def ephemerides_like(others: pl.DataFrame) -> pl.DataFrame:
        """The ephemerides of the same flows and systems."""
        if not len(others):
            return others
        ours, theirs = (
            each.with_columns(system=system_indices(each["first_sat"].to_numpy())) for each in (ephemerides, others)
        )
        return join(ours, theirs, ["flow", "system"], "semi")

    candidates = (
        (ephemerides.filter(shift=-1), "ephemeris", "the navigation data"),
        (almanacs.filter(shift=-1), "almanac", "the ephemerides"),
        (ephemerides_like(almanacs.filter(shift=1)), "ephemeris", "the almanac"),
        (ephemerides_like(measured.filter(supposing(Fault.EPHEMERIS_OFFSET))), "ephemeris", "the measurements"),
        (ephemerides_like(groups.filter(verdict=Doppler.EPHEMERIS_OFFSET)), "ephemeris", "the acquisition assistance"),
        (groups.filter(verdict=Doppler.ACQUISITION_OFFSET), "acquisition assistance", "the orbits"),
        (measured.filter(supposing(Fault.MEASUREMENT_OFFSET)), "measurement", "the orbits"),
        (_unless_explained(frames.sets.filter("misnumbered"), groups), "measurement", "the acquisition assistance"),
    )
    return pl.concat(
        frame.select("message", "flow", "first_sat", what=pl.lit(what), witness=pl.lit(witness))
        for frame, what, witness in [each for each in candidates if len(each[0])] or candidates[:1]
    )


def _unless_explained(sets: pl.DataFrame, groups: pl.DataFrame) -> pl.DataFrame:
    """Acquisition assistance is no witness where the orbits show that it is wrong itself."""
    return outside_flows_of(sets, groups.filter(verdict=Doppler.ACQUISITION_OFFSET))


RULES = (satellite_id_offset,)

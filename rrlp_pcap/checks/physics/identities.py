"""Satellites that go by the wrong number."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from rrlp_pcap.checks.evidence.acquisition import Doppler
from rrlp_pcap.checks.evidence.fixes import Hypothesis
from rrlp_pcap.checks.physics.frames import Frames
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.gnss.satellites import satellite_names_of
from rrlp_pcap.tables.frames import join, rows

_CAUSE = "the satellite's own number was sent, where 1 less is due"
_MEASUREMENT_CLAUSE = "TS 44.031, A.3.2.5"


@rule(Severity.ERROR, Side.NETWORK, "TS 44.031, A.4.2.4, SatID")
def satellite_id_offset(frames: Frames) -> Iterator[Found]:
    """Satellites are sent under their PRN, though the field is the PRN less 1.

    Two of the measurements, the acquisition assistance, the ephemerides, the almanac and the navigation files agree
    only when one of them is renumbered by one. The one with the higher numbers is at fault.
    """
    for row in rows(_misnumbered(frames).unique(["flow", "what"], keep="first", maintain_order=True)):
        wrong, right = satellite_names_of(np.array([row.first_sat, row.first_sat - 1]))
        text = f"By {row.witness}, the {row.what} sent for {wrong} is that of {right}, and so on: {_CAUSE}."
        if row.what == "measurement":
            yield Found(row.message, text, side=Side.HANDSET, clause=_MEASUREMENT_CLAUSE)
        else:
            yield Found(row.message, text)


def _misnumbered(frames: Frames) -> pl.DataFrame:
    """The rows whose satellite numbers are one too high, with `what` they are and the `witness` that shows it."""
    ephemerides, almanacs, sets, groups = frames.ephemerides, frames.almanacs, frames.sets, frames.acquisition_groups

    def in_flows_of(others: pl.DataFrame) -> pl.DataFrame:
        return join(ephemerides, others, "flow", "semi") if len(others) else others

    candidates = (
        (ephemerides.filter(shift=-1), "ephemeris", "the navigation data"),
        (almanacs.filter(shift=-1), "almanac", "the ephemerides"),
        (in_flows_of(almanacs.filter(shift=1)), "ephemeris", "the almanac"),
        (in_flows_of(sets.filter(hypothesis=Hypothesis.EPHEMERIS_OFFSET)), "ephemeris", "the measurements"),
        (in_flows_of(groups.filter(verdict=Doppler.EPHEMERIS_OFFSET)), "ephemeris", "the acquisition assistance"),
        (groups.filter(verdict=Doppler.ACQUISITION_OFFSET), "acquisition assistance", "the orbits"),
        (sets.filter(hypothesis=Hypothesis.MEASUREMENT_OFFSET), "measurement", "the orbits"),
        (sets.filter("misnumbered"), "measurement", "the acquisition assistance"),
    )
    return pl.concat(
        frame.select("message", "flow", "first_sat", what=pl.lit(what), witness=pl.lit(witness))
        for frame, what, witness in [each for each in candidates if len(each[0])] or candidates[:1]
    )


RULES = (satellite_id_offset,)

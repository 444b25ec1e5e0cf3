"""The evidence for the rules of physics: the time, the orbits, the places and the recomputed positions."""

from functools import cached_property

import numpy as np

from rrlp_pcap.arrays import Floats, Ints, Mask, pick, pick_rows
from rrlp_pcap.checks.evidence.acquisition import Acquisition, Comparison
from rrlp_pcap.checks.evidence.acquisition_residuals import AcquisitionFit, acquisition_fit
from rrlp_pcap.checks.evidence.agreement import Agreement, with_ephemerides, with_navigation
from rrlp_pcap.checks.evidence.clock import Clock
from rrlp_pcap.checks.evidence.fixes import Fixes
from rrlp_pcap.checks.evidence.grading import Grade
from rrlp_pcap.checks.evidence.matching import last_in_flow
from rrlp_pcap.checks.evidence.orbits import ALMANACS, EPHEMERIDES, SentOrbits, pool_of
from rrlp_pcap.checks.evidence.places import Places, first_known, picked
from rrlp_pcap.checks.evidence.sets import Sets
from rrlp_pcap.checks.evidence.sources import SOURCES, Borrow, Sources
from rrlp_pcap.checks.evidence.starts import Starts
from rrlp_pcap.checks.evidence.times import TimeComparison
from rrlp_pcap.checks.evidence.witnesses import Refuted, refuted_ephemerides
from rrlp_pcap.gnss.broadcast import Broadcast
from rrlp_pcap.gnss.geodesy import ground_distance_m
from rrlp_pcap.tables.builder import Tables
from rrlp_pcap.tables.frames import Values

# The uncertainties of a reference location and a position that state none. Three times the first is a GSM cell's range.
_CELL_M, _FIX_M = 12_000.0, 30.0
_RADII, _SLACK_M = 3, 500.0  # a 68 % ellipse, three times over, misses once in 30,000


class Evidence:
    """Works out each part when it is first needed.

    `borrow` gives the ephemerides of the whole capture, if these flows are only a part of it. It is called only when a
    flow lacks one.
    """

    def __init__(self, tables: Tables, navigation: Broadcast | None, borrow: Borrow | None = None) -> None:
        self.tables, self.navigation, self.borrow = tables, navigation, borrow
        self.broadcast = navigation or Broadcast.merged([])

    @cached_property
    def clock(self) -> Clock:
        return Clock(self.tables, self.broadcast)

    @cached_property
    def ephemerides(self) -> SentOrbits:
        return SentOrbits(self.tables, self.clock, EPHEMERIDES)

    @cached_property
    def almanacs(self) -> SentOrbits:
        return SentOrbits(self.tables, self.clock, ALMANACS)

    @cached_property
    def own_pool(self) -> Broadcast:
        """The ephemerides that these flows can lend to others."""
        return pool_of(self.tables, self.clock, self.ephemerides)

    @cached_property
    def sources(self) -> Sources:
        borrow = self.borrow or (lambda: self.own_pool)
        return Sources(self.tables, self.ephemerides, self.with_navigation.differs, self.broadcast, borrow)

    @cached_property
    def with_navigation(self) -> Agreement:
        return with_navigation(self.tables, self.ephemerides, self.broadcast)

    @cached_property
    def almanacs_with_ephemerides(self) -> Agreement:
        return with_ephemerides(self.tables, self.almanacs, self.sources)

    @cached_property
    def references(self) -> Places:
        return Places(self.tables, "reference_location", _CELL_M)

    @cached_property
    def positions(self) -> Places:
        return Places(self.tables, "positions", _FIX_M)

    @cached_property
    def sets(self) -> Sets:
        return Sets(self.tables, self.clock)

    @cached_property
    def against_acquisition(self) -> Values:
        return self.sets.against_acquisition()

    @cached_property
    def acquisition(self) -> Acquisition:
        return Acquisition(self.tables, self.clock, self.sources)

    @cached_property
    def fixes(self) -> Fixes:
        stated = first_known(self.references.at(self.sets.message), self.positions.at(self.sets.message))
        return Fixes(self.sets, self.clock, self.sources, Starts(self.sets, stated, self.acquisition.made_for))

    @cached_property
    def times(self) -> TimeComparison:
        fix = self.checked_set(self.clock.message)
        fix[pick(self.sets.groups.mean(self.refuted.measurements), fix) > 0.5] = -1  # wrong orbits give a wrong time
        return TimeComparison(self.tables, self.clock, pick_rows(self.sets.message, fix), pick(self.fixes.time_s, fix))

    @cached_property
    def acquisition_fit(self) -> AcquisitionFit:
        return acquisition_fit(self.sets, self.against_acquisition, self.fixes.grade < Grade.UNIDENTIFIED)

    @cached_property
    def refuted(self) -> Refuted:
        """The measurements whose ephemeris both they and the acquisition assistance refute.

        Navigation files overrule that.
        """
        fixes = self.fixes
        witnesses = self.acquisition, self.acquisition_compared, self.against_acquisition
        found = refuted_ephemerides(self.sets, fixes, *witnesses, self.clock.captured_s[self.sets.message])
        is_broadcast = (self.sources.source(fixes.orbit) == SOURCES.index("nav")) | (
            np.append(self.with_navigation.agrees, False)[np.minimum(fixes.orbit, len(self.ephemerides.sat))]
        )
        return found._replace(measurements=found.measurements & ~is_broadcast)

    def checked_set(self, message: Ints) -> Ints:
        """Give, for each message, its flow's last set so far with a checked solution, or else the next; or -1."""
        return last_in_flow(self.tables, self.sets.message, message, among=self.fixes.grade == Grade.CHECKED)

    def handset_at(self, message: Ints) -> tuple[Floats, Floats]:
        """Give the handset's position and its radius: the recomputed one, or else the one that the flow reports."""
        recomputed, reported = self.checked_set(message), self.positions.row_at(message)
        reported_m = pick(self.positions.radius_m + self.positions.drift_m, reported)
        radius_m = np.where(recomputed >= 0, pick(self.fixes.sets["semi_major_m"], recomputed), reported_m)
        return first_known(picked(self.fixes.sets["xyz"], recomputed), picked(self.positions.xyz, reported)), radius_m

    @cached_property
    def misplaced(self) -> Mask:
        """The reference locations that are far from the handset."""
        place, radius_m = self.handset_at(self.references.message)
        return ground_distance_m(self.references.xyz, place) > _RADII * (self.references.radius_m + radius_m) + _SLACK_M

    @cached_property
    def acquisition_compared(self) -> Comparison:
        """Compare the acquisition assistance at the reference location, for which it is defined.

        Without a sound reference location, the recomputed position is used. Assistance that is right where the handset
        is does no harm, whatever place it was made for, so it is not judged faulty.
        """
        acquisition, message = self.acquisition, self.acquisition.message
        reference = self.references.row_at(message)
        reference[np.append(self.misplaced, False)[reference]] = -1
        recomputed = picked(self.fixes.sets["xyz"], self.checked_set(message))
        compared = acquisition.compared(
            first_known(picked(self.references.xyz, reference), recomputed), np.ones(len(message), bool)
        )
        handset, _ = self.handset_at(message)
        doubted = acquisition.is_faulty(compared) & (reference >= 0) & ~np.isnan(handset[:, 0])
        return acquisition.cleared(compared, handset, doubted) if doubted.any() else compared

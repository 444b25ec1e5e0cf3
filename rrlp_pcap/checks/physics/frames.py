"""The numerical evidence as queries, from which the rules of physics start. Every row has a `message` and a `flow`."""

from functools import cache, cached_property, partial

import numpy as np
import polars as pl

from rrlp_pcap.arrays import Array, Floats, Ints, Mask
from rrlp_pcap.checks.evidence import Evidence
from rrlp_pcap.checks.evidence.acquisition_residuals import doppler_factor
from rrlp_pcap.checks.evidence.agreement import Agreement
from rrlp_pcap.checks.evidence.hypotheses import Fault
from rrlp_pcap.checks.evidence.orbits import SentOrbits, radius_km
from rrlp_pcap.checks.evidence.sources import SOURCES
from rrlp_pcap.checks.query import Query
from rrlp_pcap.gnss.geodesy import geodetic_from_ecef
from rrlp_pcap.gnss.satellites import CODES, is_of, satellite_names_of, wavelength_m
from rrlp_pcap.tables.frames import distinct, frame_of, series_of


def worst_of_flows(query: Query, by: pl.Expr) -> Query:
    """Give each flow's row with the greatest `by`, and add the flow's distinct `sats` and its `count` of rows.

    The `message` is then the flow's first, and the row's own is `message_worst`.
    """
    query, worst = query.with_columns(row=pl.row_index()), pl.col("row").get(by.fill_null(0).arg_max())
    flows = query.grouped("flow", "message", worst, sats=distinct("sat"), count=pl.len())
    return flows.join(query, "row", suffix="_worst")


def coordinates(xyz: Floats, prefix: str = "") -> dict[str, Array]:
    return dict(zip((f"{prefix}lat_deg", f"{prefix}lon_deg"), geodetic_from_ecef(xyz), strict=False))


class EvidenceFrames:
    def __init__(self, evidence: Evidence) -> None:
        self.evidence = evidence

    def of(self, message: Ints, **columns: Array | pl.Series) -> Query:
        """Make a query of columns that have a row for each of these messages."""
        return Query.of(frame_of({"message": message, "flow": self.evidence.tables.messages.flow[message], **columns}))

    def table(self, name: str, *columns: str) -> Query:
        return Query(partial(self.evidence.tables.frame, name, *columns))

    @cached_property
    def ephemerides(self) -> Query:
        """The ephemerides that were sent, compared with those of the navigation files."""
        return self._orbits(self.evidence.ephemerides, self.evidence.with_navigation)

    @cached_property
    def almanacs(self) -> Query:
        """The almanacs that were sent, compared with the ephemerides."""
        return self._orbits(self.evidence.almanacs, self.evidence.almanacs_with_ephemerides)

    @cached_property
    def times(self) -> Query:
        """Each statement of the time by the network, beside the capture's clock and the solved time."""
        clock, times = self.evidence.clock, self.evidence.times
        return self.of(
            clock.message,
            **_attributes(clock, "is_reference", "is_ganss", "is_refuted", "stated_s", "weeks_off"),
            **_attributes(times, "offset_s", "leap_s", "verdict", "proven"),
            captured_s=clock.captured_s[clock.message],
            keeps_week=clock.week_shift_s[clock.message] == 0,
        )

    @cached_property
    def sets(self) -> Query:
        """Each set of measurements, with its best solution and how it fits its acquisition assistance."""
        sets, fixes, messages = self.evidence.sets, self.evidence.fixes, self.evidence.tables.messages
        late_s = sets.time_s - fixes.time_s
        return self.of(
            sets.message,
            set=np.arange(sets.groups.count),
            size=sets.groups.sizes,
            captured_s=messages.seconds(messages.pdus.time[sets.message]),
            usable=sets.groups.sum(fixes.orbit >= 0),
            sat_code=sets.sat[sets.first],
            is_ganss=sets.is_ganss[sets.first],  # of its first measurement
            # By how much the reported time is ahead of the solved one. It cannot be off by its own period.
            late_s=late_s - sets.modulus_s * np.round(late_s / sets.modulus_s),
            has_other_time=fixes.supposes(Fault.WRONG_TIME | Fault.CAPTURE_TIME),
            is_whole_chips=sets.signals_by_set.sum(sets.lacks_fractions) > 0,
            has_wrong_ephemeris=sets.groups.sum(self._has_wrong_ephemeris) > 0,
            **_attributes(fixes, "grade", "has_position", "time_s"),
            **{name: fixes.sets[name] for name in ("sats", "support", "residual_rms_m", "offset_s", "semi_major_m")},
            **coordinates(fixes.sets["xyz"]),
            **self.evidence.acquisition_fit._asdict(),
        )

    def measurements(self, *conditions: str | pl.Expr) -> Query:
        """Select measurements by their own columns, and add those of their `sets`."""
        return self._measurements.filter(*conditions).join(self.sets, "set")

    def fitting_only_without(self, faults: Fault) -> Query:
        """Select the `measurements` that fit only when one of these faults is undone."""
        return self.measurements(pl.col("faults") & int(faults) != 0)

    @cached_property
    def _measurements(self) -> Query:
        evidence = self.evidence
        sets, fixes = evidence.sets, evidence.fixes
        predicted_hz = -fixes.rows["range_rate_m_s"] / sets.wavelength_m
        return self.of(
            sets.values["message"],
            set=sets.groups.owner,
            sat=_names(sets.sat),
            sat_code=sets.sat,
            is_ganss=sets.is_ganss,
            faults=fixes.faults[sets.signals.owner],
            lacks_fraction=sets.lacks_fractions[sets.signals.owner],
            orbit=fixes.orbit,
            ephemeris_is_wrong=self._has_wrong_ephemeris,
            orbit_or_place_is_wrong=evidence.refuted.undecided,
            doppler_hz=sets.values["doppler_hz"],
            predicted_hz=predicted_hz,
            doppler_factor=doppler_factor(sets, predicted_hz),
            assisted_hz=evidence.against_acquisition["assisted_doppler_hz"],
            **{name: fixes.rows[name] for name in ("residual_m", "excluded", "suspected", "rival_fault_m")},
        )

    def measurements_in(self, sets: Query) -> Query:
        """Select all the measurements of these rows of `sets`, with the columns of both."""
        return self._measurements.given(sets).join(sets, "set")

    @cached_property
    def acquisition_groups(self) -> Query:
        """The acquisition assistance of each message and system, compared with the orbits."""
        acquisition, compared = self.evidence.acquisition, self.evidence.acquisition_compared
        groups = acquisition.groups
        return self.of(
            acquisition.message,
            group=np.arange(groups.count),
            size=groups.sizes,
            sat_code=acquisition.sat[acquisition.first],
            is_ganss=acquisition.is_ganss[acquisition.first],
            verdict=compared.verdict,
            factor=compared.factor,
            is_reversed=(groups.sum(compared.code_is_out) >= 2) & (groups.sum(compared.reversed_code_is_out) == 0),
            code_is_right=(groups.sum(compared.reversed_code_is_out) >= 2) & (groups.sum(compared.code_is_out) == 0),
            **coordinates(compared.place),
        )

    @cached_property
    def faulty_acquisition(self) -> Query:
        """Each satellite of the acquisition assistance that disagrees with a sound orbit, and its group's columns."""
        acquisition, compared = self.evidence.acquisition, self.evidence.acquisition_compared
        owner, values = acquisition.groups.owner, acquisition.values
        faults = {name: getattr(compared, name) for name in compared._fields if name.endswith("_is_out")}
        wrong = (column for name, column in faults.items() if name != "reversed_code_is_out")
        is_faulty = np.logical_or.reduce([*wrong, compared.whole_ms_off != 0, compared.factor[owner] != 1])
        rows = np.flatnonzero(is_faulty & ~self.evidence.refuted.acquisition)
        own = {
            "group": owner[rows],
            "sat": _names(acquisition.sat[rows]),
            "predicted_hz": compared.predicted.doppler_m_s[rows] / wavelength_m(values["signal"][rows]),
            "predicted_azimuth_deg": compared.predicted.azimuth_deg[rows],
            "predicted_elevation_deg": compared.predicted.elevation_deg[rows],
            "whole_ms_off": compared.whole_ms_off[rows],
            "window_chips": acquisition.window_chips[rows],
            **{name: column[rows] for name, column in faults.items()},
            **{name: values[name][rows] for name in ("doppler_hz", "azimuth_deg", "elevation_deg")},
        }
        return Query.of(frame_of(own)).join(self.acquisition_groups, "group")

    @cached_property
    def _has_wrong_ephemeris(self) -> Mask:
        """The measurements whose ephemeris is refuted, and was sent in their own flow."""
        evidence = self.evidence
        return evidence.refuted.measurements & (evidence.sources.source(evidence.fixes.orbit) == SOURCES.index("flow"))

    def _orbits(self, sent: SentOrbits, agreement: Agreement) -> Query:
        """Give a row for each orbit.

        `shift` is what must be added to the satellite numbers of its flow for the orbits to agree with the others.
        """
        orbits, clock = sent.orbits, self.evidence.clock
        return self.of(
            sent.message,
            orbit=np.arange(len(orbits)),
            sat=_names(sent.sat),
            sat_code=sent.sat,
            is_ganss=~is_of(sent.sat, "gps"),
            is_judged=sent.is_judged,
            plausible=sent.plausible,
            in_force=sent.in_force,
            in_force_by_capture=np.abs(clock.captured_s[sent.message] - orbits.epoch_s) <= orbits.reach_s,
            time_is_stated=clock.is_stated[sent.message],
            age_s=np.abs(sent.time_s - orbits.epoch_s),
            fit_s=orbits.fit_s,
            radius_km=radius_km(orbits),
            e=orbits.term("e"),
            inclination_deg=np.degrees(orbits.term("i0_rad")),
            apart_m=agreement.apart_m,
            agrees=agreement.agrees,
            differs=agreement.differs,
            shift=agreement.shift[self.evidence.tables.messages.flow[sent.message]],
        )


def _attributes(source: object, *names: str) -> dict[str, Array]:
    return {name: getattr(source, name) for name in names}


def _names(sat_codes: Ints) -> pl.Series:
    return _all_names()[sat_codes]


@cache
def _all_names() -> pl.Series:
    return series_of(satellite_names_of(np.arange(CODES)))

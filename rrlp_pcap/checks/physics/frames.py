"""The numerical evidence as frames, from which the rules of physics select. Every row has a `message` and a `flow`."""

from functools import cached_property

import numpy as np
import polars as pl

from rrlp_pcap.arrays import Array, Floats, Ints, Mask
from rrlp_pcap.checks.evidence import Evidence
from rrlp_pcap.checks.evidence.acquisition_residuals import doppler_factor
from rrlp_pcap.checks.evidence.agreement import Agreement
from rrlp_pcap.checks.evidence.hypotheses import Fault
from rrlp_pcap.checks.evidence.orbits import SentOrbits, radius_km
from rrlp_pcap.checks.evidence.sources import SOURCES
from rrlp_pcap.gnss.geodesy import geodetic_from_ecef
from rrlp_pcap.gnss.satellites import CODES, satellite_names_of, wavelength_m
from rrlp_pcap.tables.frames import frame_of, grouped, join, series_of

_SATELLITES = series_of(satellite_names_of(np.arange(CODES)))


def first_of_flows(frame: pl.DataFrame) -> pl.DataFrame:
    """A rule of physics reports a cause once in each flow."""
    return frame.unique("flow", keep="first", maintain_order=True)


def worst_of_flows(frame: pl.DataFrame, by: str | pl.Expr, *columns: str) -> pl.DataFrame:
    """For each flow: its first `message`, its distinct `sats`, and these columns of its row with the greatest `by`."""
    worst = (pl.col(by) if isinstance(by, str) else by).fill_null(0).arg_max()
    of_worst = (pl.col(name).get(worst).alias(f"worst_{name}" if name == "message" else name) for name in columns)
    return grouped(frame, "flow", "message", *of_worst, sats=pl.col("sat").unique(maintain_order=True), count=pl.len())


def outside_flows_of(frame: pl.DataFrame, others: pl.DataFrame) -> pl.DataFrame:
    """Leave out the rows of the flows that have a row in `others`."""
    return join(frame, others, "flow", "anti") if len(frame) and len(others) else frame


def supposing(any_of: Fault) -> pl.Expr:
    """Select the measurements that fit only with one of these faults undone."""
    return pl.col("faults") & int(any_of) != 0


def coordinates(xyz: Floats, prefix: str = "") -> dict[str, Array]:
    return dict(zip((f"{prefix}lat_deg", f"{prefix}lon_deg"), geodetic_from_ecef(xyz), strict=False))


class Frames:
    def __init__(self, evidence: Evidence) -> None:
        self.evidence = evidence

    def of(self, message: Ints, **columns: Array | pl.Series) -> pl.DataFrame:
        """Make a frame of columns that have a row for each of these messages."""
        return frame_of({"message": message, "flow": self.evidence.tables.messages.flow[message], **columns})

    @cached_property
    def ephemerides(self) -> pl.DataFrame:
        """The ephemerides that were sent, compared with those of the navigation files."""
        return self._orbits(self.evidence.ephemerides, self.evidence.with_navigation)

    @cached_property
    def almanacs(self) -> pl.DataFrame:
        """The almanacs that were sent, compared with the ephemerides."""
        return self._orbits(self.evidence.almanacs, self.evidence.almanacs_with_ephemerides)

    @cached_property
    def times(self) -> pl.DataFrame:
        """Each statement of the time by the network, beside the capture's clock and the solved time."""
        clock, times = self.evidence.clock, self.evidence.times
        return self.of(
            clock.message,
            **{
                name: getattr(clock, name)
                for name in ("is_reference", "is_ganss", "is_refuted", "stated_s", "weeks_off")
            },
            **{name: getattr(times, name) for name in ("offset_s", "leap_s", "verdict", "proven")},
            captured_s=clock.captured_s[clock.message],
            keeps_week=clock.week_shift_s[clock.message] == 0,
        )

    @cached_property
    def sets(self) -> pl.DataFrame:
        """Each set of measurements, with its best solution and how it fits its acquisition assistance."""
        sets, fixes = self.evidence.sets, self.evidence.fixes
        return self.of(
            sets.message,
            set=np.arange(sets.groups.count),
            size=sets.groups.sizes,
            usable=sets.groups.sum(fixes.orbit >= 0),
            first_sat=sets.sat[sets.first],
            starts_with_ganss=sets.is_ganss[sets.first],
            # By how much the reported time is ahead of the solved one. It cannot be off by its own period.
            late_s=sets.time_s
            - fixes.time_s
            + sets.modulus_s * np.round((fixes.time_s - sets.time_s) / sets.modulus_s),
            has_other_time=fixes.supposes(Fault.WRONG_TIME | Fault.CAPTURE_TIME),
            is_whole_chips=sets.signals_by_set.sum(sets.lacks_fractions) > 0,
            has_wrong_ephemeris=sets.groups.sum(self._has_wrong_ephemeris) > 0,
            **{name: getattr(fixes, name) for name in ("grade", "has_position")},
            **{name: fixes.sets[name] for name in ("sats", "support", "residual_rms_m", "offset_s")},
            **coordinates(fixes.sets["xyz"]),
            **self.evidence.acquisition_fit._asdict(),
        )

    @cached_property
    def measurements(self) -> pl.DataFrame:
        """Each measurement, with its residuals and the columns of its set."""
        evidence = self.evidence
        sets, fixes = evidence.sets, evidence.fixes
        predicted_hz = -fixes.rows["range_rate_m_s"] / sets.wavelength_m
        own = {
            "message": sets.values["message"],
            "sat": _SATELLITES.gather(sets.sat),
            "sat_code": sets.sat,
            "is_ganss": sets.is_ganss,
            "faults": fixes.faults[sets.signals.owner],
            "lacks_fraction": sets.lacks_fractions[sets.signals.owner],
            "orbit": fixes.orbit,
            "ephemeris_is_wrong": self._has_wrong_ephemeris,
            "orbit_or_place_is_wrong": evidence.refuted.undecided,
            "doppler_hz": sets.values["doppler_hz"],
            "predicted_hz": predicted_hz,
            "doppler_factor": doppler_factor(sets, predicted_hz),
            "assisted_hz": evidence.against_acquisition["assisted_doppler_hz"],
            **{name: fixes.rows[name] for name in ("residual_m", "excluded", "suspected", "rival_fault_m")},
        }
        return self.sets.drop("message")[sets.groups.owner].hstack(frame_of(own))

    @cached_property
    def acquisition_groups(self) -> pl.DataFrame:
        """The acquisition assistance of each message and system, compared with the orbits."""
        acquisition, compared = self.evidence.acquisition, self.evidence.acquisition_compared
        groups = acquisition.groups
        return self.of(
            acquisition.message,
            size=groups.sizes,
            first_sat=acquisition.sat[acquisition.first],
            is_ganss=acquisition.is_ganss[acquisition.first],
            verdict=compared.verdict,
            factor=compared.factor,
            is_reversed=(groups.sum(compared.code_is_out) >= 2) & (groups.sum(compared.reversed_code_is_out) == 0),
            code_is_right=(groups.sum(compared.reversed_code_is_out) >= 2) & (groups.sum(compared.code_is_out) == 0),
            **coordinates(compared.place),
        )

    @cached_property
    def faulty_acquisition(self) -> pl.DataFrame:
        """Each satellite of the acquisition assistance that disagrees with a sound orbit, and its group's columns."""
        acquisition, compared = self.evidence.acquisition, self.evidence.acquisition_compared
        owner, values = acquisition.groups.owner, acquisition.values
        faults = {name: getattr(compared, name) for name in compared._fields if name.endswith("_is_out")}
        wrong = (column for name, column in faults.items() if name != "reversed_code_is_out")
        is_faulty = np.logical_or.reduce([*wrong, compared.whole_ms_off != 0, compared.factor[owner] != 1])
        rows = np.flatnonzero(is_faulty & ~self.evidence.refuted.acquisition)
        own = {
            "sat": _SATELLITES.gather(acquisition.sat[rows]),
            "predicted_hz": compared.predicted.doppler_m_s[rows] / wavelength_m(values["signal"][rows]),
            "predicted_azimuth_deg": compared.predicted.azimuth_deg[rows],
            "predicted_elevation_deg": compared.predicted.elevation_deg[rows],
            "whole_ms_off": compared.whole_ms_off[rows],
            "window_chips": acquisition.window_chips[rows],
            **{name: column[rows] for name, column in faults.items()},
            **{name: values[name][rows] for name in ("doppler_hz", "azimuth_deg", "elevation_deg")},
        }
        return self.acquisition_groups[owner[rows]].hstack(frame_of(own))

    @cached_property
    def _has_wrong_ephemeris(self) -> Mask:
        """The measurements whose ephemeris is refuted, and was sent in their own flow."""
        evidence = self.evidence
        return evidence.refuted.measurements & (evidence.sources.source(evidence.fixes.orbit) == SOURCES.index("flow"))

    def _orbits(self, sent: SentOrbits, agreement: Agreement) -> pl.DataFrame:
        """`shift` is what must be added to the satellite numbers of a flow for its orbits to agree with the others."""
        orbits, clock = sent.orbits, self.evidence.clock
        return self.of(
            sent.message,
            orbit=np.arange(len(orbits)),
            sat=_SATELLITES.gather(sent.sat),
            first_sat=sent.sat,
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

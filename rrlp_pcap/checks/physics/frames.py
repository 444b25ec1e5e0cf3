"""The numerical evidence as frames, from which the rules of physics select. Every row has a `message` and a `flow`."""

from functools import cached_property

import numpy as np
import polars as pl

from rrlp_pcap.arrays import Array, Floats, Ints
from rrlp_pcap.checks.evidence import Evidence
from rrlp_pcap.checks.evidence.acquisition_residuals import fits_doppler
from rrlp_pcap.checks.evidence.agreement import Agreement
from rrlp_pcap.checks.evidence.orbits import SentOrbits, radius_km
from rrlp_pcap.gnss.geodesy import geodetic_from_ecef
from rrlp_pcap.gnss.satellites import CODES, L1_WAVELENGTH_M, satellite_names_of, wavelength_m
from rrlp_pcap.tables.frames import frame_of, grouped, series_of

_SATELLITES = series_of(satellite_names_of(np.arange(CODES)))


def first_of_flows(frame: pl.DataFrame) -> pl.DataFrame:
    """A rule of physics reports a cause once in each flow."""
    return frame.unique("flow", keep="first", maintain_order=True)


def worst_of_flows(frame: pl.DataFrame, by: str | pl.Expr, *columns: str) -> pl.DataFrame:
    """For each flow: its first `message`, its distinct `sats`, and these columns of its row with the greatest `by`."""
    worst = (pl.col(by) if isinstance(by, str) else by).fill_null(0).arg_max()
    of_worst = (pl.col(name).get(worst).alias(f"worst_{name}" if name == "message" else name) for name in columns)
    return grouped(frame, "flow", "message", *of_worst, sats=pl.col("sat").unique(maintain_order=True), count=pl.len())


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
            **{name: getattr(clock, name) for name in ("is_reference", "stated_s", "weeks_off")},
            **{name: getattr(times, name) for name in ("offset_s", "leap_s", "verdict", "proven")},
            captured_s=clock.captured_s[clock.message],
            keeps_week=clock.week_shift_s[clock.message] == 0,
        )

    @cached_property
    def sets(self) -> pl.DataFrame:
        """Each set of measurements, with its best solution and how it fits its acquisition assistance."""
        sets, fixes = self.evidence.sets, self.evidence.fixes
        measured_hz, predicted_hz = sets.values["doppler_hz"], self._predicted_hz
        as_sent, negated = (fits_doppler(sets.groups, sign * measured_hz - predicted_hz) for sign in (1, -1))
        return self.of(
            sets.message,
            set=np.arange(sets.groups.count),
            size=sets.groups.sizes,
            usable=sets.groups.sum(fixes.orbit >= 0),
            first_sat=sets.sat[sets.first],
            late_s=sets.time_s - fixes.time_s,  # by how much the reported time is ahead of the solved one
            fits_orbits_negated=negated & ~as_sent,
            **{name: getattr(fixes, name) for name in ("grade", "hypothesis", "has_position")},
            **{name: fixes.sets[name] for name in ("sats", "residual_rms_m", "offset_s")},
            **coordinates(fixes.sets["xyz"]),
            **self.evidence.acquisition_fit._asdict(),
        )

    @cached_property
    def measurements(self) -> pl.DataFrame:
        """Each measurement, with its residuals and the columns of its set."""
        sets, fixes = self.evidence.sets, self.evidence.fixes
        own = {
            "sat": _SATELLITES.gather(sets.sat),
            "doppler_hz": sets.values["doppler_hz"],
            "predicted_hz": self._predicted_hz,
            "assisted_hz": self.evidence.against_acquisition["assisted_doppler_hz"],
            **{name: fixes.rows[name] for name in ("residual_m", "excluded", "suspected", "rival_fault_m")},
        }
        return self.sets[sets.groups.owner].hstack(frame_of(own))

    @cached_property
    def acquisition_groups(self) -> pl.DataFrame:
        """The acquisition assistance of each message and system, compared with the orbits."""
        acquisition, compared = self.evidence.acquisition, self.evidence.acquisition_compared
        groups = acquisition.groups
        return self.of(
            acquisition.message,
            size=groups.sizes,
            first_sat=acquisition.sat[acquisition.first],
            verdict=compared.verdict,
            is_reversed=(groups.sum(compared.code_is_out) >= 2) & (groups.sum(compared.reversed_code_is_out) == 0),
            **coordinates(compared.place),
        )

    @cached_property
    def acquisition(self) -> pl.DataFrame:
        """Each satellite of the acquisition assistance, with the columns of its group."""
        acquisition, compared = self.evidence.acquisition, self.evidence.acquisition_compared
        own = {
            "predicted_hz": compared.predicted_m_s / wavelength_m(acquisition.values["signal"]),
            "doppler_is_out": compared.doppler_is_out,
            "code_is_out": compared.code_is_out,
        }
        sent = self.evidence.tables.frame("acquisition", "sat", "doppler_hz", "search_window_chips")
        return self.acquisition_groups[acquisition.groups.owner].hstack([*sent, *frame_of(own)])

    @property
    def _predicted_hz(self) -> Floats:
        return -self.evidence.fixes.rows["range_rate_m_s"] / L1_WAVELENGTH_M

    def _orbits(self, sent: SentOrbits, agreement: Agreement) -> pl.DataFrame:
        """`shift` is what must be added to the satellite numbers of a flow for its orbits to agree with the others."""
        orbits, clock = sent.orbits, self.evidence.clock
        return self.of(
            sent.message,
            orbit=np.arange(len(orbits)),
            sat=_SATELLITES.gather(sent.sat),
            first_sat=sent.sat,
            healthy=orbits.term("unhealthy") == 0,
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

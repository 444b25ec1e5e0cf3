"""Ephemeris extensions: a reference orbit, and the deltas that extend it (TS 44.031, A.4.2.5 and Table A.55.2)."""

from collections.abc import Sequence
from math import isnan
from typing import Any, NamedTuple

from rrlp_pcap.codec.packed import unpack
from rrlp_pcap.gnss.satellites import SIGNALS, satellite_names
from rrlp_pcap.tables.catalogue import clocks
from rrlp_pcap.tables.catalogue.common import HOURS, IS_GANSS, SATELLITE, SYSTEM
from rrlp_pcap.tables.catalogue.conversions import Bits, BySystem, Name, power
from rrlp_pcap.tables.catalogue.ephemerides import ORBIT, ORBIT_STEPS, orbit
from rrlp_pcap.tables.catalogue.layouts import Layout, layout, table
from rrlp_pcap.tables.catalogue.model import ORIGIN, Column, Companion, hidden, integer, real, text, time


class Delta(NamedTuple):
    column: str
    field: str  # the ending of the names of its fields for size and scale
    default_width: int
    step: float


# The deltas, in the order in which they are packed (Table A.29.m).
_ORBIT_DELTAS = {
    "omega_rad": ("omega", 21),
    "delta_n_rad_s": ("deltaN", 12),
    "m0_rad": ("m0", 21),
    "omega_dot_rad_s": ("omegadot", 13),
    "e": ("e", 18),
    "idot_rad_s": ("idot", 11),
    "sqrt_a": ("sqrtA", 14),
    "i0_rad": ("i0", 14),
    "omega0_rad": ("omega0", 14),
    "crs_m": ("crs", 12),
    "cis_rad": ("cis", 11),
    "cus_rad": ("cus", 12),
    "crc_m": ("crc", 12),
    "cic_rad": ("cic", 11),
    "cuc_rad": ("cuc", 12),
}
_SHARED = tuple(Delta(name, *packing, ORBIT_STEPS[name].step) for name, packing in _ORBIT_DELTAS.items())
DELTAS = {
    "GPS": (*_SHARED, Delta("tgd_s", "tgd", 2, 2.0**-31)),
    "GANSS": (*_SHARED, Delta("tgd_s", "tgd1", 2, 2.0**-31), Delta("tgd2_s", "tgd2", 2, 2.0**-31)),
}
_HEADER_WIDTHS = {"GPS": (7, 5), "GANSS": (7, 6)}  # the sequence number and the satellite


def unpack_delta(kind: str, octets: bytes, widths: Sequence[float], exponents: Sequence[float]) -> dict[str, Any]:
    """Unpack a `GPS` or `GANSS` delta into the columns of `ephemeris_deltas`. NaN selects a default width or scale."""
    values: dict[str, Any] = {}
    deltas, header = DELTAS[kind], _HEADER_WIDTHS[kind]
    sizes = [delta.default_width if isnan(width) else int(width) for delta, width in zip(deltas, widths, strict=True)]
    try:
        values["sequence"], values["sat_id"] = unpack(octets, header, unsigned=2)
        integers = unpack(octets, [*header, *sizes], unsigned=2)[2:]
    except ValueError as error:
        return values | {"problem": str(error)}
    for delta, integer_sent, exponent in zip(deltas, integers, exponents, strict=True):
        values[delta.column] = integer_sent * delta.step * 2.0 ** (0 if isnan(exponent) else exponent)
    return values


def _time_columns(name: str, meaning: str) -> tuple[Column, ...]:
    return (
        time(name, f"{meaning}, in UTC."),
        hidden(integer(f"{name}_week_mod_1024", "The GPS week, as sent.")),
        hidden(integer(f"{name}_day_mod_8192", "The GANSS day, as sent.")),
        hidden(real(f"{name}_s", "The time within that week or day.")),
    )


def _times(name: str, gps: str, ganss: str) -> tuple[Layout, Layout]:
    return (
        layout(gps, **{f"{name}_week_mod_1024": "gpsWeek", f"{name}_s": "gpsTOW"}),
        layout(ganss, **{f"{name}_day_mod_8192": "ganssEphExtDay", f"{name}_s": "ganssEphExtTOD"}),
    )


_HEADERS = ("GPSEphemerisExtensionHeader", "GANSSEphemerisExtensionHeader")
_DELTA_LISTS = ("GPSDeltaElementList[]", "GANSSDeltaElementList[]")
_SEQUENCE = integer("sequence", "The delta's sequence number.")

EPHEMERIS_EXTENSION = table(
    "ephemeris_extension",
    "an orbit of an ephemeris extension: the reference, which has no `sequence`, or the result of applying a delta "
    "to the flow's previous orbit",
    *ORIGIN,
    *SATELLITE,
    _SEQUENCE,
    *_time_columns("estimated", "When the extension was made"),
    real("duration_s", "How long the whole extension lasts."),
    real("validity_s", "How long the orbit is meant to last."),
    integer("gps_week", "The full week of the reference orbit."),
    real(
        "toe_s", "Reference time from the start of `gps_week`. It counts on past the week's end, as `omega0_rad` needs."
    ),
    *ORBIT,
    *clocks.POLYNOMIAL,
    text("problem", "The reason why a delta gives no orbit."),
    IS_GANSS,
    layout(*_HEADERS, validity_s=("validityPeriod", HOURS), duration_s=("ephemerisExtensionDuration", HOURS)),
    *_times("estimated", f"{_HEADERS[0]}.timeofEstimation", f"{_HEADERS[1]}.timeAtEstimation"),
    layout("GPSEphemerisDeltaEpoch", validity_s=("gpsDeltaEpochHeader.validityPeriod", HOURS)),
    layout("GANSSEphemerisDeltaEpoch", validity_s=("ganssDeltaEpochHeader.validityPeriod", HOURS)),
    layout("ReferenceNavModel", toe_s=("keplerToe", power(4))),
    orbit("ReferenceNavModel", "kepler"),
    clocks.GPS_CLOCK.reused_for("GPSClockModel", af0_s="af0", af1_s_s="af1", af2_s_s2="af2", tgd_s="tgd"),
    *clocks.polynomials(),
    rows=("GPSReferenceOrbit", "GANSSReferenceOrbit", *_DELTA_LISTS),
    companions=tuple(Companion(each, on=("system", "is_ganss")) for each in _HEADERS),
    element="ephemeris_extension",
)


def _packing(kind: str) -> Layout:
    header = f"{kind}EphemerisDeltaEpoch.{kind.lower()}DeltaEpochHeader"
    widths = {f"{each.column}_width": f"ephemerisDeltaSizes.bitsize-delta-{each.field}" for each in DELTAS[kind]}
    scales = {f"{each.column}_scale": f"ephemerisDeltaScales.scale-delta-{each.field}" for each in DELTAS[kind]}
    return layout(header, **widths, **scales)


EPHEMERIS_DELTAS = table(
    "ephemeris_deltas",
    "a delta of an ephemeris extension, as sent. Each column is added to the same column in `ephemeris_extension`",
    *ORIGIN,
    *SATELLITE,
    _SEQUENCE,
    *(real(each.column, "The change of the parameter of this name.") for each in DELTAS["GANSS"][:-1]),
    real("tgd2_s", "The change of a GANSS's second group delay."),
    text("problem", "The reason why the octets give no values."),
    hidden(IS_GANSS),
    hidden(text("octets", "The packed values.")),
    *(hidden(integer(f"{each.column}_width", "The delta's number of bits.")) for each in DELTAS["GANSS"]),
    *(hidden(integer(f"{each.column}_scale", "The step's scale, as a power of 2.")) for each in DELTAS["GANSS"]),
    layout(*_DELTA_LISTS, octets=Name()),
    *map(_packing, DELTAS),
    rows=_DELTA_LISTS,
)

_SATELLITE_BITS = BySystem(
    Bits(tuple(satellite_names(None))), **{system: Bits(tuple(satellite_names(system))) for system in SIGNALS}
)
_CHECKS = ("GPSEphemerisExtensionCheck", "GANSSEphemerisExtensionCheck")

EPHEMERIS_EXTENSION_CHECK = table(
    "ephemeris_extension_check",
    "the answer to a check of an ephemeris extension that the handset holds",
    *ORIGIN,
    SYSTEM,
    *_time_columns("begin", "When the extension was made"),
    *_time_columns("end", "When the extension ends"),
    text("withdrawn_sats", "The satellites whose extension is no longer valid, comma-separated."),
    text("manoeuvring_sats", "The satellites with a manoeuvre planned before `end`."),
    IS_GANSS,
    *_times("begin", f"{_CHECKS[0]}.gpsBeginTime", f"{_CHECKS[1]}.ganssBeginTime"),
    *_times("end", f"{_CHECKS[0]}.gpsEndTime", f"{_CHECKS[1]}.ganssEndTime"),
    layout(
        "GPSSatEventsInfo",
        "GANSSSatEventsInfo",
        withdrawn_sats=("eventOccured", _SATELLITE_BITS),
        manoeuvring_sats=("futureEventNoted", _SATELLITE_BITS),
    ),
    rows=_CHECKS,
    element="ephemeris_extension_check",
)

TABLES = (EPHEMERIS_EXTENSION, EPHEMERIS_DELTAS, EPHEMERIS_EXTENSION_CHECK)

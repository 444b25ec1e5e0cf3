"""Writes the orbits that a capture delivers as one navigation file of RINEX 3.04."""

from collections import Counter
from collections.abc import Iterable, Iterator

import polars as pl

from rrlp_pcap.export.documents.rinex_header import glonass_channels, header_line, opening
from rrlp_pcap.export.documents.rinex_records import own_week, reason_to_omit, record
from rrlp_pcap.export.documents.rows import Note, Row, note_left_out
from rrlp_pcap.tables.catalogue.clocks import POLYNOMIAL
from rrlp_pcap.tables.catalogue.model import ORIGIN
from rrlp_pcap.tables.source import TableSource, rows_of

_EPOCH_END = len("G05 2025 03 12 10 00 00")
_ORBITS = ("ephemeris", "state_vectors")
OTHER_ORBITS = {
    "almanacs": ("almanac", "glonass_almanac", "sbas_almanac"),
    "ephemeris extensions": ("ephemeris_extension",),
}
_IONOSPHERE_NAMES = {"gps": "GPS", "qzss": "QZS", "beidou": "BDS"}
_UTC_NAMES = {"gps": "GPUT", "galileo": "GAUT", "qzss": "QZUT", "beidou": "BDUT"}


def navigation_file(capture: TableSource, note: Note) -> Iterator[tuple[str, Iterable[str]]]:
    left_out, records, seen = Counter[str](), set(), set()
    for orbit in _orbits(capture):
        if (contents := _contents(orbit)) in seen:
            continue
        seen.add(contents)
        if reason := reason_to_omit(orbit):
            left_out[reason] += 1
            continue
        records.add(record(orbit))
        left_out["GLONASS channels that no message gives"] += orbit["system"] == "glonass" and orbit["channel"] is None
    for what, tables in OTHER_ORBITS.items():
        left_out[f"{what}, which RINEX 3 has no record for"] = sum(len(capture.polars(name)) for name in tables)
    note_left_out(left_out, note)
    if not records:
        others = "" if capture.flow_number is None else "; other flows may have some"
        note(f"no navigation file: there is no ephemeris to write{others}")
        return
    _note_conflicts(records, note)
    header = [opening("N: GNSS NAV DATA", "M: MIXED"), *_ionosphere(capture, note), *_utc(capture, note)]
    yield "navigation.rnx", [*header, header_line("END OF HEADER"), *sorted(records)]


def _orbits(capture: TableSource) -> Iterator[Row]:
    """Yield each orbit with the fields that RINEX needs from other tables. An orbit with two clocks comes twice."""
    channels = glonass_channels(capture)
    clocks = capture.polars("clocks").rows_by_key(["message", "sat"], named=True)
    for orbit in (row for table in _ORBITS for row in rows_of(_without_repeats(capture, table))):
        if orbit.get("status") == "oldSatelliteAndModel":
            continue
        first, *others = clocks.get((orbit["message"], orbit["sat"]), [{"data_age_s": None}])
        orbit |= {"channel": channels.get(orbit["sat"]), "clock_age_s": first["data_age_s"]}
        orbit.setdefault("model", "SBAS" if orbit["data_age_s"] is None else "GLONASS")  # only the latter has an age
        yield orbit
        if others and {orbit["model"], others[0]["model"]} == {"I/NAV", "F/NAV"}:
            yield orbit | {name: others[0][name] for name in ("model", *(column.name for column in POLYNOMIAL))}


def _without_repeats(capture: TableSource, name: str) -> pl.DataFrame:
    """Give a table without the rows that repeat another, unless their message has clocks that may differ."""
    table = capture.polars(name)
    has_clocks = table["message"].is_in(capture.polars("clocks")["message"].implode())
    contents = table[:, len(ORIGIN) :].with_columns(has_clocks=has_clocks).hash_rows()
    return table.filter(contents.is_first_distinct() | has_clocks)


def _contents(row: Row) -> tuple[object, ...]:
    """Return a row's values without those that say in which message it came."""
    return tuple(row.values())[len(ORIGIN) :]


def _note_conflicts(records: set[str], note: Note) -> None:
    epochs = Counter(each[:_EPOCH_END] for each in records if not each.startswith("E"))  # Galileo has two messages
    if sats := sorted({epoch.split()[0] for epoch, count in epochs.items() if count > 1}):
        note(f"orbits for one and the same time differ, and all are written: {' '.join(sats)}")


def _most_sent(capture: TableSource, table: str, note: Note) -> Iterator[Row]:
    """Yield the model that was sent most often for each system, since a header holds only one."""
    for (system,), own in capture.polars(table).group_by("system", maintain_order=True):
        rows = list(rows_of(own))
        models = Counter(map(_contents, rows))
        if len(models) > 1:
            note(f"{table} has {len(models):,} different models for {system}; the header has the one sent most often")
        yield max(rows, key=lambda row: models[_contents(row)])


def _ionosphere(capture: TableSource, note: Note) -> Iterator[str]:
    def line(name: str, model: Row, prefix: str) -> str:
        terms = "".join(f"{value:12.4E}" for column, value in model.items() if column.startswith(prefix))
        return header_line("IONOSPHERIC CORR", f"{name:5}{terms}")

    for model in _most_sent(capture, "ionosphere", note):
        if name := _IONOSPHERE_NAMES.get(model["system"]):
            yield from (line(f"{name}A", model, "alpha"), line(f"{name}B", model, "beta"))
    for model in _most_sent(capture, "ionosphere_nequick", note):
        yield line("GAL", model, "ai")


def _utc(capture: TableSource, note: Note) -> Iterator[str]:
    def line(name: str, a0_s: float, a1_s_s: float = 0, reference_s: float = 0, week: int = 0) -> str:
        return header_line("TIME SYSTEM CORR", f"{name:5}{a0_s:17.10E}{a1_s_s:16.9E}{reference_s:7.0f}{week:5}")

    models = {model["system"]: model for model in _most_sent(capture, "utc_model", note)}
    known = [models[system] for system in _UTC_NAMES if system in models]
    for model in known:
        week = 0 if model["gps_week"] is None else own_week(model["system"], model["gps_week"])
        yield line(_UTC_NAMES[model["system"]], model["a0_s"], model["a1_s_s"], model["tot_s"] or 0, week)
    for model in _most_sent(capture, "glonass_utc_model", note):
        yield line("GLUT", -model["tau_c_s"])
    if known:
        yield header_line("LEAP SECONDS", _leap_seconds(known[0]))


def _leap_seconds(model: Row) -> str:
    """Format the leap seconds. The week of a leap is sent modulo 256, so it is written only if one is announced."""
    announced = ""
    if model["next_leap_s"] != model["leap_s"] and model["gps_week"] is not None:
        ahead = (model["leap_week_mod_256"] - model["week_mod_256"] + 128) % 256 - 128
        announced = f"{model['next_leap_s']:6.0f}{own_week(model['system'], model['gps_week']) + ahead:6}"
        announced += f"{model['leap_day']:6}"
    return f"{model['leap_s']:6.0f}{announced:18}{'BDS' if model['system'] == 'beidou' else ''}"

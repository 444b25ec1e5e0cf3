"""The text of `show --store`: the assistance that a handset holds."""

from collections.abc import Iterator

import pandas as pd
import polars as pl

from rrlp_pcap.report.grid import grid
from rrlp_pcap.report.words import counted
from rrlp_pcap.tables.catalogue import TABLES
from rrlp_pcap.tables.store import Store

TABLES_OF_STORE = ("flows", "messages", "assistance", "assistance_requests", *Store.table_names)

# The tables that are shown in rows, with their main columns. The others get a line each.
_DETAILS = {
    "reference_time": "system gps_week gps_tow_s",
    "reference_location": "lat_deg lon_deg height_m semi_major_m",
    "ephemeris": "sat model iode toe_s health confirmed_frame",
    "state_vectors": "sat iode tod_s health",
    "corrections": "sat signal iode prc_m udre_m validity_s",
}
_AGES = ["age_s", "model_age_s"]


def store_text(store: Store) -> Iterator[str]:
    held = {name: table for name in store.table_names if len(table := store.table(name)) and name != "integrity"}
    moment = f" at {store.time.isoformat(timespec='milliseconds')}".replace("+00:00", "Z").removesuffix(" at NaT")
    yield f"assistance held{moment}" + ("" if held else ": none")
    listed = zip(store.integrity.sat, store.integrity.signals.fillna(""), strict=True)
    bad = [f"{sat} ({signals})" if signals else sat for sat, signals in listed]
    yield f"Bad satellites: {' '.join(bad) or 'none'}"
    for name in (name for name in _DETAILS if name in held):
        yield ""
        yield name
        yield from (f"  {line}" for line in _rows(name, held[name]))
    if others := [name for name in held if name not in _DETAILS]:
        yield ""
        yield from (_summary(name, held[name]) for name in others)


def _rows(name: str, table: pd.DataFrame) -> Iterator[str]:
    columns = [*_DETAILS[name].split(), "frame", *(each for each in (*_AGES, "expired", "bad") if each in table)]
    return grid(pl.from_pandas(table[columns].round(dict.fromkeys(_AGES, 2))), about=TABLES[name])


def _summary(name: str, table: pd.DataFrame) -> str:
    named_by = [column for column in ("sat", "system") if column in table]
    subjects = table[named_by[0]].dropna().unique() if named_by else []
    age_s = table.age_s.max()
    age = f", {age_s:.1f} s old" if age_s >= 0 else ""
    return f"{name} (frame {table.frame.iloc[0]}{age}): {' '.join(subjects) or counted(len(table), 'row')}"

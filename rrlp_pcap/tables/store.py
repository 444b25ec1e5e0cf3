"""The assistance in force in a handset, after the variable UE_POSITIONING_GPS_DATA of TS 25.331 (13.4.28a)."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from rrlp_pcap.tables.catalogue import TABLES
from rrlp_pcap.tables.evaluation import Instant, seconds_since, utc_of


class _Rule(NamedTuple):
    """A later row replaces one with the same `key`. In a `set`, a later procedure replaces all of a system's."""

    key: tuple[str, ...]
    scope: Literal["row", "set"] = "row"
    time_of_week: str | None = None  # the column with the time for which the values hold


_SIGNAL = ("sat", "signal")
_RULES = {
    "reference_time": _Rule(("system",), time_of_week="gps_tow_s"),
    "tow_assist": _Rule(("sat",), "set"),
    "time_models": _Rule(("system", "to_system"), time_of_week="reference_s"),
    "utc_model": _Rule(("system", "sbas"), time_of_week="tot_s"),
    "glonass_utc_model": _Rule(("system",)),
    "earth_orientation": _Rule((), time_of_week="gps_tow_s"),
    "reference_location": _Rule(()),
    "ephemeris": _Rule(("sat", "model"), time_of_week="toe_s"),
    "state_vectors": _Rule(("sat",), time_of_week="gps_tow_s"),
    "almanac": _Rule(("sat",), time_of_week="toa_s"),
    "global_health": _Rule(("sat",)),
    "glonass_almanac": _Rule(("sat",)),
    "sbas_almanac": _Rule(("sat",), time_of_week="gps_tow_s"),
    "almanac_corrections": _Rule(("sat", "gps_week", "gps_tow_s", "axis", "clock_model", "order"), "set"),
    "ephemeris_extension": _Rule(("sat", "sequence"), "set", "toe_s"),
    "ephemeris_extension_check": _Rule(("system",)),
    "ionosphere": _Rule(("system",)),
    "ionosphere_nequick": _Rule(()),
    "ionosphere_grid": _Rule(("point",), "set", "gps_tow_s"),
    "corrections": _Rule(_SIGNAL, "set", "gps_tow_s"),
    "integrity": _Rule(("sat", "signals"), "set"),
    "acquisition": _Rule(_SIGNAL, "set", "gps_tow_s"),
    "data_bits": _Rule(_SIGNAL, "set", "gps_tow_s"),
    "auxiliary": _Rule(("sat",)),
    "eotd_assistance": _Rule(("request_index", "system_info_index"), "set"),
}
_SAME_MODEL, _RESERVED = "oldSatelliteAndModel", "reserved"


class Store:
    """What one handset holds at a moment. Get one from `Capture.store()`.

    Each table of assistance is an attribute, with only the rows in force and these further columns: `age_s`, since
    the row was delivered; `model_age_s`, since the time for which it holds; `bad`, if its satellite is listed so;
    and for an ephemeris `confirmed_frame`, where the network last said that it is still good.
    """

    table_names = tuple(_RULES)

    def __init__(self, table: Callable[[str], pd.DataFrame], at: int | Instant | None) -> None:
        self._whole_table = table
        messages = table("messages")
        so_far, self.time = _moment(messages, at)
        refused = so_far.answers[so_far.component == "protocolError"]
        self._messages = so_far[(so_far.direction != "uplink") & ~so_far.message.isin(refused)].set_index("message")
        self._timeline = self._delivered("assistance")
        self._tables: dict[str, pd.DataFrame] = {}

    @property
    def bad_satellites(self) -> list[str]:
        """The satellites of which no signal may be used."""
        listed = self._in_force("integrity")
        return sorted(set(listed.sat[listed.signals.isna()]))

    def table(self, name: str) -> pd.DataFrame:
        if name not in _RULES:
            raise ValueError(f"a store has no table {name!r}; its tables are {', '.join(_RULES)}")
        if name not in self._tables:
            self._tables[name] = self._with_ages(name, self._in_force(name))
        return self._tables[name]

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name not in _RULES:
            raise AttributeError(f"a Store has no table {name!r}; its tables are {', '.join(_RULES)}")
        return self.table(name)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *_RULES]

    def __repr__(self) -> str:
        held = ", ".join(f"{name} {len(self.table(name))}" for name in _RULES if len(self.table(name)))
        return f"<Store at {self.time}: {held or 'empty'}>"

    def _delivered(self, name: str) -> pd.DataFrame:
        rows = self._whole_table(name)
        return rows[rows.message.isin(self._messages.index)]

    def _in_force(self, name: str) -> pd.DataFrame:
        rule, rows = _RULES[name], self._delivered(name)
        if name == "ephemeris":
            return _ephemerides(rows)
        if rule.scope == "set":
            latest = self._latest_sets(TABLES[name].element or name)
            system = rows.system.fillna("") if "system" in rows else pd.Series("", rows.index)
            rows = rows[rows.message.map(self._messages.procedure).astype(float) == system.map(latest).astype(float)]
        return rows.drop_duplicates(list(rule.key), keep="last") if rule.key else rows.tail(1)

    def _latest_sets(self, element: str) -> dict[str, int]:
        """For each system, the last procedure that says anything of the element.

        With an extended reference, a whole delivery without integrity data says that no satellite is bad
        (TS 44.031, A.4.2.4).
        """
        rows = self._timeline
        says = rows.element == element
        if element == "integrity":
            messages = self._messages
            last = messages.drop_duplicates("procedure", keep="last")
            whole = last.procedure[last.transaction_id.notna() & ~last.more_follows.fillna(False)]
            says |= rows.procedure.isin(whole) & rows.system.notna()
        return dict(zip(rows.system[says].fillna(""), rows.procedure[says], strict=True))

    def _with_ages(self, name: str, rows: pd.DataFrame) -> pd.DataFrame:
        rows = rows.reset_index(drop=True).assign(age_s=lambda each: (self.time - each.time).dt.total_seconds())
        if column := _RULES[name].time_of_week:
            known = isinstance(self.time, pd.Timestamp)
            rows["model_age_s"] = seconds_since(rows.gps_week, rows[column], self.time) if known else np.nan
        if "sat" in rows and name != "integrity":
            rows["bad"] = rows.sat.isin(self.bad_satellites)
        return rows


def _moment(messages: pd.DataFrame, at: int | Instant | None) -> tuple[pd.DataFrame, pd.Timestamp]:
    """The messages up to a frame or time, and the time then. A frame's time is that of the last message by it."""
    if at is not None and not isinstance(at, int | np.integer):
        time = utc_of(at)
        if messages.time.isna().any():
            raise ValueError("the messages have no times; give a frame")
        return messages[messages.time <= time], time
    if at is not None and messages.file.nunique() > 1:
        raise ValueError("the flow spans several files, so a frame's number is ambiguous; give a time")
    so_far = messages if at is None else messages[messages.frame <= at]
    return so_far, (so_far if len(so_far) else messages.head(1)).time.iloc[-1]


def _ephemerides(rows: pd.DataFrame) -> pd.DataFrame:
    """A satellite that is only confirmed has a row without values: the handset got its model before the flow."""
    rows = rows[rows.status != _RESERVED]
    is_same = (rows.status == _SAME_MODEL).fillna(False)
    models = rows[~is_same].drop_duplicates(["sat", "model"], keep="last")
    confirmations = rows[is_same].drop_duplicates("sat", keep="last")
    legacy = models.sat[models.status.notna()]
    held = pd.concat([models, confirmations[~confirmations.sat.isin(legacy)]]).sort_index()
    latest = confirmations.set_index("sat")
    confirmed = held.status.notna() & (held.sat.map(latest.message).astype(float) >= held.message)
    return held.assign(confirmed_frame=held.sat.map(latest.frame).astype("Int64").where(confirmed))

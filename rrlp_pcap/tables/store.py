"""The assistance in force in a handset, modelled on the variable UE_POSITIONING_GPS_DATA of TS 25.331 (13.4.28a)."""

from collections.abc import Callable
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from rrlp_pcap.codec.batch import decode_rrlp_batch
from rrlp_pcap.codec.dialects import Dialect
from rrlp_pcap.codec.rows import Rows
from rrlp_pcap.tables.evaluation import Instant, seconds_since, utc_of


class _Rule(NamedTuple):
    """A later row replaces one with the same `key`. With the scope `list`, a later delivery replaces all."""

    key: tuple[str, ...]
    scope: Literal["row", "list"] = "row"
    time_of_week: str | None = None  # the column with the time for which the values hold


_SIGNAL = ("sat", "signal")
_RULES = {
    "reference_time": _Rule(("system",), time_of_week="gps_tow_s"),
    "tow_assist": _Rule(("sat",), "list"),
    "time_models": _Rule(("system", "sbas", "to_system"), time_of_week="reference_s"),
    "utc_model": _Rule(("system", "sbas", "is_ganss"), time_of_week="tot_s"),
    "glonass_utc_model": _Rule(("system",)),
    "earth_orientation": _Rule((), time_of_week="gps_tow_s"),
    "reference_location": _Rule(()),
    "ephemeris": _Rule(("sat", "model"), time_of_week="toe_s"),
    "state_vectors": _Rule(("sat",), time_of_week="gps_tow_s"),
    "almanac": _Rule(("sat", "model"), time_of_week="toa_s"),
    "global_health": _Rule(("sat",)),
    "glonass_almanac": _Rule(("sat",)),
    "sbas_almanac": _Rule(("sat",), time_of_week="gps_tow_s"),
    "almanac_corrections": _Rule(("sat", "gps_week", "gps_tow_s", "axis", "clock_model", "order"), "list"),
    "ephemeris_extension": _Rule(("sat", "is_ganss", "sequence"), "list", "toe_s"),
    "ephemeris_extension_check": _Rule(("system", "is_ganss")),
    "ionosphere": _Rule(("system",)),
    "ionosphere_nequick": _Rule(()),
    "ionosphere_grid": _Rule(("point",), "list", "gps_tow_s"),
    "corrections": _Rule(_SIGNAL, "list", "gps_tow_s"),
    "integrity": _Rule(("sat", "signals", "is_ganss"), "list"),
    "acquisition": _Rule(_SIGNAL, "list", "gps_tow_s"),
    "data_bits": _Rule(_SIGNAL, "list", "gps_tow_s"),
    "auxiliary": _Rule(("sat",)),
    "ciphering": _Rule(()),
    "deciphering_keys": _Rule(()),
    "eotd_assistance": _Rule(("request_index", "system_info_index"), "list"),
}
# A table has a separate list for each SBAS, and for each combination of values in these columns, where it has them.
_LIST_KEY = ("system", "signal", "is_ganss")
_GANSS_ELEMENT = "GANSSGenericAssistDataElement"
_SBAS_GANSS_ID, _NO_SBAS = 0, -1
_SAME_MODEL, _RESERVED = "oldSatelliteAndModel", "reserved"
_L1_CA = "L1 C/A"


class Store:
    """The assistance that one handset holds at a moment. Get one from `Capture.store()`.

    Each table of assistance is an attribute, with only the rows in force and these further columns: `age_s`, since
    the row was delivered; `model_age_s`, since the time for which it holds; `bad`, if its signal is listed so; for an
    ephemeris `confirmed_frame`, where the network last said that it is still good; and for corrections `expired`.
    """

    table_names = tuple(_RULES)

    def __init__(
        self, table: Callable[[str], pd.DataFrame], at: int | Instant | None, dialect: str = "standard"
    ) -> None:
        self._whole_table, self._dialect = table, Dialect(dialect)
        so_far, self.time = _moment(table("messages"), at)
        refused = so_far.answers[so_far.component == "protocolError"]
        sent = so_far[so_far.direction != "uplink"]
        sent = sent.assign(delivery=_deliveries(sent))
        self._messages = sent[~sent.message.isin(refused)].set_index("message")
        self._tables: dict[str, pd.DataFrame] = {}

    @property
    def bad_satellites(self) -> list[str]:
        """The satellites in GPS's own list, which is about L1 C/A, and those of which no signal may be used."""
        listed = self._integrity
        return sorted(set(listed.sat[listed.signals.isna() | ~listed.is_ganss]))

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

    @cached_property
    def _timeline(self) -> pd.DataFrame:
        return self._delivered("assistance")

    @cached_property
    def _integrity(self) -> pd.DataFrame:
        return self._in_force("integrity")

    @cached_property
    def _sbas_elements(self) -> pd.DataFrame:
        """The `message` and `sbas_id` of each SBAS element that was delivered, and of each `sat_id` in one."""
        messages = self._messages.loc[self._timeline.message[self._timeline.system == "sbas"].unique()]
        rows = Rows(decode_rrlp_batch(messages.pdu.tolist(), self._dialect), _GANSS_ELEMENT, "SVID")
        rows = rows.where(rows.numbers(f"{_GANSS_ELEMENT}.ganssID") == _SBAS_GANSS_ID)
        ids = {"sbas_id": rows.numbers(f"{_GANSS_ELEMENT}.sbasID"), "sat_id": rows.numbers("SVID")}
        return pd.DataFrame({"message": messages.index[rows.pdu], **ids})

    def _sbas_ids(self, rows: pd.DataFrame) -> pd.Series:
        """Return the SBAS of each row's satellite, or _NO_SBAS. The tables of lists have no column for it."""
        if "sat_id" not in rows or not (is_sbas := rows.system == "sbas").any():
            return pd.Series(_NO_SBAS, rows.index)
        sbas_of_sat = self._sbas_elements.groupby("sat_id").sbas_id.last()
        return rows.sat_id.astype(float).map(sbas_of_sat).where(is_sbas).fillna(_NO_SBAS)

    def _delivered(self, name: str) -> pd.DataFrame:
        rows = self._whole_table(name)
        return rows[rows.message.isin(self._messages.index)]

    def _delivery_of(self, rows: pd.DataFrame) -> pd.Series:
        return rows.message.map(self._messages.delivery).astype(float)

    def _in_force(self, name: str) -> pd.DataFrame:
        rule, rows = _RULES[name], self._delivered(name)
        if name == "ephemeris":
            return _ephemerides(rows)
        if rule.scope == "list" and len(rows):
            delivery = self._delivery_of(rows)
            lists = [self._sbas_ids(rows), *(rows[column] for column in _LIST_KEY if column in rows)]
            is_latest = delivery == delivery.groupby(lists, dropna=False).transform("max")
            rows = rows[is_latest & ~(delivery < self._last_emptied(name, rows))]
        return rows.drop_duplicates(list(rule.key), keep="last") if rule.key else rows.tail(1)

    def _last_emptied(self, name: str, rows: pd.DataFrame) -> pd.Series:
        """For each row, find the last delivery that would have listed it if it were still in force, or else NaN."""
        if "system" not in rows or (emptying := self._emptying(name)).empty:
            return pd.Series(np.nan, rows.index)
        delivery = self._delivery_of(emptying)
        last = rows.system.map(delivery.groupby(emptying.system).max()).astype(float)
        if (is_modernized := _is_modernized_gps(rows)).any():
            # GPS L1 C/A has elements of its own, which say nothing of the other signals.
            modernized = (each[_is_modernized_gps(each)] for each in map(self._delivered, _RULES))
            last[is_modernized] = delivery[delivery.isin(pd.concat(map(self._delivery_of, modernized)))].max()
        if ((sbas_id := self._sbas_ids(rows)) != _NO_SBAS).any():
            # Likewise, the elements of one SBAS say nothing of another.
            elements = self._sbas_elements.merge(emptying.loc[emptying.system == "sbas", ["message"]])
            of_sbas = sbas_id.map(self._delivery_of(elements).groupby(elements.sbas_id).max()).astype(float)
            last = last.where(sbas_id == _NO_SBAS, of_sbas)
        return last

    def _emptying(self, name: str) -> pd.DataFrame:
        """Return the rows of the timeline that end the earlier lists of this table for their system."""
        timeline = self._timeline
        if name == "tow_assist":  # it is a part of the GPS reference time
            gps_times = self._delivered("reference_time").dropna(subset="week_mod_1024")
            return timeline[timeline.message.isin(gps_times.message)]
        empties = (timeline.element == name) & (timeline.sat_count == 0)
        if name == "integrity":
            empties |= self._delivery_of(timeline).isin(self._deliveries_that_must_list_bad_signals())
        return timeline[empties]

    def _deliveries_that_must_list_bad_signals(self) -> pd.Series:
        """Return the complete deliveries in which a missing list means that no signal is bad (TS 44.031, A.4.2.4).

        They have an extended reference, or follow the handset's request for the list.
        """
        requests = self._whole_table("assistance_requests")
        asked = requests.message[requests.requested.str.contains("integrity", na=False)].min()
        last = self._messages.drop_duplicates("delivery", keep="last")
        follows_request = (last.protocol == "rrlp") & (last.index > asked)
        return last.delivery[(last.transaction_id.notna() | follows_request) & ~last.more_follows.fillna(False)]

    def _with_ages(self, name: str, rows: pd.DataFrame) -> pd.DataFrame:
        rows = rows.reset_index(drop=True).assign(age_s=lambda each: (self.time - each.time).dt.total_seconds())
        if column := _RULES[name].time_of_week:
            known = isinstance(self.time, pd.Timestamp)
            rows["model_age_s"] = seconds_since(rows.gps_week, rows[column], self.time) if known else np.nan
        if "sat" in rows and name != "integrity":
            rows["bad"] = self._is_bad(rows)
        if name == "corrections":
            left_s = rows.validity_s - rows.model_age_s
            rows["expired"] = (left_s < 0).astype("boolean").mask(left_s.isna())
        return rows

    def _is_bad(self, rows: pd.DataFrame) -> pd.Series:
        """Whether each row's signal is listed as bad. A row for several signals is bad only if the satellite is."""
        if (listed := self._integrity).empty:
            return pd.Series(False, rows.index)
        pairs = listed[["sat", "signals"]].dropna().to_numpy()
        bad = {(sat, name) for sat, names in pairs for name in names.split(",")}
        is_listed = [each in bad for each in zip(rows.sat, _signals(rows), strict=True)]
        return rows.sat.isin(listed.sat[listed.signals.isna()]) | np.array(is_listed, bool)


def _signals(rows: pd.DataFrame) -> pd.Series:
    """Return the signal that each row is for, or NaN if it serves several."""
    if "signal" in rows:
        return rows.signal
    is_legacy = (rows.system == "gps") & ~_is_modernized_gps(rows)
    if "model" in rows:
        is_legacy |= rows.model == "LNAV"
    return pd.Series(_L1_CA, rows.index).where(is_legacy)


def _is_modernized_gps(rows: pd.DataFrame) -> pd.Series:
    if "system" not in rows:
        return pd.Series(False, rows.index)
    is_gps = rows.system == "gps"
    if "is_ganss" in rows:
        return is_gps & rows.is_ganss.astype(bool)
    if "signal" in rows:
        return is_gps & (rows.signal != _L1_CA)
    if "model" in rows:
        return is_gps & rows.model.notna() & (rows.model != "LNAV")
    return is_gps & ("signals" in rows or "to_system" in rows)  # only a GANSS has auxiliary data and time models


def _deliveries(sent: pd.DataFrame) -> pd.Series:
    """Return each message's procedure or, if that starts by sending a segment again, the procedure that it resumes."""
    first = sent.dropna(subset="procedure").drop_duplicates("procedure").set_index("procedure", drop=False)
    return sent.procedure.map(first.procedure.mask(first.retransmission.astype(bool)).ffill())


def _moment(messages: pd.DataFrame, at: int | Instant | None) -> tuple[pd.DataFrame, pd.Timestamp]:
    """Return the messages up to a frame or time, and the time then. For a frame, that is the last message's time."""
    if at is not None and not isinstance(at, int | np.integer):
        time = utc_of(at)
        if messages.time.isna().any():
            raise ValueError("the messages have no times; give a frame")
        return messages[messages.time <= time], time
    if at is not None and messages.file.nunique() > 1:
        raise ValueError("the flow spans several files, so a frame's number is ambiguous; give a time")
    so_far = messages if at is None else messages[messages.frame <= at]
    last = so_far.tail(1) if len(so_far) else messages.head(1)  # a refused SUPL session has no message at all
    return so_far, last.time.max()


def _ephemerides(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the ephemerides in force.

    A satellite that is only confirmed has a row without values: the handset got its model before the flow.
    A new model that is announced but left out, as the syntax of UMTS allows, changes nothing.
    """
    is_same = (rows.status == _SAME_MODEL).fillna(False)
    models = rows[~is_same & (rows.status != _RESERVED) & rows.model.notna()]
    models = models.drop_duplicates(["sat", "model"], keep="last")
    confirmations = rows[is_same].drop_duplicates("sat", keep="last")
    legacy = models.sat[models.status.notna()]
    held = pd.concat([models, confirmations[~confirmations.sat.isin(legacy)]]).sort_index()
    latest = confirmations.set_index("sat")
    confirmed = held.status.notna() & (held.sat.map(latest.message).astype(float) >= held.message)
    return held.assign(confirmed_frame=held.sat.map(latest.frame).astype("Int64").where(confirmed))

"""The tables `requests`, `assistance` and `responses`: what was asked, what was given, and what came back."""

from collections.abc import Iterator

import polars as pl

from rrlp_pcap.carriers.core.spans import UPLINK
from rrlp_pcap.codec.rows import Rows
from rrlp_pcap.gnss.satellites import SIGNALS
from rrlp_pcap.tables.builder import Tables
from rrlp_pcap.tables.catalogue import TABLES
from rrlp_pcap.tables.catalogue.corrections import CORRECTIONS
from rrlp_pcap.tables.catalogue.model import Table
from rrlp_pcap.tables.catalogue.timelines import ASSISTANCE, BARE_ELEMENTS, REQUESTS, RESPONSES
from rrlp_pcap.tables.frames import distinct, frame_of, grouped, join, series_of
from rrlp_pcap.tables.procedures.rules import Outcome
from rrlp_pcap.tables.wire import Reader

_ELEMENTS = pl.Enum(list(dict.fromkeys(table.element for table in TABLES.values() if table.element)))
_SYSTEMS = pl.Enum(list(SIGNALS))
_SUBJECTS = pl.Schema(
    {"message": pl.Int64(), "position": pl.Int64(), "element": _ELEMENTS, "system": _SYSTEMS, "sat": pl.String()}
)
_WITH_TRANSMISSION_TOW = ["almanac", "utc_model", "ionosphere", "ephemeris"]  # TS 25.453, 9.2.2.22
_RESULTS = [Outcome.POSITION.value, Outcome.MEASUREMENTS.value, Outcome.LOCATION_ERROR.value]


def requests(tables: Tables) -> pl.DataFrame:
    return _with_exchange(tables, REQUESTS)


def responses(tables: Tables) -> pl.DataFrame:
    result = _with_exchange(tables, RESPONSES, "request", "latency_s", "meaning", "failed")
    places = tables.frame("positions", "message", "lat_deg", "lon_deg", "height_m", "semi_major_m")
    stations = tables.frame("eotd_measurements", "message", "set").group_by("message", "set").len()
    for more in (
        places.unique("message", keep="first"),
        tables.frame("assistance_requests", "message", "requested").unique("message", keep="first"),
        grouped(tables.frame("measurements", "message", "sat"), "message", sats=pl.col("sat").n_unique()),
        grouped(stations, "message", stations=pl.col("len").max()),
    ):
        result = join(result, more, "message", "left")
    return result.with_columns(
        *(pl.when(~pl.col("failed")).then(pl.col(name).fill_null(0).cast(pl.Int64)) for name in ("sats", "stations")),
        answers="request",
        outcome=pl.when(pl.col("meaning").is_in(_RESULTS)).then("meaning"),
    )


def assistance(tables: Tables) -> pl.DataFrame:
    """Give one row for each element and system in a message, however many fields of the message hold it."""
    key = ["message", "element", "system"]
    subjects = pl.concat([_SUBJECTS.to_frame(), *_subjects(tables)], rechunk=True)
    elements = grouped(subjects, key, "position", sats=distinct("sat").drop_nulls())
    elements = elements.sort("message", "position", *key[1:], nulls_last=True)
    elements = elements.filter(tables.messages.direction[elements["message"].to_numpy()] != UPLINK)
    sent = tables.exchange["flow", "frame", "time", "procedure", "answer", "answered_after_s"][elements["message"]]
    answer = tables.exchange["meaning"].gather(sent["answer"])
    outcome = tables.frame("procedures")["outcome"].gather(sent["procedure"])
    # Without an answer, assistance was not acknowledged only if the capture shows that none was going to come.
    can_tell = ~outcome.is_in([Outcome.INCOMPLETE.value, Outcome.DELIVERED.value])
    transmitted_s = series_of(Reader(ASSISTANCE, tables.messages.contents, tables.dialect).column("transmission_tow_s"))
    transmitted_s = transmitted_s.gather(elements["message"])
    return elements.hstack(sent).with_columns(
        pl.col("element", "system").cast(pl.String),
        acknowledged=pl.coalesce(answer != Outcome.PROTOCOL_ERROR.value, pl.when(can_tell).then(False)),
        latency_s="answered_after_s",
        transmission_tow_s=pl.when(pl.col("element").is_in(_WITH_TRANSMISSION_TOW)).then(transmitted_s),
        sat_count=pl.col("sats").list.len().cast(pl.Int64),
        sats=pl.col("sats").list.join(",").replace("", None),
    )


def _with_exchange(tables: Tables, table: Table, *columns: str) -> pl.DataFrame:
    """Read a table with a row for each message, even an undecodable one, and add columns of the exchange."""
    read = frame_of(tables.read(table, tables.rows(table, keep_failed=True)), table)
    return read.hstack(tables.exchange["procedure", "reference", *columns][read["message"]])


def _subjects(tables: Tables) -> Iterator[pl.DataFrame]:
    """Yield the element, system and satellite of every row of assistance."""

    def in_form(frame: pl.DataFrame, element: str) -> pl.DataFrame:
        given = {name: pl.col(name) for name in frame.columns} | {"element": pl.lit(element)}
        return frame.select(given.get(name, pl.lit(None)).cast(dtype).alias(name) for name, dtype in _SUBJECTS.items())

    for table in TABLES.values():
        may_have_rows = any(map(tables.messages.decoded.at, table.rows))  # saves building the others
        if table.element and may_have_rows and len(tables.frame(table.name, "message")):
            columns = ("message", "position", *filter(table.has, ("system", "sat")))
            yield in_form(tables.frame(table.name, *columns), table.element)
    for address, element in BARE_ELEMENTS.items():
        if len(rows := Rows(tables.messages.decoded, address)):
            reader = Reader(CORRECTIONS, rows, tables.dialect)
            subjects = {name: reader.column(name) for name in ("system", "sat")}
            yield in_form(frame_of({"message": rows.pdu, "position": rows.position} | subjects), element)

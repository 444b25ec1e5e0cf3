"""E-OTD: stations with their coordinates, and measurements with their stations."""

import polars as pl

from rrlp_pcap.codec.components import WRAPPED_OTD_BITS
from rrlp_pcap.codec.rows import Rows
from rrlp_pcap.tables.builder import Tables
from rrlp_pcap.tables.builders.places import shapes_in
from rrlp_pcap.tables.catalogue.common import GSM_BIT_S
from rrlp_pcap.tables.catalogue.eotd import (
    EOTD_ASSISTANCE,
    EOTD_MEASUREMENTS,
    PLACE,
    REFERENCE_CELLS,
    REFERENCE_COLUMNS,
    REST_SET,
)
from rrlp_pcap.tables.frames import empty_frame, frame_of, ids, join, rows

_MULTIFRAME = 51
_COORDINATES = tuple(column.name for column in PLACE)
_KNOWN_TO_NETWORK = ("request_index", "system_info_index", "arfcn", "bsic", *_COORDINATES)
# How a handset names a station: the columns that must then agree with those of the assistance.
_MATCHED_BY = {
    "requestIndex": ("request_index",),
    "systemInfoIndex": ("system_info_index",),
    "bsicAndCarrier": ("arfcn", "bsic"),
    "multiFrameCarrier": ("arfcn", "multiframe_offset"),
}


def eotd_assistance(tables: Tables) -> pl.DataFrame:
    if not len(listed := tables.rows(EOTD_ASSISTANCE)):
        return empty_frame(EOTD_ASSISTANCE)
    values, shapes = tables.read(EOTD_ASSISTANCE, listed), shapes_in(listed)
    values |= {name: shapes[name] for name in (*_COORDINATES, "semi_major_m", "shape_error") if name in shapes}
    procedures = tables.procedures
    values |= {name: getattr(procedures.deliveries, name)[listed.pdu] for name in ("replaced", "refused")}
    stations = frame_of(values | {"procedure": ids(procedures.resumed_of_message[listed.pdu])}, EOTD_ASSISTANCE)
    is_reference, row = pl.col("role") == "reference", pl.int_range(pl.len())
    # A reference may follow its neighbours in a later pseudo-segment, or be left from an earlier procedure.
    own = pl.when(is_reference).then("row")
    reference = pl.coalesce(
        own, own.max().over("message"), own.max().over("procedure"), own.forward_fill().over("flow")
    )
    # The neighbours are counted on across pseudo-segments. A segment that is sent again counts once.
    station = ("procedure", "role", "list_index", "arfcn", "bsic", "multiframe_offset")
    counted = pl.when(~(pl.col("replaced") & pl.col("refused"))).then("row")
    first_listed = pl.when(pl.col("role") == "neighbour").then(counted.min().over(station))
    stations = stations.with_columns(row=row).with_columns(reference=reference, first_listed=first_listed)

    def moved(name: str, by: str) -> pl.Expr:
        return pl.when(is_reference).then(name).otherwise(pl.col(name).gather(pl.col("reference")) + pl.col(by))

    index = pl.col("first_listed").rank("dense").over("procedure").cast(pl.Int64) + 1
    return stations.with_columns(
        request_index=pl.when(is_reference).then(1).otherwise(index),
        lat_deg=moved("lat_deg", "north_deg"),
        lon_deg=(moved("lon_deg", "east_deg") + 180) % 360 - 180,
        height_m=moved("height_m", "up_m"),
    )


def reference_cells(tables: Tables) -> pl.DataFrame:
    if not len(listed := tables.rows(REFERENCE_CELLS)):
        return empty_frame(REFERENCE_CELLS)
    cells = frame_of(tables.read(REFERENCE_CELLS, listed), REFERENCE_CELLS)
    sets = [_sets_of_cell(*each) for each in rows(cells["list_index", "set_count", "cell_count", "cell_of_each_set"])]
    return _identified(tables, cells, _KNOWN_TO_NETWORK).with_columns(sets=pl.Series(sets, dtype=pl.String))


def eotd_measurements(tables: Tables) -> pl.DataFrame:
    if not len(listed := tables.rows(EOTD_MEASUREMENTS)):
        return empty_frame(EOTD_MEASUREMENTS)
    values = tables.read(EOTD_MEASUREMENTS, listed) | {"set_position": listed.position_of(REST_SET)}
    responses, identity = _responses(tables), (*_KNOWN_TO_NETWORK, "multiframe_offset")
    measured = join(_identified(tables, frame_of(values, EOTD_MEASUREMENTS), identity), responses, "message")
    # A set without neighbours has no row, but has its number.
    rest = Rows(tables.messages.decoded, REST_SET)
    sets = join(frame_of({"message": rest.pdu, "set_position": rest.position}), responses, "message")
    sets = sets.select("set_position", set=pl.int_range(2, pl.len() + 2).over("response"))
    measured = join(measured.drop("set", strict=False), sets, "set_position", "left").with_columns(
        pl.col("set").fill_null(1)
    )

    # A measurement without an identity is of the station with the same index in the first set.
    measured = measured.with_columns(in_set=pl.int_range(pl.len()).over("response", "set"))
    first = measured.filter(set=1).select(
        "response", "in_set", *identity, "lac", "cell_id", identified_by=pl.lit("first_set")
    )
    measured = measured.update(first, on=["response", "in_set", "identified_by"], maintain_order="left")

    cells = join(tables.frame("reference_cells"), responses, "message").select(
        "response",
        pl.col(REFERENCE_COLUMNS).name.prefix("reference_"),
        set=pl.col("sets").str.split(",").cast(pl.List(pl.Int64)),
    )
    measured = join(
        measured, cells.explode("set").unique(["response", "set"], keep="last"), ["response", "set"], "left"
    )
    # A class of deviation ends 1 m below the next (A.3.2.3).
    return measured.with_columns(
        (pl.col(f"{name}_steps") * pl.col("resolution_m") - 1).cast(pl.Float64).alias(f"{name}_m")
        for name in ("std", "reference_std")
    )


def _identified(tables: Tables, named: pl.DataFrame, columns: tuple[str, ...]) -> pl.DataFrame:
    """Fill these columns from the stations of the flow's last procedure so far that listed any.

    Stations in a segment that the handset refused are left out.
    """
    stations = tables.frame("eotd_assistance")
    if len(stations):
        stations = stations.filter(~pl.col("refused")).with_columns(row=pl.int_range(pl.len()))
    named = named.with_columns(
        pl.lit(None, stations.schema[name]).alias(name) for name in columns if name not in named.columns
    )
    if not len(stations):
        return named
    in_force = named.with_columns(_last_listed(named, stations, ["flow"], "procedure"))
    station = pl.Series([None] * len(named), dtype=pl.Int64)
    for way, key in _MATCHED_BY.items():
        if set(key) <= set(named.columns):
            by = ["procedure", *key]
            found = _last_listed(in_force, stations, by)
            if "multiframe_offset" in key:
                # A handset that is not where the network expects it may observe the offset that was sent.
                found = _last_listed(in_force, stations.with_columns(_expected_offset()), by).fill_null(found)
            station = found.zip_with(named["identified_by"].eq_missing(way), station)
    return named.with_columns(pl.coalesce(name, stations[name].gather(station)) for name in columns)


def _last_listed(named: pl.DataFrame, stations: pl.DataFrame, by: list[str], column: str = "row") -> pl.Series:
    """Give a column of the last station with the same keys that was listed before each row's message."""
    wanted, listed = named["message", *by], stations["message", *by, column]
    return wanted.join_asof(listed, on="message", by=by, allow_exact_matches=False, check_sortedness=False)[column]


def _expected_offset() -> pl.Expr:
    """Give the multiframe offset that the handset should observe (TS 44.031, A.2.2.3)."""
    rough_bits = (pl.col("rtd_s") / GSM_BIT_S + 1e-6).floor()  # without the fine RTD
    apart_bits = rough_bits - (pl.col("expected_otd_s") / GSM_BIT_S).round()
    adjustment = pl.when(apart_bits.abs() >= WRAPPED_OTD_BITS).then(apart_bits.sign().cast(pl.Int64)).otherwise(0)
    return (pl.col("multiframe_offset") + adjustment) % _MULTIFRAME


def _sets_of_cell(index: int, set_count: int, cell_count: int, cell_of_each_set: str | None) -> str | None:
    """List the numbers of the sets that were measured against a reference cell (TS 44.031, A.3.2.1)."""
    sets = range(1, int(set_count) + 1)
    if cell_of_each_set and (set_count, cell_count) == (3, 2):
        cells = list(map(int, cell_of_each_set.split(",")))
    elif cell_count in (1, set_count):
        cells = [1 if cell_count == 1 else number for number in sets]
    else:
        return None
    return ",".join(str(number) for number, cell in zip(sets, cells, strict=True) if cell == index) or None


def _responses(tables: Tables) -> pl.DataFrame:
    """Give each message with its `response`, which is the first pseudo-segment of the response that it is part of."""
    segment = frame_of({"segment": tables.messages.contents.numbers("UlPseudoSegInd")})["segment"]
    first = pl.when(pl.col("segment") == 0).then("message").forward_fill().over("procedure")
    response = pl.coalesce(pl.when(pl.col("segment") == 1).then(first), "message")
    return tables.exchange["message", "procedure"].with_columns(segment).select("message", response=response)

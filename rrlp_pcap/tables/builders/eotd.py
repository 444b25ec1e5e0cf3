"""E-OTD: stations with their coordinates, and measurements with their stations."""

from collections import Counter, defaultdict
from typing import Any

import numpy as np

from rrlp_pcap.arrays import Floats, Ints, latest_in_group, objects, pick, pick_rows
from rrlp_pcap.codec.rows import Rows
from rrlp_pcap.tables.builders.columns import either, from_records
from rrlp_pcap.tables.builders.places import shapes_in
from rrlp_pcap.tables.catalogue.eotd import (
    EOTD_ASSISTANCE,
    EOTD_MEASUREMENTS,
    PLACE,
    REFERENCE_CELLS,
    REFERENCE_COLUMNS,
    REST_SET,
)
from rrlp_pcap.tables.messages import Values
from rrlp_pcap.tables.story import Story

_COORDINATES = tuple(column.name for column in PLACE)
_KNOWN_TO_NETWORK = ("request_index", "system_info_index", "arfcn", "bsic", *_COORDINATES)
# How a handset names a station: the columns that must then agree with those of the assistance.
_MATCHED_BY = {
    "requestIndex": ("request_index",),
    "systemInfoIndex": ("system_info_index",),
    "bsicAndCarrier": ("arfcn", "bsic"),
    "multiFrameCarrier": ("arfcn", "multiframe_offset"),
}


def eotd_assistance(story: Story) -> Values:
    rows, values = story.read(EOTD_ASSISTANCE)
    shapes, is_reference = shapes_in(rows), values["role"] == "reference"
    # A reference may follow its neighbours in a later pseudo-segment, or be left from an earlier procedure.
    references = np.flatnonzero(is_reference)
    reference = pick_rows(references, story.nearest(rows.pdu[references], rows.pdu))
    reference = np.where(reference >= 0, reference, latest_in_group(values["flow"], is_reference))

    def moved(name: str, by: str) -> Floats:
        return np.where(is_reference, shapes[name], pick(shapes[name], reference) + values[by])

    return values | {
        "request_index": _request_indices(story.procedures.of_message[rows.pdu], values),
        "lat_deg": moved("lat_deg", "north_deg"),
        "lon_deg": (moved("lon_deg", "east_deg") + 180) % 360 - 180,
        "height_m": moved("height_m", "up_m"),
        "semi_major_m": shapes["semi_major_m"],
        "shape_error": shapes["shape_error"],
    }


def reference_cells(story: Story) -> Values:
    _, values = story.read(REFERENCE_CELLS)
    columns = (values[name].tolist() for name in ("place", "set_count", "cell_count", "cell_of_each_set"))
    return values | _resolved(story, values, _KNOWN_TO_NETWORK) | {"sets": objects(map(_sets_of_cell, *columns))}


def eotd_measurements(story: Story) -> Values:
    rows, values = story.read(EOTD_MEASUREMENTS)
    response = _responses(story)
    values |= _resolved(story, values, (*_KNOWN_TO_NETWORK, "multiframe_offset"))
    values["set"] = _set_numbers(story, rows, response)
    namesake = _namesakes_in_first_set(response[rows.pdu], values)
    for name in (*_KNOWN_TO_NETWORK, "multiframe_offset", "lac", "cell_id"):
        values[name] = either(values[name], pick(values[name], namesake))
    # A class of deviation ends 1 m below the next (A.3.2.3).
    deviations = {
        f"{name}_m": values[f"{name}_steps"] * values["resolution_m"] - 1 for name in ("std", "reference_std")
    }
    return values | deviations | _reference_of_sets(story, response, values)


def _request_indices(procedure: Ints, values: Values) -> Floats:
    """The neighbours are counted on across pseudo-segments; a segment that is sent again counts once."""
    index = np.where(values["role"] == "reference", 1.0, np.nan)
    listed: dict[int, dict[tuple[float, ...], int]] = defaultdict(dict)
    for row in np.flatnonzero(values["role"] == "neighbour"):
        stations = listed[procedure[row]]
        station = tuple(values[name][row] for name in ("place", "arfcn", "bsic", "multiframe_offset"))
        index[row] = stations.setdefault(station, len(stations) + 2)
    return index


def _resolved(story: Story, values: Values, names: tuple[str, ...]) -> Values:
    """These columns, filled from the stations of the flow's last procedure so far that listed any."""
    stations = story.table("eotd_assistance")
    procedure = story.procedures.of_message[stations["message"] - 1].tolist()
    stations_before = np.searchsorted(stations["message"], values["message"]).tolist()
    in_force: dict[int, int] = {}  # by flow, the procedure
    named: dict[tuple[Any, ...], int] = {}  # by flow, procedure and each way to name it, the last such station
    found, taken = np.full(len(values["flow"]), -1), 0
    for row, (flow, how) in enumerate(zip(values["flow"].tolist(), values["identified_by"], strict=True)):
        for station in range(taken, stations_before[row]):
            own_flow = stations["flow"].item(station)
            in_force[own_flow] = procedure[station]
            named |= {(own_flow, procedure[station], *_name(stations, station, way)): station for way in _MATCHED_BY}
        taken = stations_before[row]
        if how in _MATCHED_BY:
            found[row] = named.get((flow, in_force.get(flow), *_name(values, row, how)), -1)
    listed = {name: pick(stations[name], found) for name in names}
    return {name: either(values.get(name, column), column) for name, column in listed.items()}


def _name(values: Values, row: int, way: str) -> tuple[Any, ...]:
    """With a missing part it equals no other, as NaN does."""
    return (way, *(values[column].item(row) for column in _MATCHED_BY[way]))


def _sets_of_cell(place: float, set_count: float, cell_count: float, cell_of_each_set: str | None) -> str | None:
    """TS 44.031, A.3.2.1."""
    sets = range(1, int(set_count) + 1)
    if cell_of_each_set and (set_count, cell_count) == (3, 2):
        cells = list(map(int, cell_of_each_set.split(",")))
    elif cell_count in (1, set_count):
        cells = [1 if cell_count == 1 else number for number in sets]
    else:
        return None
    return ",".join(str(number) for number, cell in zip(sets, cells, strict=True) if cell == place) or None


def _responses(story: Story) -> Ints:
    """For each message, the first pseudo-segment of the response that it is part of."""
    messages = story.messages
    segment = messages.contents.numbers("UlPseudoSegInd")
    first = latest_in_group(story.procedures.of_message, segment == 0)
    return np.where((segment == 1) & (first >= 0), first, np.arange(len(messages)))


def _set_numbers(story: Story, rows: Rows, response: Ints) -> Ints:
    """A set without neighbours has no row, but has its number."""
    sets, before, numbers = Rows(story.messages.decoded, REST_SET), Counter[int](), {-1: 1}
    for position, whole in zip(sets.position.tolist(), response[sets.pdu].tolist(), strict=True):
        numbers[position] = before[whole] + 2
        before[whole] += 1
    return np.array([numbers[position] for position in rows.position_of(REST_SET).tolist()], np.int64)


def _namesakes_in_first_set(response: Ints, values: Values) -> Ints:
    """For a measurement without an identity, the row with the same sequence number in the first set."""
    seen: dict[tuple[int, int], list[int]] = defaultdict(list)
    places = []
    for row, the_set in enumerate(zip(response.tolist(), values["set"].tolist(), strict=True)):
        places.append(len(seen[the_set]))
        seen[the_set].append(row)
    namesake = np.full(len(response), -1)
    for row in np.flatnonzero(values["identified_by"] == "first_set").tolist():
        first_set = seen[response.item(row), 1]
        namesake[row] = first_set[places[row]] if places[row] < len(first_set) else -1
    return namesake


def _reference_of_sets(story: Story, response: Ints, values: Values) -> Values:
    cells = story.table("reference_cells")
    by_set: dict[tuple[int, int], dict[str, Any]] = {}
    for row, sets in enumerate(cells["sets"]):
        for number in sets.split(",") if sets else ():
            cell = {f"reference_{name}": cells[name][row] for name in REFERENCE_COLUMNS}
            by_set[response.item(cells["message"][row] - 1), int(number)] = cell
    wanted = zip(response[values["message"] - 1].tolist(), values["set"].tolist(), strict=True)
    columns = (EOTD_MEASUREMENTS.column(f"reference_{name}") for name in REFERENCE_COLUMNS)
    return from_records([by_set.get(each, {}) for each in wanted], columns)

"""The draft's almanac corrections: strings of coefficients, cut up by their descriptors."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from rrlp_pcap.codec.packed import unpack
from rrlp_pcap.gnss.time import origin_week
from rrlp_pcap.tables.builder import Tables
from rrlp_pcap.tables.catalogue.almanac_corrections import ALMANAC_CORRECTIONS, DESCRIPTORS
from rrlp_pcap.tables.frames import Values, from_records, take

_ELEMENT = "GANSSAlmanacCorrections"  # a descriptor's ID holds only within one
_WORKED_OUT = ("order", "coefficient_m", "problem")

Descriptor = tuple[str | None, float]  # the widths, and the step


def almanac_corrections(tables: Tables) -> Values:
    listed = tables.rows(DESCRIPTORS)
    descriptors = tables.read(DESCRIPTORS, listed)
    keys = zip(listed.position_of(_ELEMENT), descriptors["descriptor"], strict=True)
    by_key = dict(zip(keys, zip(descriptors["widths"], descriptors["step_m"], strict=True), strict=True))

    rows = tables.rows(ALMANAC_CORRECTIONS)
    series = tables.read(ALMANAC_CORRECTIONS, rows)
    strings = zip(rows.position_of(_ELEMENT), series["descriptor"], series["coefficients"], strict=True)
    records = [
        record | {"row": row}
        for row, (element, number, octets) in enumerate(strings)
        if octets
        for record in _coefficients(bytes.fromhex(octets), number, by_key.get((element, number)))
    ]
    values = take(series, np.array([record["row"] for record in records], np.int64))
    week = values["week"] + origin_week(values["system"])
    return values | from_records(records, map(ALMANAC_CORRECTIONS.column, _WORKED_OUT)) | {"gps_week": week}


def _coefficients(octets: bytes, number: float, descriptor: Descriptor | None) -> Iterator[dict[str, Any]]:
    """Unpack a string of coefficients. The draft has no default for anything, so what is left out is a problem."""
    if descriptor is None:
        yield {"problem": "no descriptor is named" if np.isnan(number) else f"there is no descriptor {number:.0f}"}
        return
    widths, step_m = descriptor
    if widths is None or np.isnan(step_m):
        yield {"problem": f"descriptor {number:.0f} has no {'scale factor' if widths else 'bit counts'}"}
        return
    try:
        integers = unpack(octets, list(map(int, widths.split(","))))
    except ValueError as error:
        yield {"problem": str(error)}
        return
    yield from ({"order": order, "coefficient_m": integer * step_m} for order, integer in enumerate(integers))

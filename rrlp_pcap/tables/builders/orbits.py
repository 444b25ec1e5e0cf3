"""Almanacs: what the wire gives, and the columns worked out from that."""

from collections.abc import Sequence

import numpy as np

from rrlp_pcap.arrays import Floats, expand
from rrlp_pcap.gnss.satellites import masked_satellites
from rrlp_pcap.tables.builder import Tables
from rrlp_pcap.tables.builders.times import full_week
from rrlp_pcap.tables.catalogue import almanacs, ephemerides
from rrlp_pcap.tables.catalogue.common import GPS_SATELLITES, SATELLITES
from rrlp_pcap.tables.frames import Values, either, is_sent, take

# Each health page has 182 bits (IS-GPS-200, figure 20-1). The first has four bits for each satellite, two spare ones
# and the health of G25 to G32; the second has a time and a week, and the health of G01 to G24.
_HEALTH_AT = (*range(182 + 16, 182 + 160, 6), *range(130, 178, 6))


def almanac(tables: Tables) -> Values:
    rows = tables.rows(almanacs.ALMANAC)
    values = tables.read(almanacs.ALMANAC, rows)
    if is_sent(values["list_index"]):
        sat_id = _sat_ids_by_mask(values)
        values |= {"sat_id": sat_id, "sat": either(values["sat"], SATELLITES(sat_id, values["system"]))}
    for nominal in almanacs.OTHER_NOMINALS:
        for address in filter(rows.may_have, nominal.types):
            applies = rows.has(address) & np.isin(values["sat_id"], nominal.sat_ids)
            applies &= nominal.system is None or values["system"] == nominal.system
            values[nominal.column] = values[nominal.column] + applies * nominal.change
    # Without a reference time the week is to be ignored (Table A.54).
    return values | {"gps_week": np.where(np.isnan(values["toa_s"]), np.nan, full_week(tables, values))}


def global_health(tables: Tables) -> Values:
    values = tables.read(almanacs.GLOBAL_HEALTH)
    owner, sat_id = expand(np.full(len(values["pages"]), len(_HEALTH_AT)))

    def numbers(starts: Sequence[int], width: int) -> Floats:
        return np.array([int(bits[start : start + width], 2) for bits in values["pages"] for start in starts], float)

    health = numbers(_HEALTH_AT, 6)
    return take(values, owner) | {
        "sat": GPS_SATELLITES(sat_id.astype(float)),
        "sat_id": sat_id,
        "health": health,
        "flagged": ephemerides.GPS_HEALTH(health),
        "anti_spoof": numbers(range(0, 128, 4), 1),
        "configuration": numbers(range(1, 128, 4), 3),
    }


def _sat_ids_by_mask(values: Values) -> Floats:
    """Give the satellites of the Release 7 draft's almanacs, which are listed in the order of a mask's set bits."""
    sat_id = values["sat_id"].copy()
    for row in np.flatnonzero(~np.isnan(values["list_index"])):
        in_mask = masked_satellites(values["mask"][row])
        if (index := int(values["list_index"][row])) < len(in_mask):
            sat_id[row] = in_mask[index]
    return sat_id

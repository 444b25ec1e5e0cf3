"""Every table and column, with its ASN.1 fields, scale, unit and meaning.

The tables, the field tree and the reference documentation are all made from this catalogue.
"""

from rrlp_pcap.tables.catalogue import (
    acquisition,
    almanac_corrections,
    almanacs,
    ciphering,
    clocks,
    corrections,
    diagnosis,
    eotd,
    ephemerides,
    exchange,
    extensions,
    handset,
    ionosphere,
    measurements,
    other_almanacs,
    places,
    timelines,
    times,
)
from rrlp_pcap.tables.catalogue.model import Table

_MODULES = (
    *(exchange, timelines, diagnosis, times, places, ephemerides, clocks, almanacs, other_almanacs),
    *(almanac_corrections, extensions, ionosphere, corrections, acquisition, ciphering, measurements, eotd, handset),
)
TABLES: dict[str, Table] = {table.name: table for module in _MODULES for table in module.TABLES}
WORKING_TABLES = (almanac_corrections.DESCRIPTORS,)  # these are read only to fill other tables

# The addresses that fill no column through a scale, each with the reason.
UNSCALED = {
    "PDU.referenceNumber": "a label, shown as sent",
    places.SHAPE_TYPE: "read by the codec of TS 23.032",
    places.VELOCITY_TYPE: "read by the codec of TS 23.032",
    "RRLP-Component.assistanceDataAck": "NULL",
    "SatStatus.oldSatelliteAndModel": "NULL",
    "SystemInfoAssistBTS.notPresent": "NULL",
    "SystemInfoAssistBTS-R98-ExpOTD.notPresent": "NULL",
    **{f"EphemerisSubframe1Reserved.reserved{number}": "reserved bits of the broadcast" for number in range(1, 5)},
    **{
        f"SatElement.delta{name}Cor{number}": "unused: the receiver shall ignore it"
        for name in ("PseudoRange", "RangeRate")
        for number in (2, 3)
    },
}


def table_named(name: str) -> Table:
    if name not in TABLES:
        raise ValueError(f"there is no table named {name!r}; the tables are {', '.join(TABLES)}")
    return TABLES[name]

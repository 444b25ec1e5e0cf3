"""Every table and column, with its ASN.1 fields, scale, unit and meaning.

The tables, the field tree and the reference documentation are all made from this.
"""

from rrlp_pcap.tables.catalogue import gps, places, story
from rrlp_pcap.tables.catalogue.model import Table

TABLES: dict[str, Table] = {table.name: table for table in (*story.TABLES, *gps.TABLES, *places.TABLES)}


def table_named(name: str) -> Table:
    if name not in TABLES:
        raise ValueError(f"there is no table named {name!r}; the tables are {', '.join(TABLES)}")
    return TABLES[name]

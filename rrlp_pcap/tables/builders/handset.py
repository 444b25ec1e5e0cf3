"""The tables `capabilities`, `assistance_requests` and `private_extensions`."""

import polars as pl

from rrlp_pcap.arrays import objects
from rrlp_pcap.codec.assistance_request import decode_request
from rrlp_pcap.tables.builder import Tables
from rrlp_pcap.tables.catalogue import handset
from rrlp_pcap.tables.frames import Values, either, frame_of, from_records, grouped


def capabilities(tables: Tables) -> pl.DataFrame:
    """Give a row for each message and system, from the message's separate lists of methods, assistance and models."""
    lists = frame_of(tables.read(handset.CAPABILITIES), handset.CAPABILITIES)
    return grouped(lists, ["message", "ganss"], pl.all().drop_nulls().first()).sort("message", "position", "ganss")


def assistance_requests(tables: Tables) -> pl.DataFrame:
    values = tables.read(handset.ASSISTANCE_REQUESTS)
    decoded = {octets: decode_request(bytes.fromhex(octets)) for octets in set(values["octets"].tolist()) if octets}
    details = from_records([decoded.get(octets, {}) for octets in values["octets"]], handset.REQUEST_DETAILS)
    values |= {name: either(column, values.get(name, column)) for name, column in details.items()}
    requests = frame_of(values, handset.ASSISTANCE_REQUESTS)
    if not tables.messages.decoded.at("UMTS-ExplicitInformation"):
        return requests.with_columns(transmission_tow_for=pl.lit(None, pl.String))

    # PCAP has a list with an item for each element.
    def listed(elements: pl.Expr) -> pl.Expr:
        return elements.drop_nulls().unique(maintain_order=True).str.join(",").replace("", None)

    flags = pl.col("transmission_tow", "almanac_for_sib")
    return grouped(
        requests,
        "message",
        pl.exclude("requested", "transmission_tow", "almanac_for_sib").drop_nulls().first(),
        flags.max(),
        requested=listed(pl.col("requested").str.split(",").explode()),
        transmission_tow_for=listed(pl.col("requested").filter("transmission_tow")),
    )


def private_extensions(tables: Tables) -> Values:
    values = tables.read(handset.PRIVATE_EXTENSIONS)
    return values | {"contents": objects(None if each is None else bytes.fromhex(each) for each in values["contents"])}

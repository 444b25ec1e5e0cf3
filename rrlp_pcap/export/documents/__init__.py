"""Writes a capture in the formats of other programs: RINEX for GNSS software, GeoJSON and KML for maps."""

from collections.abc import Callable, Iterable, Iterator

from rrlp_pcap.export.documents.geojson import geojson
from rrlp_pcap.export.documents.kml import kml
from rrlp_pcap.export.documents.places import map_features
from rrlp_pcap.export.documents.rinex_navigation import OTHER_ORBITS, navigation_file
from rrlp_pcap.export.documents.rinex_observations import observation_files
from rrlp_pcap.tables.catalogue import TABLES
from rrlp_pcap.tables.source import TableSource


def tables_needed(format_name: str) -> dict[str, list[str]]:
    """Name the tables and columns that a format is written from, so that they can be built in one pass."""
    if format_name == "rinex":
        whole = "ephemeris state_vectors clocks ionosphere ionosphere_nequick utc_model glonass_utc_model solutions"
        some = {name: ["sat"] for names in OTHER_ORBITS.values() for name in names}
        some["glonass_almanac"] = some["auxiliary"] = ["sat", "channel"]
        some["measurements"] = ["message", "set", "sat", "signal", "cn0_dbhz"]
        some["residuals"] = ["flow", "message", "set", "sat", "signal", "pseudorange_m", "doppler_hz"]
    else:
        whole, some = "reference_location positions solutions", {"flows": ["outcome"]}
    columns = {name: [each.name for each in TABLES[name].columns] for name in whole.split()}
    return columns | {name: list(dict.fromkeys(["flow", *own])) for name, own in some.items()}


def documents(
    capture: TableSource, format_name: str, note: Callable[[str], None] = lambda sentence: None
) -> Iterator[tuple[str, Iterable[str]]]:
    """Yield each file's name, and its text in pieces, for the format `rinex`, `geojson` or `kml`.

    `note` is called with what is left out, and why. That includes any file that would be empty.
    """
    if format_name == "rinex":
        yield from navigation_file(capture, note)
        yield from observation_files(capture, note)
    elif found := map_features(capture, note):
        yield f"positions.{format_name}", {"geojson": geojson, "kml": kml}[format_name](found)

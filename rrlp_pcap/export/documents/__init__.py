"""Writes a capture in the formats of other programs: RINEX for GNSS software, GeoJSON and KML for maps."""

from collections.abc import Callable, Iterable, Iterator

from rrlp_pcap.export.documents.geojson import geojson
from rrlp_pcap.export.documents.kml import kml
from rrlp_pcap.export.documents.places import map_features
from rrlp_pcap.export.documents.rinex_navigation import navigation_file
from rrlp_pcap.export.documents.rinex_observations import observation_files
from rrlp_pcap.tables.source import TableSource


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

"""A capture in the formats of other programs: RINEX for GNSS software, GeoJSON and KML for maps."""

from collections.abc import Callable, Iterable, Iterator

from rrlp_pcap.export.documents.geojson import geojson
from rrlp_pcap.export.documents.kml import kml
from rrlp_pcap.export.documents.places import places
from rrlp_pcap.export.documents.rinex_navigation import navigation_file
from rrlp_pcap.export.documents.rinex_observations import observation_files
from rrlp_pcap.tables.source import TableSource


def documents(
    capture: TableSource, format_name: str, note: Callable[[str], None] = lambda sentence: None
) -> Iterator[tuple[str, Iterable[str]]]:
    """Each file's name, and its text in pieces, for `rinex`, `geojson` or `kml`.

    `note` is told what is left out, and why. A file with nothing in it is not given, and `note` is told that too.
    """
    if format_name == "rinex":
        yield from navigation_file(capture, note)
        yield from observation_files(capture, note)
    elif found := places(capture, note):
        yield f"positions.{format_name}", {"geojson": geojson, "kml": kml}[format_name](found)

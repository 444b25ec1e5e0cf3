"""Writes positions as KML 2.2. They lie on the ground, as KML's heights are above sea level and not the ellipsoid."""

from collections.abc import Iterable, Iterator
from html import escape
from itertools import groupby

from rrlp_pcap.export.documents.antimeridian import DECIMALS, Polygon
from rrlp_pcap.export.documents.places import LOOKS, Look, MapFeature


def kml(places: Iterable[MapFeature]) -> Iterator[str]:
    """Yield the text, with a folder for each kind of position and one placemark on each line."""
    yield '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2">\n<Document>\n'
    yield from (_style(kind, look) for kind, look in LOOKS.items())
    for kind, of_kind in groupby(places, key=lambda place: place.kind):
        yield f"<Folder><name>{escape(LOOKS[kind].label.capitalize())}</name>\n"
        yield from map(_placemark, of_kind)
        yield "</Folder>\n"
    yield "</Document>\n</kml>\n"


def _style(kind: str, look: Look) -> str:
    """Return a style. It names no icon, so that a viewer uses its own and fetches none."""
    blue_first = bytes.fromhex(look.colour)[::-1].hex()
    return (
        f'<Style id="{kind}"><IconStyle><color>ff{blue_first}</color></IconStyle>'
        f"<LineStyle><color>ff{blue_first}</color><width>2</width></LineStyle>"
        f"<PolyStyle><color>{round(look.opacity * 255):02x}{blue_first}</color></PolyStyle></Style>\n"
    )


def _placemark(place: MapFeature) -> str:
    row = place.row
    time = f"<TimeStamp><when>{row['time']}</when></TimeStamp>" if row["time"] else ""
    data = "".join(
        f'<Data name="{name}"><value>{escape(str(value))}</value></Data>' for name, value in place.properties.items()
    )
    geometry = f"<Point>{_coordinates([(row['lon_deg'], row['lat_deg'])])}</Point>"
    if polygons := place.uncertainty():
        geometry = f"<MultiGeometry>{geometry}{''.join(map(_polygon, polygons))}</MultiGeometry>"
    return (
        f"<Placemark><name>{escape(place.title)}</name>{time}<styleUrl>#{place.kind}</styleUrl>"
        f"<ExtendedData>{data}</ExtendedData>{geometry}</Placemark>\n"
    )


def _polygon(polygon: Polygon) -> str:
    outer, *holes = (f"<LinearRing>{_coordinates(ring.tolist())}</LinearRing>" for ring in polygon)
    inner = "".join(f"<innerBoundaryIs>{hole}</innerBoundaryIs>" for hole in holes)
    return f"<Polygon><tessellate>1</tessellate><outerBoundaryIs>{outer}</outerBoundaryIs>{inner}</Polygon>"


def _coordinates(points: Iterable[tuple[float, float]]) -> str:
    return f"<coordinates>{' '.join(f'{lon:.{DECIMALS}f},{lat:.{DECIMALS}f}' for lon, lat in points)}</coordinates>"

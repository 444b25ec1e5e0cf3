"""Writes positions as GeoJSON (RFC 7946), styled by the simplestyle convention."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

from rrlp_pcap.export.documents.antimeridian import DECIMALS
from rrlp_pcap.export.documents.places import LOOKS, MapFeature


def geojson(places: Iterable[MapFeature]) -> Iterator[str]:
    """Yield the text, with one feature on each line."""
    yield '{"type":"FeatureCollection","features":['
    for index, feature in enumerate(feature for place in places for feature in _features(place)):
        yield ("," if index else "") + "\n" + json.dumps(feature, separators=(",", ":"), allow_nan=False)
    yield "\n]}\n"


def _features(place: MapFeature) -> Iterator[dict[str, Any]]:
    row, look = place.row, LOOKS[place.kind]
    properties, colour = {"title": place.title} | place.properties, f"#{look.colour}"
    if polygons := [[ring.tolist() for ring in polygon] for polygon in place.uncertainty()]:
        style = {"stroke": colour, "fill": colour, "fill-opacity": look.opacity}
        kind, coordinates = ("Polygon", polygons[0]) if len(polygons) == 1 else ("MultiPolygon", polygons)
        yield _feature(kind, coordinates, properties | style)
    height = [] if row["height_m"] is None else [round(row["height_m"], 2)]
    point = [round(row["lon_deg"], DECIMALS), round(row["lat_deg"], DECIMALS), *height]
    yield _feature("Point", point, properties | {"marker-color": colour})


def _feature(kind: str, coordinates: list[Any], properties: dict[str, Any]) -> dict[str, Any]:
    return {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}

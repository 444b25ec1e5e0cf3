import json
import re
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from matplotlib.path import Path

from rrlp_pcap.export.documents import documents
from rrlp_pcap.export.documents.antimeridian import flattened
from rrlp_pcap.gnss.outlines import area, outline_deg
from tests.support import pdus
from tests.support.captures import LB, ROOT, each_sample, read_pdus
from tests.support.samples import read_sample

KML = {"": "http://www.opengis.net/kml/2.2"}
RADIUS_M = 6_371_000


def text(capture, format_name):
    ((name, pieces),) = documents(capture, format_name)
    assert name == f"positions.{format_name}"
    return "".join(pieces)


def geometries(shape_hex):
    collection = json.loads(text(read_pdus(pdus.position(shape=bytes.fromhex(shape_hex))), "geojson"))
    return [feature["geometry"] for feature in collection["features"]]


def polygons(geometry):
    return [geometry["coordinates"]] if geometry["type"] == "Polygon" else geometry["coordinates"]


def covers(found, points):
    rings = [ring for polygon in found for ring in polygon]
    return sum(Path(ring).contains_points(points).astype(int) for ring in rings) == 1


def polar(lat_deg, lon_deg, points):
    """Distance and azimuth on a sphere."""
    lat, (to_lon, to_lat) = np.radians(lat_deg), np.radians(points - [lon_deg, 0]).T
    east = np.cos(to_lat) * np.sin(to_lon)
    north = np.cos(lat) * np.sin(to_lat) - np.sin(lat) * np.cos(to_lat) * np.cos(to_lon)
    up = np.sin(lat) * np.sin(to_lat) + np.cos(lat) * np.cos(to_lat) * np.cos(to_lon)
    return RADIUS_M * np.arctan2(np.hypot(east, north), up), np.degrees(np.arctan2(east, north))


@pytest.mark.parametrize(
    ("shape_hex", "area_m2"),
    [  # at 45° N, 45° E. The codes 20, 40 and 60 are 57.3 m, 442.6 m and 3,034.8 m
        ("10 400000 200000 3c", np.pi * 3034.8**2),
        ("30 400000 200000 3c 28 1e 44", np.pi * 3034.8 * 442.6),
        ("90 400000 200000 0064 28 14 5a 10 44", np.pi * 442.6 * 57.3),
        ("a0 400000 200000 00c8 28 0a 2c 44", np.pi * (1442.6**2 - 1000**2) / 4),
        ("a0 400000 200000 00c8 28 0a b3 44", np.pi * (1442.6**2 - 1000**2)),
        ("53 400000 200000 400400 200000 400000 200400", 1220.9 * 1732.5 / 2),
        ("b0 40000000 20000000 c8 64 00 44", np.pi * 15.446 * 1.8734),
    ],
)
def test_each_shape_is_a_polygon_of_its_area(shape_hex, area_m2):
    outline, centre = geometries(shape_hex)
    assert (outline["type"], centre["type"]) == ("Polygon", "Point")
    assert centre["coordinates"][:2] == pytest.approx([45, 45], abs=0.01)
    metres_a_degree = [78_846.8, 111_131.8]
    assert sum(area(np.array(ring) * metres_a_degree) for ring in outline["coordinates"]) == pytest.approx(
        area_m2, rel=0.004
    )


def test_point_is_only_a_point_and_keeps_its_depth():
    assert geometries("80 c00000 e00000 8064") == [{"type": "Point", "coordinates": [-45, -45, -100]}]


def test_circle_on_the_180th_meridian_is_cut_in_two():
    outline, _ = geometries("10 000000 800000 77")  # 843 km, which is 7.57° on the equator
    spans = sorted((np.min(ring, axis=0)[0], np.max(ring, axis=0)[0]) for (ring,) in polygons(outline))
    assert np.ravel(spans) == pytest.approx([-180, -172.43, 172.43, 180], abs=0.01)


def test_polygon_around_a_pole_is_a_cap():
    outline, _ = geometries("53 f00000 000000 f00000 555555 f00000 aaaaaa")  # corners at 78.75° S
    assert covers(polygons(outline), [(-179, -89.9), (179, -89.9), (0, -80), (60, -80)]).tolist() == [1, 1, 1, 0]


@settings(max_examples=60)
@given(
    st.sampled_from([-90, -88, -83, -40, 0, 61, 85, 89.9]),
    st.sampled_from([-180, -179, -175, 0, 100, 178, 179.99]),
    st.sampled_from([0, 50e3, 327e3]),
    st.sampled_from([200e3, 843e3, 1806e3]),
    st.integers(0, 179).map(lambda code: 2 * code),
    st.sampled_from([20, 90, 180, 270, 350, 360]),
)
@example(0, -180, 0, 843e3, 0, 180)
@example(0, 178, 50e3, 843e3, 0, 360)
@example(89.9, 0, 327e3, 200e3, 0, 360)
def test_flat_polygons_cover_what_the_arc_does(lat_deg, lon_deg, inner_m, width_m, offset_deg, included_deg):
    shape = {"lat_deg": lat_deg, "lon_deg": lon_deg, "inner_radius_m": inner_m, "arc_width_m": width_m}
    found = flattened(outline_deg(shape | {"offset_angle_deg": offset_deg, "included_angle_deg": included_deg}))
    for outer, *holes in found:
        assert area(outer) > 0
        assert all(area(hole) < 0 for hole in holes)
        assert all((ring[0] == ring[-1]).all() and (np.abs(ring) <= [180, 90]).all() for ring in (outer, *holes))
    low, high = (-180, max(lat_deg - 21, -90)), (180, min(lat_deg + 21, 90))
    points = np.random.default_rng(0).uniform(low, high, (3000, 2))
    distance_m, azimuth_deg = polar(lat_deg, lon_deg, points)
    turn = (azimuth_deg - offset_deg) % 360
    inside = (distance_m > inner_m) & (distance_m < inner_m + width_m) & (turn < included_deg)
    near_rim = np.isclose(distance_m, inner_m, 0.01) | np.isclose(distance_m, inner_m + width_m, 0.01)
    clear = ~near_rim & (np.abs(turn[:, None] - [0, included_deg, 360]).min(axis=1) > 1)
    assert (covers(found, points) == inside)[clear].all()


def test_features_say_whose_position_each_is():
    features = json.loads(text(read_sample(LB).flow(2), "geojson"))["features"]
    assert [each["properties"]["kind"] for each in features[::2]] == ["reference_location", "network", "handset"]
    expected = {"flow": 2, "frame": 67, "time": "2025-03-12T10:00:09.562Z", "outcome": "position", "fix": "3d"}
    assert expected.items() <= features[-1]["properties"].items()


@each_sample
def test_kml_has_what_geojson_has_and_neither_names_a_subscriber_or_fetches(sample):
    capture = read_sample(sample)
    if not list(documents(capture, "kml")):
        assert capture.positions.empty
        return
    kml, geojson = text(capture, "kml"), text(capture, "geojson")
    assert not re.search(r"\b00101\d{10}|href", kml + geojson)
    root = ElementTree.fromstring(kml)
    styles = {f"#{style.get('id')}" for style in root.iterfind(".//Style", KML)}
    assert {each.text for each in root.iterfind(".//styleUrl", KML)} <= styles
    shapes = [feature["geometry"] for feature in json.loads(geojson)["features"]]

    def numbers(path):
        return [np.array([pair.split(",") for pair in each.text.split()], float) for each in root.iterfind(path, KML)]

    points = [each["coordinates"][:2] for each in shapes if each["type"] == "Point"]
    assert np.vstack(numbers(".//Point/coordinates")).tolist() == points
    rings = [polygon[0] for each in shapes if each["type"] != "Point" for polygon in polygons(each)]
    assert [ring.tolist() for ring in numbers(".//outerBoundaryIs/LinearRing/coordinates")] == rings


def test_kml_has_holes_and_its_colours_run_backwards():
    ring = bytes.fromhex("a0 400000 200000 00c8 28 0a b3 44")
    root = ElementTree.fromstring(text(read_pdus(pdus.position(shape=ring)), "kml"))
    assert len(root.findall(".//Polygon/innerBoundaryIs/LinearRing", KML)) == 1
    assert root.findtext(".//Style[@id='handset']/LineStyle/color", namespaces=KML) == "ffb27200"


def test_no_position_gives_no_file_and_the_reason():
    notes = []
    assert list(documents(read_pdus(pdus.position(shape=b"\xf0")), "geojson", notes.append)) == []
    assert notes == [
        "left out shapes that cannot be read (see `shape_error` in the positions table): 1",
        "no map: there is no reference location, and no position",
    ]


def test_documents_need_no_pandas():
    program = """if True:
        import sys, rrlp_pcap
        from rrlp_pcap.export.documents import documents
        capture = rrlp_pcap.read("captures/lb.pcap")
        assert all("".join(text) for name in ("rinex", "geojson", "kml") for _, text in documents(capture, name))
        assert "pandas" not in sys.modules"""
    subprocess.run([sys.executable, "-c", program], cwd=ROOT, check=True)

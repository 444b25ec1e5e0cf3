import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rrlp_pcap.gnss.outlines import area, degrees_from_local, local_from_degrees, outline_deg, outline_m

HERE = {"lat_deg": 47.0, "lon_deg": 8.0}


def arc(inner_m, width_m, offset_deg, included_deg):
    names = ("inner_radius_m", "arc_width_m", "offset_angle_deg", "included_angle_deg")
    return HERE | dict(zip(names, (inner_m, width_m, offset_deg, included_deg), strict=True))


def azimuths(ring):
    return np.degrees(np.arctan2(*ring.T)) % 360


@pytest.mark.parametrize(
    ("start", "azimuth_deg", "distance_m", "end", "within_m"),
    [  # by GeographicLib's geodesics
        ((47, 8), 30, 1000, (8.006575059120287, 47.00778984684721), 0.001),
        ((47, 8), 135, 843_000, (15.125679214694966, 41.39856838752972), 10),
        ((-33, 179), 80, 500_000, (-175.78100762776717, -32.107735793553445), 2),
        ((88, 10), 0, 800_000, (-170.0, 84.83742356262954), 10),
    ],
)
def test_local_metres_follow_geodesics(start, azimuth_deg, distance_m, end, within_m):
    local = distance_m * np.array([[np.sin(np.radians(azimuth_deg)), np.cos(np.radians(azimuth_deg))]])
    assert degrees_from_local(local, *start)[0] == pytest.approx(end, abs=within_m / 111_000)
    assert local_from_degrees(np.array([end]), *start) == pytest.approx(local, abs=within_m)


@pytest.mark.parametrize("missing", [None, np.nan, 0.0])
def test_point_has_no_outline(missing):
    point = HERE | dict.fromkeys(("semi_major_m", "included_angle_deg", "polygon"), missing)
    assert outline_m(point) == outline_deg(point) == outline_m(arc(0, 0, 0, 90)) == []


@given(st.floats(2, 1.8e6), st.floats(0.01, 0.9), st.integers(0, 179))
def test_ellipse_has_its_area_and_points_clockwise_from_north(major_m, ratio, orientation_deg):
    shape = {"semi_major_m": major_m, "semi_minor_m": major_m * ratio, "orientation_deg": orientation_deg}
    (ring,) = outline_m(HERE | shape)
    assert area(ring) == pytest.approx(np.pi * major_m**2 * ratio, rel=0.002)
    tip = azimuths(ring)[np.hypot(*ring.T).argmax()]
    assert np.sin(np.radians(tip - orientation_deg)) == pytest.approx(0, abs=1e-9)


def test_arc_runs_clockwise_from_its_offset():
    (ring,) = outline_m(arc(1000, 500, 100, 60))
    assert (azimuths(ring).min(), azimuths(ring).max()) == pytest.approx((100, 160))
    assert area(ring) == pytest.approx(np.pi * (1500**2 - 1000**2) / 6, rel=0.002)


def test_full_arc_is_a_ring_with_a_hole_or_a_disc():
    assert list(map(area, outline_m(arc(1000, 500, 20, 360)))) == pytest.approx([np.pi * 1500**2, -np.pi * 1e6], 0.002)
    assert list(map(area, outline_m(arc(0, 500, 20, 360)))) == pytest.approx([np.pi * 500**2], 0.002)


def test_width_rounded_to_zero_still_gives_an_area():
    for shape in (arc(1000, 0, 0, 90), HERE | {"semi_major_m": 30.0, "semi_minor_m": 0.0}):
        assert area(*outline_m(shape)) > 10


@pytest.mark.parametrize("corners", ["0 0, 0 0.01, 0.01 0, 0 0", "0 0, 0.01 0, 0 0.01, 0 0"])
def test_polygon_is_counterclockwise_however_it_was_sent(corners):
    (ring,) = outline_m({"lat_deg": 0.003, "lon_deg": 0.003, "polygon": f"POLYGON (({corners}))"})
    assert area(ring) == pytest.approx(1113.195 * 1105.743 / 2, rel=1e-5)  # metres in 0.01° at the equator


def test_long_edge_of_a_polygon_bends_towards_the_pole():
    (ring,) = outline_deg({"lat_deg": 50.0, "lon_deg": 0.0, "polygon": "POLYGON ((-30 60, 30 60, 0 30, -30 60))"})
    assert ring[:, 1].max() == pytest.approx(np.degrees(np.arctan(2)))  # tan 60° / cos 30°

import math

import pytest

from rrlp_pcap.codec.shapes import shapes_of
from tests.support import pdus
from tests.support.captures import exported, needs_wireshark, tshark

NORTH_EAST, SOUTH_WEST = "400000 200000", "c00000 e00000"  # 45°, by the formulas of TS 23.032, 6.1
# Table 1 of TS 23.032: K = 20 is 57.3 m and K = 40 is 443 m. Table 2: K = 20 is 28.7 m.
ELLIPSE = {"semi_major_m": 443, "semi_minor_m": 57.3, "orientation_deg": 100, "confidence_pct": 68}
FINE_ELLIPSE = {"semi_major_m": 46.49, "semi_minor_m": 0.1458, "orientation_deg": 100, "confidence_pct": 68}
NE = {"lat_deg": 45, "lon_deg": 45}


def shape(text):
    values = {name: column[0] for name, column in shapes_of([bytes.fromhex(text)]).items()}
    return {
        name: each
        for name, each in values.items()
        if isinstance(each, str) or not math.isnan(each or math.nan) or each == 0
    }


@pytest.mark.parametrize(
    ("octets", "expected"),
    [
        (f"00 {SOUTH_WEST}", {"shape": "point", "lat_deg": -45, "lon_deg": -45}),
        (f"10 {NORTH_EAST} 14", {"shape": "circle", "semi_major_m": 57.3, "semi_minor_m": 57.3} | NE),
        (f"30 {NORTH_EAST} 28 14 64 44", {"shape": "ellipse"} | NE | ELLIPSE),
        (f"80 {NORTH_EAST} 8064", {"shape": "point_altitude", "height_m": -100} | NE),
        (
            f"90 {NORTH_EAST} 0064 28 14 64 14 44",
            {"shape": "ellipsoid", "height_m": 100, "height_uncertainty_m": 28.7} | NE | ELLIPSE,
        ),
        (
            f"a0 {NORTH_EAST} 0064 14 0a 2c 00",
            {
                "shape": "arc",
                "inner_radius_m": 500,
                "arc_width_m": 57.3,
                "offset_angle_deg": 20,
                "included_angle_deg": 90,
            }
            | NE,
        ),
        ("b0 40000000 20000000 ff 14 64 44", {"shape": "high_accuracy_ellipse"} | NE | FINE_ELLIPSE),
        (
            "c0 40000000 20000000 3fff00 ff 14 64 44 ff 5f",
            {
                "shape": "high_accuracy_ellipsoid",
                "height_m": -2,
                "height_uncertainty_m": 46.49,
                "height_confidence_pct": 95,
            }
            | NE
            | FINE_ELLIPSE,
        ),
        (f"90 {NORTH_EAST}", {"shape_error": "ellipsoid needs 14 octets, has 7"}),
        (f"52 {NORTH_EAST} {NORTH_EAST}", {"shape_error": "a polygon of 2 points"}),
        (f"70 {NORTH_EAST}", {"shape_error": "unknown type of shape 7"}),
        ("", {}),
    ],
)
def test_shape(octets, expected):
    near = {name: each if isinstance(each, str) else pytest.approx(each, rel=2e-3) for name, each in expected.items()}
    assert shape(octets) == near


def test_polygon_may_span_the_180th_meridian():
    polygon = shape("53 000000 7c0000 000000 840000 300000 800000")
    assert (polygon["lat_deg"], polygon["lon_deg"]) == (11.25, -180)
    assert polygon["polygon"] == (
        "POLYGON ((174.375000 0.000000, -174.375000 0.000000, -180.000000 33.750000, 174.375000 0.000000))"
    )


@needs_wireshark
def test_high_accuracy_layout_agrees_with_tshark():
    octets = "c0 c1234567 e7654321 012345 21 13 64 44 35 5f"
    names = "hig_acc_deg_of_lat high_acc_deg_of_long high_acc_alt high_acc_uncertainty_semi_major"
    fields = [f"gsm_a.gad.{name}" for name in (*names.split(), "high_acc_uncertainty_alt", "vertical_confidence")]
    (row,) = tshark(exported([pdus.position(shape=bytes.fromhex(octets))]), fields)
    lat, lon, altitude, major, vertical, confidence = (int(cell[0]) for cell in row)
    ours = shape(octets)
    assert (ours["lat_deg"], ours["lon_deg"], ours["height_m"]) == (lat * 90 / 2**31, lon * 180 / 2**31, altitude / 128)
    assert ours["semi_major_m"] == pytest.approx(0.3 * (1.02**major - 1))
    assert ours["height_uncertainty_m"] == pytest.approx(0.3 * (1.02**vertical - 1))
    assert ours["height_confidence_pct"] == confidence

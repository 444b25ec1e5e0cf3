import numpy as np
import pytest

import rrlp_pcap
from tests.support import pdus
from tests.support.captures import LB, ROOT, read_pdus
from tests.support.plots import points

HERE = pdus.POINT[1:]
# By TS 23.032: a code of latitude is 90° / 2^23, which is 1.1923 m at 45° N.
TO_THE_NORTH = (0x400000 + 100).to_bytes(3) + HERE[3:]


def radius_m(code):
    return 10 * (1.1**code - 1)


def drawn(ax, fix, reference):
    header = {"refLocation": {"threeDLocation": reference}}
    return read_pdus(pdus.assistance(header=header), pdus.request(2), pdus.position(2, shape=fix)).plot.positions(ax)


def test_shapes_are_in_metres_from_the_fix(ax):
    ellipse_to_the_east = b"\x30" + HERE + bytes([20, 10, 90, 68])
    drawn(ax, ellipse_to_the_east, b"\x10" + TO_THE_NORTH + bytes([20]))
    fix, reference = (patch.get_path().get_extents() for patch in ax.patches)
    assert (fix.x1, fix.y1) == pytest.approx((radius_m(20), radius_m(10)), rel=0.01)
    assert reference.y1 == pytest.approx(119.2 + radius_m(20), rel=0.01)
    assert points(ax, "reference, 119 m away") == pytest.approx(np.array([[0, 119.2]]), abs=0.1)
    assert (ax.get_xlabel(), ax.get_aspect(), ax.child_axes) == ("east of 45.00000° (m)", 1, [])


def test_a_far_reference_goes_to_an_inset_so_that_the_fix_can_be_seen(ax):
    on_the_other_side = b"\x00" + HERE[:3] + (-0x200000).to_bytes(3, signed=True)
    drawn(ax, b"\x10" + HERE + bytes([10]), on_the_other_side)
    (inset,) = ax.child_axes
    assert ax.get_ylim()[1] < 2 * radius_m(10)
    assert inset.get_xlabel() == "wide view (km)"
    assert np.hypot(*points(inset, "reference")[0]) == pytest.approx(6690, rel=0.01)  # a sixth of the way round


@pytest.mark.parametrize(
    ("sample", "flow", "kinds"),
    [
        (LB, 1, ["recomputed", "network", "reference"]),
        (LB, 2, ["handset", "network", "reference"]),
        (ROOT / "captures" / "eotd.pcap", 1, ["network", "base stations"]),
    ],
)
def test_each_source_is_named(sample, flow, kinds, ax):
    rrlp_pcap.read(sample).flow(flow).plot.positions(ax)
    assert [text.get_text().partition(",")[0] for text in ax.get_legend().texts] == kinds

"""Simulated streets: multipath is nobody's fault, the reported time is trusted, and the ellipse is honest."""

from random import Random

import numpy as np
import pytest

from tests.checks.test_physics import of_physics
from tests.support import pdus
from tests.support.attempts import MEASURED_S, TOW_S, VISIBLE, Attempt, error_m
from tests.support.captures import exported, read_octets
from tools.simulation import elements

pytestmark = pytest.mark.usefixtures("only_physics")

SETS = 60


def drive(seed, reflected, detour_m):
    """A set each second, of five to eight satellites. Some arrive only by a reflection, and all have multipath."""
    random, sent = Random(seed), Attempt().pdus()[:3]
    for second in range(SETS):
        seen = random.sample(VISIBLE, random.randint(5, 8))
        errors_m = {each.prn: random.gauss(0, detour_m / 10) for each in seen}
        errors_m |= {each.prn: random.expovariate(1 / detour_m) for each in seen if random.random() < reflected}
        answer = elements.measurements(seen, TOW_S + MEASURED_S + second, random, errors_m)
        sent.append(pdus.pdu("msrPositionRsp", answer, 2))
    return read_octets(exported(sent, [0, 0.3, 0.5, *(MEASURED_S + 0.2 + second for second in range(SETS))]))


@pytest.mark.parametrize(("seed", "reflected", "detour_m"), [(1, 0.15, 20), (2, 0.3, 40)], ids=["houses", "towers"])
def test_a_drive_through_a_city(seed, reflected, detour_m):
    capture = drive(seed, reflected, detour_m)
    solved = capture.solutions.dropna(subset="lat_deg")
    errors_m = np.array([error_m(each) for each in solved.itertuples()])
    assert len(solved) >= 0.9 * SETS
    assert (errors_m <= 3 * solved.semi_major_m).mean() >= 0.9
    assert solved.semi_major_m.median() <= 4 * np.median(errors_m) + 5
    assert (solved.time_offset_s.abs() < 0.05).mean() >= 0.9
    found = of_physics(capture).query("severity != 'note'")
    assert list(found[(found.severity == "error") | found.side.notna()].text) == []

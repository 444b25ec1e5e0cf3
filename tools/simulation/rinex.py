"""The simulated sky as a RINEX 3 navigation file, written without the product."""

import math
from datetime import datetime, timedelta

from tools.simulation import sky
from tools.simulation.sky import Satellite


def navigation_file(satellites: list[Satellite]) -> str:
    alpha = (value * 2.0**step for value, step in zip(sky.ALPHA, (-30, -27, -24, -24), strict=True))
    beta = (value * 2.0**step for value, step in zip(sky.BETA, (11, 14, 16, 16), strict=True))
    header = [
        ("     3.04           N: GNSS NAV DATA    G: GPS", "RINEX VERSION / TYPE"),
        ("simulation", "PGM / RUN BY / DATE"),
        ("GPSA " + "".join(f"{each:12.4E}" for each in alpha), "IONOSPHERIC CORR"),
        ("GPSB " + "".join(f"{each:12.4E}" for each in beta), "IONOSPHERIC CORR"),
        (f"{sky.LEAP_S:6}", "LEAP SECONDS"),
        ("", "END OF HEADER"),
    ]
    return "".join([*(f"{text:60}{label}\n" for text, label in header), *map(_record, satellites)])


def _record(each: Satellite) -> str:
    angle = math.pi * 2**-31
    epoch = datetime(1980, 1, 6) + timedelta(weeks=sky.WEEK, seconds=each.toe_s)
    rows = (
        (each.af0 * 2**-31, each.af1 * 2**-43, 0),
        (each.iodc, 0, 0, each.m0 * angle),
        (0, each.e * 2**-33, 0, each.sqrt_a * 2**-19),
        (each.toe_s, 0, each.omega0 * angle, 0),
        (each.i0 * angle, 0, each.omega * angle, each.omega_dot * math.pi * 2**-43),
        (0, 1, sky.WEEK, 0),
        (2, 0, 0, each.iodc),
        (each.toe_s - 7200, 4),
    )
    first, *rest = ("".join(f"{number:19.12E}" for number in row) for row in rows)
    return "\n    ".join([f"G{each.prn:02} {epoch:%Y %m %d %H %M %S}{first}", *rest]) + "\n"

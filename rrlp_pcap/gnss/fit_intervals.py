"""For how long a GPS ephemeris is fitted to the orbit (IS-GPS-200, Table 20-XII)."""

USUAL_FIT_H = 4
_ISSUES = {8: range(240, 248), 14: (*range(248, 256), 496), 26: (*range(497, 504), *range(1021, 1024))}


def long_fit_h(iodc: float | None) -> int:
    """Give the fit interval of an ephemeris whose flag says that it is longer than usual."""
    return next((hours for hours, issues in _ISSUES.items() if iodc in issues), 6)

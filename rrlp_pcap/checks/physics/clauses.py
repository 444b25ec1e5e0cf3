"""The clauses that the rules of physics cite. GPS and GANSS have separate ones for the same element."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from rrlp_pcap.checks.rule import Found, Severity, Side


class Clause(NamedTuple):
    gps: str
    ganss: str

    def of(self, is_ganss: bool) -> str:
        return self.ganss if is_ganss else self.gps

    def finding(
        self, row: Any, text: str, sats: Sequence[str] = (), severity: Severity | None = None, side: Side | None = None
    ) -> Found:
        """Make a finding at a row's `message`. It cites the clause for GANSS if the row `is_ganss`."""
        return Found(row.message, text, sats, severity, side, self.of(row.is_ganss))


def _common(element: str) -> Clause:
    return Clause(f"TS 44.031, A.4.2.4, {element}", f"TS 44.031, A.4.2.6.1, GANSS {element}")


def _generic(of_gps: str, of_ganss: str) -> Clause:
    return Clause(f"TS 44.031, A.4.2.4, {of_gps}", f"TS 44.031, A.4.2.6.2, GANSS {of_ganss}")


REFERENCE_TIME = _common("Reference Time")
REFERENCE_LOCATION = _common("Reference Location")
NAVIGATION_MODEL = _generic("Navigation Model", "Navigation Model")
FIT_INTERVAL = NAVIGATION_MODEL._replace(gps=f"{NAVIGATION_MODEL.gps}; IS-GPS-200, 20.3.4.4")
ALMANAC = _generic("Almanac", "Almanac Model")
ACQUISITION = _generic("Acquisition Assistance", "Reference Measurement Information")
CORRECTIONS = _generic("DGPS Corrections", "Differential Corrections")
SATELLITE_ID = Clause("TS 44.031, A.4.2.4, SatID", "TS 44.031, A.4.2.6.2, SV_ID")
MEASUREMENT = Clause("TS 44.031, A.3.2.5", "TS 44.031, A.3.2.10")

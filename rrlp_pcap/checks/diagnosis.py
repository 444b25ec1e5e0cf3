"""All the tables of a partition: those of its messages, and those that the checks work out from them."""

from collections.abc import Callable

import numpy as np
import polars as pl

from rrlp_pcap.checks import conformance, physics
from rrlp_pcap.checks.conformance.facts import Facts
from rrlp_pcap.checks.evidence import Evidence
from rrlp_pcap.checks.findings import findings
from rrlp_pcap.checks.physics.frames import EvidenceFrames
from rrlp_pcap.checks.sky import sky
from rrlp_pcap.checks.solutions import residuals, solutions
from rrlp_pcap.tables.catalogue import TABLES
from rrlp_pcap.tables.frames import Values, frame_of

_NUMERICAL: dict[str, Callable[[Evidence], Values]] = {"solutions": solutions, "residuals": residuals, "sky": sky}


def table_of(evidence: Evidence, name: str) -> pl.DataFrame:
    # Any numbers can be sent. What they give is missing or absurd, and is judged as such.
    with np.errstate(all="ignore"):
        if name == "findings":
            return _findings(evidence)
        if name in _NUMERICAL:
            return frame_of(_NUMERICAL[name](evidence), TABLES[name])
        return evidence.tables.frame(name)


def _findings(evidence: Evidence) -> pl.DataFrame:
    tables, by_call = evidence.tables, evidence.tables.by_call
    frames = EvidenceFrames(evidence if by_call is tables else Evidence(by_call, evidence.navigation, evidence.borrow))
    facts = Facts(by_call)
    by_standard = [(rule, rule.check(facts)) for rules in conformance.GROUPS.values() for rule in rules]
    by_physics = [(rule, rule.check(frames)) for rules in physics.GROUPS.values() for rule in rules]
    return findings(tables, [*by_standard, *by_physics])

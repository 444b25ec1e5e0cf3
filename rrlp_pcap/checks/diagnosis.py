"""A story's tables, together with those that are worked out from them."""

from collections.abc import Callable

import numpy as np

from rrlp_pcap.checks import conformance, physics
from rrlp_pcap.checks.evidence import Evidence
from rrlp_pcap.checks.findings import findings, in_flows
from rrlp_pcap.checks.sky import sky
from rrlp_pcap.checks.solutions import residuals, solutions
from rrlp_pcap.gnss.broadcast import Broadcast
from rrlp_pcap.tables.messages import Values
from rrlp_pcap.tables.story import Story


def _findings(evidence: Evidence) -> Values:
    story = evidence.story
    if story.calls.are_flows:
        return _found(evidence)
    return in_flows(story, _found(Evidence(story.by_call, evidence.navigation, evidence.pool)))


def _found(evidence: Evidence) -> Values:
    by_standard = [(rule, rule.check(evidence.story)) for rules in conformance.GROUPS.values() for rule in rules]
    by_physics = [(rule, rule.check(evidence)) for rules in physics.GROUPS.values() for rule in rules]
    return findings(evidence.story, [*by_standard, *by_physics])


_BUILDERS: dict[str, Callable[[Evidence], Values]] = {
    "findings": _findings,
    "solutions": solutions,
    "residuals": residuals,
    "sky": sky,
}


class Diagnosis:
    """Flows borrow orbits from one another. Where the story is only part of a capture, `pool` is that of the whole."""

    def __init__(self, story: Story, navigation: Broadcast | None, pool: Broadcast | None = None) -> None:
        self.story = story
        self._evidence = Evidence(story, navigation, pool)

    @property
    def pool(self) -> Broadcast:
        """To be merged with those of the other parts, in the order of their flows."""
        return self._evidence.pool

    def table(self, name: str) -> Values:
        if name not in _BUILDERS:
            return self.story.table(name)
        # Any numbers can be sent. What they give is missing or absurd, and is judged as such.
        with np.errstate(all="ignore"):
            return _BUILDERS[name](self._evidence)

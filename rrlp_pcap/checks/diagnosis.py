"""A story's tables, together with those that are worked out from them."""

from rrlp_pcap.checks import conformance
from rrlp_pcap.checks.findings import findings
from rrlp_pcap.tables.builders.columns import from_records
from rrlp_pcap.tables.catalogue import TABLES
from rrlp_pcap.tables.messages import Values
from rrlp_pcap.tables.story import Story


class Diagnosis:
    def __init__(self, story: Story, navigation: None) -> None:
        self.story = story

    def table(self, name: str) -> Values:
        if name == "findings":
            rules = (rule for group in conformance.GROUPS.values() for rule in group)
            return findings(self.story, ((rule, found) for rule in rules for found in rule.check(self.story)))
        if name in ("solutions", "residuals", "sky"):
            return from_records([], TABLES[name].columns)
        return self.story.table(name)

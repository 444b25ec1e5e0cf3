"""A message's field tree as HTML, with the fields marked that show its findings."""

import re
from collections.abc import Sequence
from functools import cache, cached_property

from markupsafe import Markup, escape

from rrlp_pcap.codec.decoder import Dissection
from rrlp_pcap.codec.dialects import Dialect
from rrlp_pcap.codec.rows import FIRST
from rrlp_pcap.report.causes import Finding
from rrlp_pcap.report.field_values import TreeNode
from rrlp_pcap.report.finding_sources import sources_of
from rrlp_pcap.report.tree import tree_lines
from rrlp_pcap.tables.catalogue import TABLES, WORKING_TABLES

_SATELLITE = r"[GRECJS?]\d\d"
_OWN_SATELLITE = re.compile(rf"= ({_SATELLITE})(?: =|$)")
_ASN1_NAME = re.compile(r"\b(?=[\w-]*[a-z])\w[\w-]*[A-Z][\w-]*")  # such as fracChips, which is no ordinary word
_MARK = Markup('<mark class="is-{}" data-findings="{}">{}</mark>')


class MarkedTree:
    """The tree of a message with these `findings`, of which the gravest is first."""

    def __init__(self, dissection: Dissection, dialect: Dialect, findings: Sequence[Finding]) -> None:
        self._lines = list(tree_lines(dissection, dialect))
        self._marks: dict[TreeNode | None, list[Finding]] = {}
        for finding in findings:
            for node in self._nodes_of(finding):
                self._marks.setdefault(node, []).append(finding)
        self.html = Markup("\n".join(self._line_html(*line) for line in self._lines))

    def first_field(self, finding: Finding) -> str | None:
        """Name the first field that is marked for a finding of this message."""
        key = key_of_finding(finding)
        marked = (node for node, _ in self._lines if key in map(key_of_finding, self._marks.get(node, ())))
        return next((node.name for node in marked if node), None)

    def _line_html(self, node: TreeNode | None, text: str) -> Markup:
        if not (findings := self._marks.get(node)):
            return escape(text)
        return _MARK.format(findings[0]["severity"], " ".join(dict.fromkeys(map(key_of_finding, findings))), text)

    def _nodes_of(self, finding: Finding) -> list[TreeNode]:
        """Find a finding's fields, only those of its satellites if it has any. Failing that, find their IDs."""
        listed = sources_of(finding["code"]).fields
        sats = {*re.findall(rf"\b{_SATELLITE}\b", finding["sat"] or ("" if listed else finding["text"]) or "")}
        wanted = {address for name in listed for address in _addresses().get(name, [name])}
        wanted = wanted or {*_ASN1_NAME.findall(finding["text"] or "")}
        nodes = [node for node, _ in self._lines if node and not wanted.isdisjoint((node.name, *node.addresses))]
        # A sentence may give a field's whole path, of which only the end is meant.
        ancestors = {each for node in nodes for each in node.path[:-1]}
        nodes = [node for node in nodes if node not in ancestors]
        if sats:
            nodes = [node for node in nodes if self._satellite_of(node) in (None, *sats)]
        return nodes or [node for node, sat in self._satellite_ids.items() if sat in sats]

    @cached_property
    def _satellite_ids(self) -> dict[TreeNode, str]:
        return {node: found[1] for node, text in self._lines if node and (found := _OWN_SATELLITE.search(text))}

    @cached_property
    def _owners(self) -> dict[TreeNode | None, str]:
        """The satellite of each field that is a satellite's ID, or has one as a member."""
        return {each: sat for node, sat in self._satellite_ids.items() for each in (node.parent, node)}

    def _satellite_of(self, node: TreeNode) -> str | None:
        return next(filter(None, map(self._owners.get, reversed(node.path))), None)


def key_of_finding(finding: Finding) -> str:
    """Make the one word by which a link finds the marks of its finding in a message."""
    return "_".join(f"{finding['code']} {finding['sat'] or ''}".split())


@cache
def _addresses() -> dict[str, list[str]]:
    """List the addresses from which each `table.column` is read."""
    return {
        f"{table.name}.{column.name}": [wire.address.replace(FIRST, "[]") for wire in column.wire]
        for table in (*TABLES.values(), *WORKING_TABLES)
        for column in table.all_columns
    }

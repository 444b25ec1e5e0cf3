"""A message's field tree as HTML, with the fields marked that show its findings."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache, cached_property

from markupsafe import Markup, escape

from rrlp_pcap.codec.decoder import Dissection
from rrlp_pcap.codec.dialects import Dialect
from rrlp_pcap.codec.rows import FIRST
from rrlp_pcap.report.causes import Finding
from rrlp_pcap.report.field_values import Located
from rrlp_pcap.report.finding_sources import sources_of
from rrlp_pcap.report.tree import field_tree
from rrlp_pcap.tables.catalogue import TABLES, WORKING_TABLES

# The names from the root down to a field, each with the number of earlier siblings that have the same name.
Path = tuple[tuple[str, int], ...]

_LINE = re.compile(r"(?P<before> *\d* +)(?P<name>[^\s:]+)")
_SATELLITE = r"[GRECJS?]\d\d"
_OWN_SATELLITE = re.compile(rf"= ({_SATELLITE})(?: =|$)")
_ASN1_NAME = re.compile(r"\b(?=[\w-]*[a-z])\w[\w-]*[A-Z][\w-]*")  # such as fracChips, which is no ordinary word


class MarkedTree:
    """`findings` has the gravest first."""

    def __init__(self, dissection: Dissection, dialect: Dialect, findings: Sequence[Finding]) -> None:
        self._dissection = dissection
        self._lines = list(field_tree(dissection, dialect=dialect))
        self._marks: dict[int, list[Finding]] = {}
        for finding in findings if dissection.root else ():
            for line in self._lines_of(finding):
                self._marks.setdefault(line, []).append(finding)

    def first_field(self, finding: Finding) -> str | None:
        """The name of the first field that is marked for a finding of this message."""
        key = finding["code"], finding["sat"]
        lines = (line for line, own in self._marks.items() if any((each["code"], each["sat"]) == key for each in own))
        return None if (line := min(lines, default=None)) is None else self._paths[line][-1][0]

    @property
    def html(self) -> Markup:
        lines = list(map(escape, self._lines))
        for line, findings in self._marks.items():
            keys = " ".join(dict.fromkeys(map(key_of_finding, findings)))
            mark = Markup('<mark class="is-{}" data-findings="{}">{}</mark>')
            lines[line] = mark.format(findings[0]["severity"], keys, lines[line])
        return Markup("\n").join(lines)

    def _lines_of(self, finding: Finding) -> list[int]:
        """The finding's fields, of its satellites if it has any. Without such fields, the satellites' own lines."""
        listed = sources_of(finding["code"]).fields
        sats = {*re.findall(rf"\b{_SATELLITE}\b", finding["sat"] or ("" if listed else finding["text"]) or "")}
        wanted = {address for name in listed for address in _addresses().get(name, [name])}
        wanted = wanted or {*_ASN1_NAME.findall(finding["text"] or "")}
        lines = [line for line, path in self._paths.items() if wanted and not wanted.isdisjoint(self._names[path])]
        # A sentence may give a field's whole path, of which only the end is meant.
        parents = {self._paths[line][:end] for line in lines for end in range(len(self._paths[line]))}
        lines = [line for line in lines if self._paths[line] not in parents]
        if sats:
            lines = [line for line in lines if self._satellite_of(self._paths[line]) in (None, *sats)]
        return lines or [line for line, sat in self._satellites.items() if sat in sats]

    @cached_property
    def _names(self) -> dict[Path, set[str]]:
        """Each field's name and addresses."""
        assert self._dissection.root
        return dict(_walk([Located(self._dissection.root, None)], ()))

    @cached_property
    def _paths(self) -> dict[int, Path]:
        """The path of the field on each line, found from the indentation. A line that only explains one has none."""
        paths, seen, above = {}, Counter[tuple[Path, str]](), list[tuple[int, Path]]()
        for line, text in enumerate(self._lines[1:], 1):
            if found := _LINE.match(text):
                above = [each for each in above if each[0] < found.start("name")]
                parent = above[-1][1] if above else ()
                path = (*parent, (found["name"], seen[parent, found["name"]]))
                seen[parent, found["name"]] += 1
                above.append((found.start("name"), path))
                if path in self._names:
                    paths[line] = path
        return paths

    @cached_property
    def _satellites(self) -> dict[int, str]:
        """The lines that name a satellite."""
        return {line: found[1] for line in self._paths if (found := _OWN_SATELLITE.search(self._lines[line]))}

    @cached_property
    def _owners(self) -> dict[Path, str]:
        """A satellite's ID says whose the fields beside it are."""
        ids = {self._paths[line]: sat for line, sat in self._satellites.items()}
        return {path[:-1]: sat for path, sat in ids.items()} | ids

    def _satellite_of(self, path: Path) -> str | None:
        return next(filter(None, (self._owners.get(path[:end]) for end in range(len(path), 0, -1))), None)


def key_of_finding(finding: Finding) -> str:
    """One word by which a link finds the marks of its finding in a message."""
    return "_".join(f"{finding['code']} {finding['sat'] or ''}".split())


def _walk(places: list[Located], parent: Path) -> Iterator[tuple[Path, set[str]]]:
    seen = Counter[str]()
    for place in places:
        name = place.field.name or place.field.node.type_names[0]
        yield (path := (*parent, (name, seen[name]))), {name, *place.addresses}
        seen[name] += 1
        yield from _walk(place.children, path)


@cache
def _addresses() -> dict[str, list[str]]:
    """The addresses from which each `table.column` is read."""
    return {
        f"{table.name}.{column.name}": [wire.address.replace(FIRST, "[]") for wire in column.wire]
        for table in (*TABLES.values(), *WORKING_TABLES)
        for column in table.all_columns
    }

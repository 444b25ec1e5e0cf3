"""A check's result as text."""

import textwrap
from collections.abc import Iterable, Iterator

from rrlp_pcap.report.causes import Cause, Finding
from rrlp_pcap.report.check.result import Result
from rrlp_pcap.report.words import counted, shown

_EXAMPLES = 3


def as_text(result: Result, width: int, everything: bool, several_files: bool) -> Iterator[str]:
    yield f"{shown(result.name)}: {counted(len(result.flows), 'flow')}, {totals(result)}"
    for cause in result.causes:
        yield ""
        yield from _wrapped(_heading(cause), width, "", "    ")
        yield from _wrapped(cause.summary, width, "  ", "  ")
        listed: Iterable[Finding] = cause if everything or len(cause) <= _EXAMPLES + 1 else cause.first(_EXAMPLES)
        for finding in listed:
            yield from _wrapped(f"{place_of(finding, several_files)}: {finding['text']}", width, "  - ", "    ")
        if listed is not cause:
            yield f"  and {len(cause) - _EXAMPLES:,} more; --all lists them"


def totals(result: Result) -> str:
    counts = [counted(count, severity) for severity, count in result.counts.items() if count]
    return (", ".join(counts) or "no findings") + (f" ({result.ignored:,} ignored)" if result.ignored else "")


def place_of(finding: Finding, with_file: bool) -> str:
    return f"flow {finding['flow']}, frame {finding['frame']}" + (f" of {finding['file']}" if with_file else "")


def _heading(cause: Cause) -> str:
    sides = " and ".join(f"the {side}" for side in cause.distinct("side"))
    flows = counted(len(cause.flows), "flow") + (f", by {sides}" if sides else "")
    return f"{cause.severity} {cause.code} in {flows} [{'; '.join(cause.distinct('clause'))}]"


def _wrapped(text: str, width: int, first: str, later: str) -> list[str]:
    return textwrap.wrap(shown(text), width, initial_indent=first, subsequent_indent=later, break_on_hyphens=False)

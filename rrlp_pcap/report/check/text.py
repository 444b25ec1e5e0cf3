"""A check's result as text."""

import textwrap
from collections.abc import Iterator
from itertools import islice

from rrlp_pcap.report.causes import Finding
from rrlp_pcap.report.check.result import EXAMPLES, Result, Tally
from rrlp_pcap.report.verdict import some
from rrlp_pcap.report.words import counted, shown


def as_text(name: str, result: Result, width: int) -> Iterator[str]:
    counts = ", ".join(counted(count, severity) for severity, count in result.counts.items() if count)
    ignored = f" ({result.ignored:,} ignored)" if result.ignored else ""
    total = counted(result.calls, result.unit)
    if result.failed:
        total = f"{some(result.failed, result.calls, result.unit).lower()} failed"
    yield f"{shown(name)}: {total}, {counts or 'no findings'}{ignored}"
    for cause in result.causes:
        yield ""
        yield from _wrapped(_heading(cause, result.unit), width, "", "    ")
        yield from _wrapped(cause.summary, width, "  ", "  ")
        listed = cause.count if result.everything or cause.count <= EXAMPLES else EXAMPLES - 1
        for finding in islice(cause, listed):
            yield from _wrapped(told(finding, result), width, "  - ", "    ")
        if listed < cause.count:
            yield f"  and {cause.count - listed:,} more; --all lists them"


def told(finding: Finding, result: Result) -> str:
    file = f" of {finding['file']}" if len(result.files) > 1 else ""
    call = f"call {finding['call']}, " if result.unit == "call" else ""
    return f"{call}flow {finding['flow']}, frame {finding['frame']}{file}: {finding['text']}"


def _heading(cause: Tally, unit: str) -> str:
    sides = " and ".join(f"the {side}" for side in cause.sides)
    calls = counted(len(cause.calls), unit) + (f", by {sides}" if sides else "")
    return f"{cause.severity} {cause.code} in {calls} [{'; '.join(cause.clauses)}]"


def _wrapped(text: str, width: int, first: str, later: str) -> list[str]:
    return textwrap.wrap(shown(text), width, initial_indent=first, subsequent_indent=later, break_on_hyphens=False)

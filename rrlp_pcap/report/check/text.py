"""A check's result as text."""

from collections.abc import Iterable, Iterator
from itertools import islice

from rrlp_pcap.checks.rule import Severity
from rrlp_pcap.report.causes import Cause, Finding
from rrlp_pcap.report.check.result import EXAMPLES, Result
from rrlp_pcap.report.grid import wrapped
from rrlp_pcap.report.words import counted, shown


def as_text(result: Result, width: int) -> Iterator[str]:
    yield _first_line(result)
    yield from _objections(result, width)
    yield from _causes(result, result.causes, width)


def each_as_text(results: Iterable[Result], width: int) -> Iterator[str]:
    """Give a line for each file, and under it the causes for which it fails. `--all` adds its other causes."""
    count = failed = 0
    for result in results:
        count, failed = count + 1, failed + (not result.passed)
        yield f"{'PASS' if result.passed else 'FAIL'}  {_first_line(result)}"
        settings = result.settings
        causes = [each for each in result.causes if settings.everything or settings.fails_on(each.severity)]
        lines = [*_objections(result, width - 6), *_causes(result, causes, width - 6)]
        yield from (f"      {line}" for line in lines if line)
    yield ""
    yield f"{counted(count, 'file')} checked: {count - failed:,} passed, {failed:,} failed"


def _first_line(result: Result) -> str:
    if not result.files:
        return f"{shown(result.name)}: {result.headline}"
    counts = ", ".join(counted(count, severity) for severity, count in result.counts.items() if count)
    ignored = f" ({result.ignored:,} ignored)" if result.ignored else ""
    return f"{shown(result.name)}: {result.headline}; {counts or 'no findings'}{ignored}"


def _objections(result: Result, width: int) -> Iterator[str]:
    """Say why the check fails, other than for errors, which the first line counts."""
    reasons = list(result.objections.values())
    if result.counts[Severity.WARNING] and result.settings.fails_on(Severity.WARNING):
        reasons.append(f"it has {counted(result.counts[Severity.WARNING], 'warning')}")
    for reason in reasons:
        yield from wrapped(f"The check fails: {reason.removesuffix('.')}.", width, "", "  ")


def _causes(result: Result, causes: list[Cause], width: int) -> Iterator[str]:
    for cause in causes:
        yield ""
        yield from wrapped(_heading(cause, result.unit), width, "", "    ")
        yield from wrapped(cause.summary, width, "  ", "  ")
        listed = len(cause) if result.settings.everything or len(cause) <= EXAMPLES else EXAMPLES - 1
        for finding in islice(result.findings_of(cause), listed):
            yield from wrapped(finding_line(finding, result), width, "  - ", "    ")
        if listed < len(cause):
            yield f"  and {len(cause) - listed:,} more; --all lists them"


def finding_line(finding: Finding, result: Result) -> str:
    file = f" of {finding['file']}" if len(result.files) > 1 else ""
    call = f"call {finding['call']}, " if result.unit == "call" else ""
    return f"{call}flow {finding['flow']}, frame {finding['frame']}{file}: {finding['text']}"


def _heading(cause: Cause, unit: str) -> str:
    sides = " and ".join(f"the {side}" for side in cause.distinct("side"))
    calls = counted(len(cause.calls), unit) + (f", by {sides}" if sides else "")
    return f"{cause.severity} {cause.code} in {calls} [{'; '.join(cause.distinct('clause'))}]"

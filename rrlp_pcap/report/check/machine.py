"""A check's result as JSON and as JUnit XML, a line at a time."""

import json
from collections.abc import Iterable, Iterator
from html import escape

from rrlp_pcap.checks.rules import RULES
from rrlp_pcap.report.causes import Cause
from rrlp_pcap.report.check.result import Result
from rrlp_pcap.report.check.text import finding_line
from rrlp_pcap.report.words import counted, shown

FORMAT_VERSION = 1
_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>'


def as_json(result: Result) -> Iterator[str]:
    head = {"format_version": FORMAT_VERSION, "capture": result.name, "flows": result.flows}
    head |= {"calls": result.calls, "failed": len(result.failed_calls), "passed": result.passed}
    head |= {"verdict": result.headline if result.files else None, "objections": result.objections}
    yield _opened(head | {"counts": result.counts, "ignored": result.ignored}, "causes")
    for cause in result.causes:
        about = {"code": cause.code, "severity": cause.severity, "summary": cause.summary}
        flows = cause.column("flow").unique().sort().to_list()
        yield "  " + _opened(about | {"flows": flows, "calls": cause.calls}, "findings")
        for number, finding in enumerate(result.findings_of(cause), 1):
            yield f"    {json.dumps(finding)}{',' * (number < len(cause))}"
        yield "  ]}" + "," * (cause is not result.causes[-1])
    yield "]}"


def each_as_json(results: Iterable[Result]) -> Iterator[str]:
    """Write one object whose list `captures` has the object of each file."""
    passed = True
    for index, result in enumerate(results):
        yield "," if index else _opened({"format_version": FORMAT_VERSION}, "captures")
        yield from as_json(result)
        passed &= result.passed
    yield f'], "passed": {json.dumps(passed)}}}'


def as_junit(result: Result) -> Iterator[str]:
    yield _DECLARATION
    yield f'<testsuites name="rrlp-pcap check" {_counts(result)}>'
    yield from _suite(result)
    yield "</testsuites>"


def each_as_junit(results: Iterable[Result]) -> Iterator[str]:
    """Write a test suite for each file."""
    for index, result in enumerate(results):
        yield from () if index else (_DECLARATION, '<testsuites name="rrlp-pcap check">')
        yield from _suite(result)
    yield "</testsuites>"


def _suite(result: Result) -> Iterator[str]:
    """Write a test case for each rule and each further condition, so that every run has the same names."""
    name, why_empty = _xml(result.name), "no flow selected" if result.is_selection else "no RRLP found"
    why_skipped = dict.fromkeys(result.settings.ignore, "ignored") if result.flows else dict.fromkeys(RULES, why_empty)
    yield f'  <testsuite name="{name}" {_counts(result)} skipped="{len(why_skipped)}">'
    for code in RULES:
        start = f'    <testcase classname="{name}" name="{code}"'
        if code in why_skipped:
            yield f'{start}><skipped message="{why_skipped[code]}"/></testcase>'
        elif causes := [cause for cause in result.causes if cause.code == code]:
            yield f"{start}>"
            yield from _case_body(causes, result)
            yield "    </testcase>"
        else:
            yield f"{start}/>"
    for condition, why in result.conditions.items():
        start = f'    <testcase classname="{name}" name="{condition}"'
        yield f'{start}><failure type="{condition}" message="{_xml(why)}"/></testcase>' if why else f"{start}/>"
    yield "  </testsuite>"


def _counts(result: Result) -> str:
    failures = len({cause.code for cause in result.causes if result.settings.fails_on(cause.severity)})
    return f'tests="{len(RULES) + len(result.conditions)}" failures="{failures + len(result.objections)}" errors="0"'


def _case_body(causes: list[Cause], result: Result) -> Iterator[str]:
    def lines(cause: Cause) -> Iterator[str]:
        for finding in result.findings_of(cause):
            yield _xml(f"{cause.severity}, {finding_line(finding, result)} [{finding['clause']}]")

    if result.settings.fails_on((gravest := causes[0]).severity):
        message = f"{gravest.summary} In {counted(len(gravest.calls), result.unit)}."
        yield f'      <failure type="{gravest.code}" message="{_xml(message)}">'
        yield from lines(causes.pop(0))
        yield "      </failure>"
    if causes:
        yield "      <system-out>"
        yield from (line for cause in causes for line in lines(cause))
        yield "      </system-out>"


def _opened(members: object, name: str) -> str:
    """Write a JSON object up to the start of a list that is its last member."""
    return f'{json.dumps(members).removesuffix("}")}, "{name}": ['


def _xml(text: str) -> str:
    """Escape text to ASCII, so that it is right in whatever encoding standard output has."""
    return escape(shown(text)).encode("ascii", "xmlcharrefreplace").decode()

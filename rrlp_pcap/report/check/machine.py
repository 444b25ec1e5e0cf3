"""A check's result as JSON and as JUnit XML, a line at a time."""

import json
from collections.abc import Iterable, Iterator
from html import escape

from rrlp_pcap.checks.rules import RULES
from rrlp_pcap.report.check.gate import FAILURE
from rrlp_pcap.report.check.result import Result, Tally
from rrlp_pcap.report.check.text import told
from rrlp_pcap.report.words import counted, shown

FORMAT_VERSION = 1
_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>'


def as_json(result: Result) -> Iterator[str]:
    head = {"format_version": FORMAT_VERSION, "capture": result.name, "flows": result.flows}
    head |= {"calls": result.calls, "failed": result.failed, "passed": result.passed}
    head |= {"verdict": result.headline if result.files else None, "objections": result.objections}
    yield _opened(head | {"counts": result.counts, "ignored": result.ignored}, "causes")
    for cause in (causes := result.causes):
        about = {"code": cause.code, "severity": cause.severity, "summary": cause.summary, "flows": sorted(cause.flows)}
        yield "  " + _opened(about | {"calls": sorted(cause.calls)}, "findings")
        for number, finding in enumerate(cause, 1):
            yield f"    {json.dumps(finding)}{',' * (number < cause.count)}"
        yield "  ]}" + "," * (cause is not causes[-1])
    yield "]}"


def each_as_json(results: Iterable[Result]) -> Iterator[str]:
    """`captures` has the object of each file."""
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
    """A test suite for each file."""
    for index, result in enumerate(results):
        yield from () if index else (_DECLARATION, '<testsuites name="rrlp-pcap check">')
        yield from _suite(result)
    yield "</testsuites>"


def _suite(result: Result) -> Iterator[str]:
    """A test case for each rule and each further condition, so that their names are the same from run to run."""
    name, why_empty = _xml(result.name), "no flow selected" if result.is_selection else "no RRLP found"
    why_skipped = dict.fromkeys(result.ignore, "ignored") if result.flows else dict.fromkeys(RULES, why_empty)
    yield f'  <testsuite name="{name}" {_counts(result)} skipped="{len(why_skipped)}">'
    for code in RULES:
        start = f'    <testcase classname="{name}" name="{code}"'
        if code in why_skipped:
            yield f'{start}><skipped message="{why_skipped[code]}"/></testcase>'
        elif causes := [cause for cause in result.causes if cause.code == code]:
            yield f"{start}>"
            yield from _verdict(causes, result)
            yield "    </testcase>"
        else:
            yield f"{start}/>"
    for condition in _conditions(result):
        start = f'    <testcase classname="{name}" name="{condition}"'
        why = result.objections.get(condition)
        yield f'{start}><failure type="{condition}" message="{_xml(why)}"/></testcase>' if why else f"{start}/>"
    yield "  </testsuite>"


def _conditions(result: Result) -> list[str]:
    asked = {
        "files-read": result.unread,
        "min-flows": result.gate.min_flows,
        "no-failure": result.gate.fails_on(FAILURE),
    }
    return [name for name, is_asked in asked.items() if is_asked]


def _counts(result: Result) -> str:
    failures = len({cause.code for cause in result.causes if result.gate.fails_on(cause.severity)})
    return f'tests="{len(RULES) + len(_conditions(result))}" failures="{failures + len(result.objections)}" errors="0"'


def _verdict(causes: list[Tally], result: Result) -> Iterator[str]:
    def lines(cause: Tally) -> Iterator[str]:
        return (_xml(f"{cause.severity}, {told(finding, result)} [{finding['clause']}]") for finding in cause)

    if result.gate.fails_on((gravest := causes[0]).severity):
        message = f"{gravest.summary} In {counted(len(gravest.calls), result.unit)}."
        yield f'      <failure type="{gravest.code}" message="{_xml(message)}">'
        yield from lines(causes.pop(0))
        yield "      </failure>"
    if causes:
        yield "      <system-out>"
        yield from (line for cause in causes for line in lines(cause))
        yield "      </system-out>"


def _opened(members: object, name: str) -> str:
    """An object, up to the start of a list that is its last member."""
    return f'{json.dumps(members).removesuffix("}")}, "{name}": ['


def _xml(text: str) -> str:
    """In ASCII, so that it is right in whatever encoding standard output has."""
    return escape(shown(text)).encode("ascii", "xmlcharrefreplace").decode()

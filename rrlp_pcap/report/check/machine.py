"""A check's result as JSON and as JUnit XML, a line at a time."""

import json
from collections.abc import Iterator
from html import escape

from rrlp_pcap.checks.rule import Severity
from rrlp_pcap.checks.rules import RULES
from rrlp_pcap.report.check.result import Result, Tally
from rrlp_pcap.report.check.text import told
from rrlp_pcap.report.words import counted, shown

FORMAT_VERSION = 1


def as_json(name: str, result: Result) -> Iterator[str]:
    head = {"format_version": FORMAT_VERSION, "capture": name, "flows": result.flows}
    head |= {"calls": result.calls, "failed": result.failed}
    yield _opened(head | {"passed": result.passed, "counts": result.counts, "ignored": result.ignored}, "causes")
    for cause in (causes := result.causes):
        about = {"code": cause.code, "severity": cause.severity, "summary": cause.summary, "flows": sorted(cause.flows)}
        yield "  " + _opened(about | {"calls": sorted(cause.calls)}, "findings")
        for number, finding in enumerate(cause, 1):
            yield f"    {json.dumps(finding)}{',' * (number < cause.count)}"
        yield "  ]}" + "," * (cause is not causes[-1])
    yield "]}"


def as_junit(name: str, result: Result) -> Iterator[str]:
    """A test case for each rule, so that their names are the same from run to run. One that has an error fails."""
    failures = sum(cause.severity == Severity.ERROR for cause in result.causes)
    why_skipped = dict.fromkeys(result.ignore, "ignored") if result.flows else dict.fromkeys(RULES, "no RRLP found")
    counts = f'tests="{len(RULES)}" failures="{failures}" errors="0"'
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield f'<testsuites name="rrlp-pcap check" {counts}>'
    yield f'  <testsuite name="{_xml(name)}" {counts} skipped="{len(why_skipped)}">'
    for code in RULES:
        start = f'    <testcase classname="{_xml(name)}" name="{code}"'
        if code in why_skipped:
            yield f'{start}><skipped message="{why_skipped[code]}"/></testcase>'
        elif causes := [cause for cause in result.causes if cause.code == code]:
            yield f"{start}>"
            yield from _verdict(causes, result)
            yield "    </testcase>"
        else:
            yield f"{start}/>"
    yield from ("  </testsuite>", "</testsuites>")


def _verdict(causes: list[Tally], result: Result) -> Iterator[str]:
    def lines(cause: Tally) -> Iterator[str]:
        return (_xml(f"{cause.severity}, {told(finding, result)} [{finding['clause']}]") for finding in cause)

    if (gravest := causes[0]).severity == Severity.ERROR:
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

"""A check's result as JSON and as JUnit XML, a line at a time."""

import json
from collections.abc import Iterable, Iterator
from html import escape
from itertools import groupby
from operator import itemgetter

import numpy as np

from rrlp_pcap.checks.rule import Severity
from rrlp_pcap.report.causes import Finding, findings_at
from rrlp_pcap.report.check.result import Result
from rrlp_pcap.report.check.text import place_of
from rrlp_pcap.report.words import shown
from rrlp_pcap.tables.arrow import to_numpy

FORMAT_VERSION = 1


def as_json(result: Result) -> Iterator[str]:
    head = {"format_version": FORMAT_VERSION, "capture": result.name, "flows": len(result.flows)}
    head |= {"passed": result.passed, "counts": result.counts, "ignored": result.ignored}
    yield _opened(head, "causes")
    for cause in result.causes:
        about = {"code": cause.code, "severity": cause.severity, "summary": cause.summary, "flows": cause.flows}
        yield "  " + _opened(about, "findings")
        for number, finding in enumerate(cause, 1):
            yield f"    {json.dumps(finding)}{',' * (number < len(cause))}"
        yield "  ]}" + "," * (cause is not result.causes[-1])
    yield "]}"


def as_junit(result: Result, several_files: bool) -> Iterator[str]:
    """A test case for each flow, which fails if it has an error."""
    failed = {flow for cause in result.causes if cause.severity == Severity.ERROR for flow in cause.flows}
    name, counts = _xml(result.name), f'tests="{len(result.flows) or 1}" failures="{len(failed)}" errors="0"'
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield f'<testsuites name="rrlp-pcap check" {counts}>'
    yield f'  <testsuite name="{name}" {counts} skipped="{int(not result.flows)}">'
    if not result.flows:
        yield f'    <testcase classname="{name}" name="capture"><skipped message="no RRLP found"/></testcase>'
    groups = groupby(_by_flow(result), itemgetter("flow"))
    next_flow, findings = next(groups, (None, iter(())))
    for flow in result.flows:
        start = f'    <testcase classname="{name}" name="flow {flow}"'
        if flow != next_flow:
            yield f"{start}/>"
            continue
        yield from (f"{start}>", *_verdict(list(findings), several_files), "    </testcase>")
        next_flow, findings = next(groups, (None, iter(())))
    yield from ("  </testsuite>", "</testsuites>")


def _by_flow(result: Result) -> Iterable[Finding]:
    if not result.causes:
        return ()
    table, rows = result.causes[0].table, np.sort(np.concatenate([cause.rows for cause in result.causes]))
    return findings_at(table, rows[np.argsort(to_numpy(table["flow"])[rows], kind="stable")])


def _verdict(findings: list[Finding], several_files: bool) -> Iterator[str]:
    def lines(chosen: list[Finding]) -> str:
        told = "{severity} {code}, {place}: {text} [{clause}]"
        return "\n".join(_xml(told.format(**each, place=place_of(each, several_files))) for each in chosen)

    if errors := [each for each in findings if each["severity"] == Severity.ERROR]:
        codes = ",".join(dict.fromkeys(each["code"] for each in errors))
        yield f'      <failure type="{codes}" message="{_xml(errors[0]["text"])}">{lines(errors)}</failure>'
    if others := [each for each in findings if each["severity"] != Severity.ERROR]:
        yield f"      <system-out>{lines(others)}</system-out>"


def _opened(members: object, name: str) -> str:
    """An object, up to the start of a list that is its last member."""
    return f'{json.dumps(members).removesuffix("}")}, "{name}": ['


def _xml(text: str) -> str:
    """In ASCII, so that it is right in whatever encoding standard output has."""
    return escape(shown(text)).encode("ascii", "xmlcharrefreplace").decode()

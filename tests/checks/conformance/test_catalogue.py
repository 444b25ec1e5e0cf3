"""What holds for every rule."""

import re
from inspect import cleandoc
from random import Random

from hypothesis import given, settings
from hypothesis import strategies as st

import rrlp_pcap
from rrlp_pcap.checks import rules
from tests.checks.conformance import (
    test_assistance,
    test_dialects,
    test_encoding,
    test_exchange,
    test_lawful,
    test_method,
    test_requirements,
    test_segments,
    test_sessions,
    test_transit,
)
from tests.checks.conformance.cases import RULES, delivery, dgps, ephemerides, findings_of, validity
from tests.support import draft, pycrate_oracle, umts
from tests.support.captures import ROOT, read_pdus
from tests.support.pdus import protocol_error
from tools.simulation import umts_messages


def test_every_rule_has_a_case_that_fires_and_a_near_miss():
    modules = (test_assistance, test_encoding, test_exchange, test_method, test_segments, test_sessions, test_transit)
    modules += (test_dialects, test_lawful, test_requirements)
    assert {case.code for module in modules for case in module.CASES} == set(RULES)


def test_every_rule_has_a_sentence_for_its_heading_and_a_clause():
    for rule in RULES.values():
        assert re.fullmatch(r"[A-Z].*\.", rule.summary), rule.code
        assert ". " not in rule.summary, rule.code
        assert re.search(r"(TS 44.031|OMA-TS-ULP 2.0|RFC 8446), ", rule.clause)


def test_a_rules_entry_says_what_was_seen_why_it_matters_and_what_to_do():
    for rule in rules.RULES.values():
        summary, _, advice = cleandoc(rule.check.__doc__).split("\n\n")
        assert summary == rule.summary, rule.code
        assert advice.startswith("What to do: "), rule.code


def test_a_rule_follows_only_from_rules_that_exist():
    assert {code for rule in RULES.values() for code in rule.follows} <= set(rules.RULES)


def test_a_location_error_is_a_note_where_faulty_assistance_explains_it():
    findings = rrlp_pcap.read(ROOT / "captures" / "failed.pcap").findings
    # In flow 3 only the capture's clock shows the fault, which proves nothing.
    assert set(findings.query("code == 'location-error' and flow != 3").severity) == {"note"}


def random_pdu(random):
    octets = pycrate_oracle.encoded(pycrate_oracle.random_value(random) | {"referenceNumber": random.randrange(3)})
    return octets[: random.randrange(len(octets))] if random.random() < 0.1 else octets


def assert_sentences(capture):
    for text in (each.text for each in findings_of(capture)):
        assert text.endswith(".")
        assert not re.search(r"\b(None|nan|np\.)", text), text


@settings(max_examples=3, deadline=None, derandomize=True)
@given(st.integers(0, 2**32))
def test_any_messages_give_whole_sentences(seed):
    random = Random(seed)
    assert_sentences(read_pdus(*(random_pdu(random) for _ in range(25))))
    assert_sentences(draft.read(*(draft.random_value(random) for _ in range(10))))


@settings(max_examples=3, deadline=None, derandomize=True)
@given(st.integers(0, 2**32))
def test_any_pcap_messages_give_whole_sentences(seed):
    random = Random(seed)
    types = [each for each in umts.PCAP_MESSAGES if each._name.startswith(tuple(umts_messages.PROCEDURES))]
    messages = []
    for type_ in random.choices(types, k=10):
        value = umts.random_value(random, type_)
        elements, extensions = (
            [(each["id"], *each[holder]) for each in value.get(name, ())]
            for name, holder in (("protocolIEs", "value"), ("protocolExtensions", "extensionValue"))
        )
        messages.append(("pcap", umts_messages.pcap(type_._name, elements, extensions)))
    assert_sentences(umts.read_umts(*messages))


@settings(max_examples=3, deadline=None, derandomize=True)
@given(st.integers(0, 2**32))
def test_a_flows_findings_do_not_depend_on_other_flows(seed):
    random = Random(seed)
    ours, theirs = ([random_pdu(random) for _ in range(12)] for _ in range(2))
    seconds = [*range(12), *range(1000, 1012)]
    beside, alone = (
        [each for each in findings_of(read_pdus(*ours, *others, seconds=seconds)) if each.flow == 0]
        for others in (theirs, [b"\x26"] * 12)
    )
    assert beside
    assert list(map(str, beside)) == list(map(str, alone))


@settings(max_examples=3, deadline=None, derandomize=True)
@given(st.integers(0, 2**32))
def test_a_segment_that_is_refused_and_sent_again_adds_only_the_protocol_error(seed):
    random = Random(seed)
    headers = [
        ephemerides(random.randrange(3)) | dgps(random.randrange(3), iode=random.randrange(2), deltaRangeRateCor3=n % 2)
        for n in range(3)
    ]
    once, place = delivery(*headers, additions=validity(random.randrange(3))), 2 * random.randrange(3)
    twice = [*once[: place + 1], protocol_error(place // 2 + 1), *once[place:]]
    plain, resent = (sorted(each.code for each in findings_of(read_pdus(*octets))) for octets in (once, twice))
    assert resent == sorted([*plain, "protocol-error"])

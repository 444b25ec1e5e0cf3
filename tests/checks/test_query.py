"""A query gives the rows that Polars would, and runs no step after an empty result."""

import gc
import weakref

import polars as pl
import pytest

import rrlp_pcap
from rrlp_pcap.checks import diagnosis
from rrlp_pcap.checks.query import Query, shared, wrapped
from tests.support.attempts import NAV
from tests.support.captures import LB

SENT = pl.DataFrame({"flow": [2, 1, 2, 1, None], "sat": ["G01", "G02", "G03", "G02", "G01"], "n": range(5)})
BAD = pl.DataFrame({"flow": [1, None, 1], "sat": ["G02", "G01", "G03"]})


def never_run():
    return Query(lambda: pytest.fail("the query was run"))


def no_rows():
    return Query.of(SENT).filter(sat="G32")


@pytest.mark.parametrize(
    ("steps", "expected"),
    [
        (lambda sent, bad: sent.filter(pl.col("n") > 0, flow=2), [2]),
        (lambda sent, bad: sent.filter(pl.col("flow") < 9), [0, 1, 2, 3]),
        (lambda sent, bad: sent.filter(pl.lit(True), pl.col("n") < 2), [0, 1]),
        (lambda sent, bad: sent.filter(pl.lit(True)), [0, 1, 2, 3, 4]),
        (lambda sent, bad: sent.drop_nulls(), [0, 1, 2, 3]),
        (lambda sent, bad: sent.drop_nulls("sat"), [0, 1, 2, 3, 4]),
        (lambda sent, bad: sent.first_per("flow"), [0, 1, 4]),
        (lambda sent, bad: sent.last_per("sat"), [2, 3, 4]),
        (lambda sent, bad: sent.duplicated("flow", "sat"), [1, 3]),
        (lambda sent, bad: sent.matching(bad, "flow"), [1, 3, 4]),
        (lambda sent, bad: sent.without(bad, "flow", "sat"), [0, 2]),
        (lambda sent, bad: sent.without(no_rows(), "flow"), [0, 1, 2, 3, 4]),
        (lambda sent, bad: sent.with_matches("flow", "sat", is_bad=bad).filter("is_bad"), [1, 3, 4]),
        (lambda sent, bad: sent.with_matches("sat", is_bad=no_rows()).filter(is_bad=False), [0, 1, 2, 3, 4]),
        (lambda sent, bad: sent.join(bad, "flow"), [1, 1, 3, 3]),
        (lambda sent, bad: Query.concat([sent.filter(flow=1), no_rows(), sent.filter(flow=2)]), [1, 3, 0, 2]),
    ],
)
def test_the_steps_choose_their_rows_in_order(steps, expected):
    assert [row.n for row in steps(Query.of(SENT), Query.of(BAD))] == expected


def test_nothing_is_run_after_an_empty_result():
    empty = no_rows().pipe(pytest.fail)
    assert not list(empty.join(never_run(), "flow").left_join(never_run(), "flow").without(never_run(), "flow"))
    assert not never_run().given(empty)
    assert Query.concat([empty, empty]).values("n") == []


def test_a_skipped_query_still_has_its_columns_for_a_left_join():
    counts = no_rows().grouped("flow", count=pl.len())
    assert not counts
    assert Query.of(BAD).left_join(counts, "flow").values("count") == [None] * 3


def test_a_shared_result_is_made_once_for_each_source():
    class Source:
        pass

    make, one, other = shared(lambda source: object()), Source(), Source()
    assert make(one) is make(one)
    assert make(one) is not make(other)


def test_wrapping():
    assert pl.select(wrapped(pl.lit(pl.Series([350, -350, 179])), 360)).to_series().to_list() == [-10, 10, 179]


@pytest.mark.parametrize("sample", ["failed", "lab", "ganss", "eotd", "umts"])
def test_the_rules_find_the_same_when_no_step_is_skipped(sample, monkeypatch):
    """This also runs every step of every rule, so a wrong column name cannot hide behind an empty table."""
    path = LB.with_stem(sample)
    skipping = rrlp_pcap.read(path, nav=NAV).arrow("findings")
    monkeypatch.setattr(Query, "__bool__", lambda query: len(query.frame) > 0)
    assert rrlp_pcap.read(path, nav=NAV).arrow("findings").equals(skipping)


@pytest.mark.parametrize("name", ["Facts", "EvidenceFrames"])
def test_the_queries_are_freed_without_the_garbage_collector(name, monkeypatch):
    """The commands seldom collect, and the queries of a partition hold large frames."""
    made, make = [], getattr(diagnosis, name)

    def watched(source):
        made.append(weakref.ref(queries := make(source)))
        return queries

    monkeypatch.setattr(diagnosis, name, watched)
    gc.disable()
    try:
        rrlp_pcap.read(LB.with_stem("failed")).arrow("findings")
        assert [each() for each in made] == [None]
    finally:
        gc.enable()

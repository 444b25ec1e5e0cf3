"""Calls as they end, on the capture's own clock."""

import pytest

from rrlp_pcap.pipeline.live import endings
from tests.support import pdus
from tests.support.captures import LB, ROOT, START, exported
from tests.support.live import Player, verdicts
from tests.support.samples import read_sample
from tests.support.streaming import header_and_records

REQUEST, POSITION = pdus.request(), pdus.position()


@pytest.mark.parametrize("name", ["lab", "supl", "gb", "handset_log"])
def test_each_call_has_the_verdict_of_the_whole_capture(name):
    sample = ROOT / "captures" / f"{name}.pcap"
    player = Player(step_s=3).play(sample.read_bytes()).wait(3)
    assert player.last_words() == verdicts(read_sample(sample))
    assert player.watcher.finish() is None


def test_a_released_call_comes_once_and_within_two_seconds():
    shown = [each for each in Player().play(LB.read_bytes()).shown if each["outcome"] != "unanswered"]
    assert [each["call"] for each in shown] == [1, 5, 2, 4, 3]
    assert all(1 <= each["late_s"] <= 2 for each in shown)


def test_a_fix_without_a_release_ends_its_call_and_a_further_attempt_continues_it():
    player = Player().play(exported([REQUEST, POSITION], [0, 2])).wait(1)
    assert [(each["call"], each["outcome"], each["messages"]) for each in player.shown] == [(1, "position", 2)]
    player.play(exported([REQUEST, POSITION], [8, 9])).wait(1)
    assert [(each["call"], each["messages"]) for each in player.shown] == [(1, 2), (1, 4)]


def test_a_request_is_unanswered_only_when_its_time_is_up():
    player = Player(step_s=4).play(exported([REQUEST]))
    assert not player.shown
    assert not player.wait(80, is_silence_real=False).shown  # the writer holds back frames
    assert [each["outcome"] for each in player.wait(4).shown] == ["unanswered"]


def test_what_is_in_progress_at_the_end_is_incomplete():
    assert [each["outcome"] for each in Player().play(exported([REQUEST])).finish().shown] == ["incomplete"]


def test_nothing_is_held_of_calls_that_are_over():
    player = Player(step_s=100)
    for hour in range(3):
        player.play(exported([REQUEST, POSITION], start=START + 3600 * hour)).wait(100)
        assert not player.watcher._backlog.activity
        assert not len(player.watcher._backlog._pdus[0]["ordinal"])
    assert [each["call"] for each in player.shown] == [1, 2, 3]


def test_a_connection_that_never_pauses_is_cut_into_calls(monkeypatch):
    monkeypatch.setattr(endings, "MOST_RECORDS", 5)
    player = Player(step_s=1).play(exported([REQUEST, POSITION] * 6, [each / 2 for each in range(12)])).finish()
    assert [each["messages"] for each in player.shown] == [7, 5]


def test_small_batches_of_one_file_take_no_memory_each():
    player = Player(step_s=10).play(LB.read_bytes())
    assert player.inputs[0].frames == len(header_and_records(LB)[1])
    assert len(player.watcher._collector._origins._runs) == 1

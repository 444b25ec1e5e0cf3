"""Chooses pairs among candidates, only where the evidence leaves one choice."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

Score = tuple[int, ...]


def certain_pairs(candidates: Mapping[int, Mapping[int, Score]]) -> Iterator[tuple[int, int]]:
    """Yield pairs of a seeker and one of its candidates, using each once. `candidates` has the scores by seeker.

    A seeker takes its best candidate if no other candidate is as good, and no other seeker has a claim to it.
    That candidate is then no longer open to the other seekers, which may leave them with one choice too.
    """
    remaining = {seeker: dict(own) for seeker, own in candidates.items() if own}
    seekers_of = defaultdict(list)
    for seeker, own in remaining.items():
        for candidate in own:
            seekers_of[candidate].append(seeker)
    waiting = list(remaining)
    while waiting:
        touched: dict[int, None] = {}
        for seeker in waiting:
            if (choice := _sole_best(remaining.get(seeker, {}))) is None:
                continue
            rivals = [each for each in seekers_of[choice] if each != seeker and each in remaining]
            score = remaining[seeker][choice]
            if any(_has_claim(remaining[each], choice, score) for each in rivals):
                continue
            del remaining[seeker]
            for each in rivals:
                del remaining[each][choice]
                touched[each] = None
            yield seeker, choice
        waiting = list(touched)


def _sole_best(scores: Mapping[int, Score]) -> int | None:
    top = max(scores.values(), default=None)
    best = [each for each, score in scores.items() if score == top]
    return best[0] if len(best) == 1 else None


def _has_claim(scores: Mapping[int, Score], candidate: int, to_beat: Score) -> bool:
    """Whether the candidate is among a rival's best and beats this score, or is its only best and equals it."""
    if scores[candidate] > to_beat:
        return scores[candidate] == max(scores.values())
    return scores[candidate] == to_beat and _sole_best(scores) == candidate

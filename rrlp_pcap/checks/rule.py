"""The types and the decorator with which the built-in rules are written."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import StrEnum
from inspect import cleandoc
from typing import Generic, NamedTuple, TypeVar

Evidence = TypeVar("Evidence")
ADVICE = "What to do:"  # begins the last paragraph of a rule's docstring


class Severity(StrEnum):
    """From the gravest down."""

    ERROR = "error"  # a "shall" is broken, or the data makes the fix wrong
    WARNING = "warning"
    NOTE = "note"


class Side(StrEnum):
    NETWORK = "network"
    HANDSET = "handset"
    SENDER = "sender"  # whichever sent the message; `findings` has that one's name
    UNKNOWN = "unknown"  # missing in `findings`


class Found(NamedTuple):
    """What a rule found at a message. It may overrule the rule's severity, side and clause.

    Where there is no such message, it names a row of the table `events` instead.
    """

    message: int | None
    text: str
    sat: str | None = None
    severity: Severity | None = None
    side: Side | None = None
    clause: str | None = None
    event: int | None = None


@dataclass(frozen=True)
class Rule(Generic[Evidence]):
    """A check with its code and usual severity, side and clause.

    If the call has an error with one of the codes in `follows`, this rule's finding is only a symptom, and is a note.
    """

    code: str
    severity: Severity
    side: Side
    clause: str
    check: Callable[[Evidence], Iterable[Found]]
    follows: tuple[str, ...] = ()

    @property
    def paragraphs(self) -> list[str]:
        """The paragraphs of the check's docstring, each on one line."""
        return [" ".join(each.split()) for each in re.split(r"\n\s*\n", cleandoc(self.check.__doc__ or "")) if each]

    @property
    def summary(self) -> str:
        """What it finds, in one sentence: the docstring's first paragraph."""
        return "".join(self.paragraphs[:1])

    @property
    def details(self) -> list[str]:
        """The paragraphs between the summary and the advice."""
        return [each for each in self.paragraphs[1:] if not each.startswith(ADVICE)]

    @property
    def advice(self) -> str:
        """What to do about a finding; empty if the docstring does not say."""
        return " ".join(each.removeprefix(ADVICE).strip() for each in self.paragraphs[1:] if each.startswith(ADVICE))

    @property
    def meaning(self) -> str:
        """The whole docstring on one line."""
        return " ".join(self.paragraphs)


def rule(
    severity: Severity, side: Side, clause: str, follows: tuple[str, ...] = ()
) -> Callable[[Callable[[Evidence], Iterable[Found]]], Rule[Evidence]]:
    """Make a function a rule, whose code is its name with hyphens."""
    return lambda check: Rule(check.__name__.replace("_", "-"), severity, side, clause, check, follows)

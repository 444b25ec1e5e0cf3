"""The types and the decorator with which the built-in rules are written."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from inspect import cleandoc
from types import ModuleType
from typing import Any, Generic, NamedTuple, TypeVar

Evidence = TypeVar("Evidence")
ADVICE = "What to do:"  # begins the last paragraph of a rule's docstring


class Severity(StrEnum):
    """The severities, from the gravest down."""

    ERROR = "error"  # a "shall" is broken, or the data makes the fix wrong
    WARNING = "warning"
    NOTE = "note"


class Side(StrEnum):
    NETWORK = "network"
    HANDSET = "handset"
    SENDER = "sender"  # whichever sent the message; `findings` names that side
    UNKNOWN = "unknown"  # missing in `findings`


class Found(NamedTuple):
    """A finding at a message. It may override the rule's severity, side and clause.

    A finding that has no message names a row of the table `events` instead.
    """

    message: int | None
    text: str
    sats: Sequence[str] = ()  # the column `sat` is filled only if there is a single one
    severity: Severity | None = None
    side: Side | None = None
    clause: str | None = None  # of TS 44.031, unless it names another document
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
        """The docstring's first paragraph, which says in one sentence what the rule finds."""
        return "".join(self.paragraphs[:1])

    @property
    def details(self) -> list[str]:
        """The paragraphs between the summary and the advice."""
        return [each for each in self.paragraphs[1:] if not each.startswith(ADVICE)]

    @property
    def advice(self) -> str:
        """The advice on a finding; empty if the docstring gives none."""
        return " ".join(each.removeprefix(ADVICE).strip() for each in self.paragraphs[1:] if each.startswith(ADVICE))


def rule(
    severity: Severity, side: Side, clause: str, follows: tuple[str, ...] = ()
) -> Callable[[Callable[[Evidence], Iterable[Found]]], Rule[Evidence]]:
    """Make a function a rule, whose code is its name with hyphens."""
    return lambda check: Rule(check.__name__.replace("_", "-"), severity, side, clause, check, follows)


def rules_in(*modules: ModuleType) -> tuple[Rule[Any], ...]:
    """List the rules that these modules define, in the order of their definitions."""
    return tuple(each for module in modules for each in vars(module).values() if isinstance(each, Rule))

"""The terms in which a rule is written."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import StrEnum
from inspect import cleandoc
from typing import Generic, NamedTuple, TypeVar

Evidence = TypeVar("Evidence")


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
    """In a flow that has an error with one of the codes in `follows`, what it finds is a symptom, and only a note."""

    code: str
    severity: Severity
    side: Side
    clause: str
    check: Callable[[Evidence], Iterable[Found]]
    follows: tuple[str, ...] = ()

    @property
    def meaning(self) -> str:
        """The check's docstring, which is the rule's entry in the manual."""
        return " ".join(cleandoc(self.check.__doc__ or "").split())

    @property
    def summary(self) -> str:
        """Its first line."""
        return (self.check.__doc__ or "").partition("\n")[0]


def rule(
    severity: Severity, side: Side, clause: str, follows: tuple[str, ...] = ()
) -> Callable[[Callable[[Evidence], Iterable[Found]]], Rule[Evidence]]:
    """Make a function a rule, whose code is its name with hyphens."""
    return lambda check: Rule(check.__name__.replace("_", "-"), severity, side, clause, check, follows)

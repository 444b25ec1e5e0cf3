"""Rules that a user writes with pandas. Once defined, they run wherever the built-in rules do."""

import os
import sys
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any, Literal, TypeVar

from rrlp_pcap.checks.rule import Rule, Severity, Side
from rrlp_pcap.checks.rules import RULES
from rrlp_pcap.inputs.errors import CaptureError

_Function = TypeVar("_Function", bound=Callable[[Any], Any])
_MODULE_PREFIX = "rrlp_pcap_rules_"
_sources: dict[str, tuple[str, bytes]] = {}  # the path and text of each file of rules, by its module's name


@dataclass(frozen=True)
class OwnRule(Rule[Any]):
    """A rule whose `check` takes a capture and gives a table, which `own_findings.py` turns into findings."""

    @property
    def summary(self) -> str:
        return super().summary or f"The rule {self.code} has found something."

    def fault(self, problem: str | Exception) -> CaptureError:
        """Make an error that names the rule's file, and the line that raised or else the one that defines the rule."""
        code = getattr(self.check, "__code__", None)
        path, line = (code.co_filename, code.co_firstlineno) if code else ("<rule>", 0)
        if isinstance(problem, Exception):
            line, problem = _line_of(problem, path) or line, _described(problem)
        return CaptureError(f"{path}: line {line}: rule {self.code}: {problem}")

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle a rule from a file with that file's text, since another process cannot import it."""
        if source := _sources.get(self.check.__module__):
            return _from_source, (self.code, *source)
        return OwnRule, (self.code, self.severity, self.side, self.clause, self.check)


def rule(
    *,
    severity: Literal["error", "warning", "note"] = "warning",
    side: Literal["network", "handset", "sender", "unknown"] = "unknown",
    clause: str = "Own rule",
) -> Callable[[_Function], _Function]:
    """Make a function a rule that every capture is checked by from now on. Its name, with hyphens, is the code.

        @rrlp_pcap.rule(severity="warning", side="handset", clause="Lab plan 7")
        def weak_signal(capture):
            '''A satellite is below 30 dB-Hz.'''
            weak = capture.measurements.query("cn0_dbhz < 30")
            return weak.assign(text=weak.sat + " is weak.")

    The function gets the tables of some whole calls, and may be called several times for a large capture. It returns
    a pandas or Polars table with a row for each finding, or None. A row has `text`, perhaps `sat`, and says where the
    finding is by `message`. It may have `procedure`, `flow` or `call` instead, which stand for their last message.
    The side `sender` is whoever sent that message. A later rule with the same name replaces this one.
    """
    for name, value, choices in (("severity", severity, Severity), ("side", side, Side)):
        if value not in list(choices):
            raise ValueError(f"a rule's {name} is one of {', '.join(choices)}, not {value!r}")

    def register(check: _Function) -> _Function:
        code = check.__name__.strip("_").replace("_", "-")
        if not (code.isascii() and code.replace("-", "").isalnum()):
            raise ValueError(f"a rule's name has only the letters a to z, digits and underscores, not {code!r}")
        if code in RULES and not isinstance(RULES[code], OwnRule):
            raise ValueError(f"there is a built-in rule {code}; give yours another name")
        RULES[code] = OwnRule(code, Severity(severity), Side(side), str(clause), check)
        return check

    return register


def load_rules(path: str | os.PathLike[str]) -> list[str]:
    """Run a Python file that defines rules with `@rrlp_pcap.rule`, and return their codes.

    Raises CaptureError, which names the file and line, if the file cannot be run or defines no rule.
    """
    try:
        text = Path(path).expanduser().read_bytes()
    except OSError as error:
        raise CaptureError(f"{os.fspath(path)}: {error.strerror}") from None
    before = dict(RULES)
    _run(os.fspath(path), text)
    if not (codes := [code for code, each in RULES.items() if each is not before.get(code)]):
        raise CaptureError(f"{os.fspath(path)}: it defines no rule; put @rrlp_pcap.rule(...) above each function")
    return codes


def clear_rules() -> None:
    """Remove all the rules that were added with `rule` or `load_rules`."""
    for each in own_rules():
        del RULES[each.code]


def own_rules() -> tuple[OwnRule, ...]:
    return tuple(each for each in list(RULES.values()) if isinstance(each, OwnRule))


def _run(path: str, text: bytes) -> None:
    module = ModuleType(f"{_MODULE_PREFIX}{len(_sources)}")
    module.__file__, sys.modules[module.__name__], _sources[module.__name__] = path, module, (path, text)
    try:
        exec(compile(text, path, "exec", dont_inherit=True), vars(module))
    except Exception as error:
        line = error.lineno if isinstance(error, SyntaxError) and error.filename == path else _line_of(error, path)
        raise CaptureError(f"{path}: {f'line {line}: ' if line else ''}{_described(error)}") from error


def _from_source(code: str, path: str, text: bytes) -> Rule[Any]:
    if code not in RULES or _sources.get(RULES[code].check.__module__) != (path, text):
        _run(path, text)
    return RULES[code]


def _line_of(error: Exception, path: str) -> int | None:
    lines = [line for frame, line in traceback.walk_tb(error.__traceback__) if frame.f_code.co_filename == path]
    return lines[-1] if lines else None


def _described(error: Exception) -> str:
    text = error.msg if isinstance(error, SyntaxError) else str(error).partition("\n")[0]
    return f"{type(error).__name__}: {text}".removesuffix(": ")

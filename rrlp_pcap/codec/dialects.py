"""The forms of RRLP that differ on the wire. One is always chosen, and never guessed."""

from enum import StrEnum


class Dialect(StrEnum):
    STANDARD = "standard"
    REL7_DRAFT = "rel7-draft"

    @property
    def module(self) -> str:
        return "rrlp" if self is Dialect.STANDARD else self.value


DRAFT_HINT = f"it decodes as the dialect {Dialect.REL7_DRAFT}"


def dialect_named(name: str) -> Dialect:
    if name not in list(Dialect):
        raise ValueError(f"the dialect is {' or '.join(repr(each.value) for each in Dialect)}, not {name!r}")
    return Dialect(name)

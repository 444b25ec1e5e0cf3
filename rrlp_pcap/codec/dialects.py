"""The forms of RRLP that differ on the wire. The user chooses one; it is never guessed."""

from enum import StrEnum

# An error's text has these words before the name of a dialect in which the PDU does decode.
DIALECT_HINT = "it decodes as the dialect"


class Dialect(StrEnum):
    """The dialects, with the commonest first."""

    STANDARD = "standard"  # TS 44.031 from Release 12
    REL10 = "rel10"  # as published before Release 12 changed Galileo's clock, almanac and ionosphere
    REL7_DRAFT = "rel7-draft"

    @property
    def module(self) -> str:
        return "rrlp" if self is Dialect.STANDARD else self.value

    @property
    def others(self) -> tuple["Dialect", ...]:
        return tuple(each for each in Dialect if each is not self)

    @property
    def hint(self) -> str:
        return f"{DIALECT_HINT} {self}"


def dialect_named(name: str) -> Dialect:
    if name not in list(Dialect):
        *first, last = (repr(each.value) for each in Dialect)
        raise ValueError(f"the dialect is {', '.join(first)} or {last}, not {name!r}")
    return Dialect(name)

"""PDUs that were read in the wrong dialect."""

from collections.abc import Iterator

import polars as pl

from rrlp_pcap.checks.conformance.facts import Facts
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.codec.plausibility import misreadings


@rule(Severity.WARNING, Side.UNKNOWN, "TS 44.031, 5.1")
def other_dialect(facts: Facts) -> Iterator[Found]:
    """A PDU is implausible or does not decode in the dialect chosen, and is sound in another.

    Release 12 changed how Galileo's clock, almanac and ionosphere are encoded, and nothing in a PDU says which form it
    has. The values that were read may be wrong, so the message's other findings blame nobody.

    What to do: Read the capture again with the dialect that the finding names.
    """
    dialect = facts.tables.dialect
    for message, fault in facts.decoded.errors.items():
        for other in dialect.others:
            if other.hint in fault.cause:
                text = f"The {facts.name(message)} does not decode in the dialect {dialect}, and does in {other}."
                yield Found(message, f"{text} Read the capture with --dialect {other}.")
    pdus = facts.pdus.octets.tolist()
    for message, found in misreadings(pdus, facts.decoded, dialect).items():
        yield Found(message, f"In the {facts.name(message)}, {found}. Read the capture with --dialect {found.other}.")


def without_blame(findings: pl.DataFrame) -> pl.DataFrame:
    """Take the side and the severity `error` from the other findings of a message that has `other-dialect`.

    Those findings rest on values that may have been misread.
    """
    if not (findings["code"] == other_dialect.code).any():
        return findings
    is_own = pl.col("code") == other_dialect.code
    is_doubtful = is_own.any().over("message") & ~is_own
    is_softened = is_doubtful & (pl.col("severity") == Severity.ERROR)
    return findings.with_columns(
        side=pl.when(is_doubtful).then(pl.lit(Side.UNKNOWN.value)).otherwise("side"),
        severity=pl.when(is_softened).then(pl.lit(Severity.WARNING.value)).otherwise("severity"),
        text=pl.when(is_doubtful).then(pl.col("text") + " The message may be in another dialect.").otherwise("text"),
    )

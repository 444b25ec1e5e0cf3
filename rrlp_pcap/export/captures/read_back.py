"""Compares an extracted file with its capture, since whoever receives it must reach the same verdict."""

from collections import Counter
from collections.abc import Iterator

import polars as pl

from rrlp_pcap.tables.source import TableSource

_MOST_NAMED = 5


def differences(original: TableSource, extracted: TableSource) -> Iterator[str]:
    """Yield a phrase for the outcomes and findings that the extracted file lacks, and one for those that it adds."""
    before, after = _verdicts(original), _verdicts(extracted)
    for words, counts in (("without", before - after), ("with", after - before)):
        named = [name + f" ({count:,} times)" * (count > 1) for name, count in counts.most_common(_MOST_NAMED)]
        if named:
            yield f"{words} {', '.join(named)}" + " and more" * (len(counts) > _MOST_NAMED)


def _verdicts(capture: TableSource) -> Counter[str]:
    outcome, finding = pl.format("the outcome {}", "outcome"), pl.format("the {} {}", "severity", "code")
    blamed = pl.format(" blamed on the {}", "side").fill_null("")
    flows = Counter(capture.polars("flows").select(outcome).to_series())
    return flows + Counter(capture.polars("findings").select(finding + blamed).to_series())

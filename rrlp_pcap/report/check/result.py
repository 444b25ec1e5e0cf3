"""What a check found, less what is to be ignored."""

from collections import Counter
from collections.abc import Collection

import pyarrow as pa

from rrlp_pcap.checks.rule import Severity
from rrlp_pcap.report.causes import causes


class Result:
    """`flows` are the numbers of those that were checked."""

    def __init__(self, name: str, flows: list[int], findings: pa.Table, ignore: Collection[str] = ()) -> None:
        self.name, self.flows = name, flows
        found = causes(findings)
        self.causes = [cause for cause in found if cause.code not in ignore]
        self.ignored = sum(len(cause) for cause in found if cause.code in ignore)
        self.counts = Counter({severity.value: 0 for severity in Severity})
        for cause in self.causes:
            self.counts[cause.severity] += len(cause)

    @property
    def passed(self) -> bool:
        return not self.counts[Severity.ERROR]

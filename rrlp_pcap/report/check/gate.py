"""What makes a check fail."""

import errno
import os
from collections.abc import Collection
from typing import NamedTuple

from rrlp_pcap.checks.rule import Severity
from rrlp_pcap.inputs.files import Input

FAILURE = "failure"


class Gate(NamedTuple):
    """An error always fails a check. `fail_on` may add "warning", and "failure" for a call that failed."""

    fail_on: Collection[str] = ()
    min_flows: int = 0

    def fails_on(self, severity: str) -> bool:
        return severity == Severity.ERROR or severity in self.fail_on


def could_not_be_opened(file: Input) -> bool:
    """Whether the system refused a file, as opposed to its being no capture. Nothing is then known of its contents."""
    if file.format or not file.damage:
        return False
    return str(file.damage).endswith(tuple(map(os.strerror, errno.errorcode)))

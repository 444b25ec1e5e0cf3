"""Requests and their answers (TS 44.031, clause 2)."""

from collections.abc import Iterator

import numpy as np

from rrlp_pcap.arrays import is_set
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.tables.story import Story


@rule(Severity.ERROR, Side.UNKNOWN, "TS 44.031, 2.5")
def protocol_error(story: Story) -> Iterator[Found]:
    """One side could not understand the other, and said so."""
    messages = story.table("messages")
    for row in np.flatnonzero(is_set(messages["protocol_error"])):
        yield Found(row + 1, f"A protocol error was sent, with the cause {messages['protocol_error'][row]}.")


RULES = (protocol_error,)

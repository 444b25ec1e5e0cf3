"""The satellites of a table as numbers, so that rows of different tables can be matched."""

from typing import NamedTuple

import numpy as np

from rrlp_pcap.arrays import Ints, Mask, per_distinct
from rrlp_pcap.gnss.satellites import SIGNALS
from rrlp_pcap.tables.catalogue import TABLES
from rrlp_pcap.tables.story import Story

GANSS_ELEMENT = "GANSSGenericAssistDataElement"
_SYSTEMS = [*SIGNALS, None]
IDS = 64
# GPS L1 C/A has lists of its own, apart from those of modernized GPS. They count as system 0.
CODES = (len(_SYSTEMS) + 1) * IDS


class Satellites(NamedTuple):
    """For the rows of a table that name a satellite."""

    entry: Ints  # the row of the table
    row: Ints  # of the message
    code: Ints  # below CODES

    def where(self, chosen: Mask) -> "Satellites":
        return self if chosen.all() else Satellites(*(column[chosen] for column in self))

    def within(self, group: Ints) -> Ints:
        """A key that is the same for one satellite in the messages of one group."""
        return group[self.row] * CODES + self.code


def satellites(story: Story, name: str) -> Satellites:
    values = story.table(name)
    code = values["sat_id"]
    if len(code) and any(map(story.messages.decoded.at, (GANSS_ELEMENT, "GANSS-MsrSetElement"))):
        rows = story.rows(TABLES[name])
        is_ganss = rows.has(GANSS_ELEMENT) | rows.has("GANSS-MsrSetElement")
        code = code + is_ganss * (per_distinct(values["system"], _SYSTEMS.index, np.int64) + 1) * IDS
    named = np.flatnonzero(~np.isnan(code))
    return Satellites(named, values["message"][named] - 1, code[named].astype(np.int64))


def element_clause(is_ganss: bool) -> str:
    return "TS 44.031, A.4.2.6.2" if is_ganss else "TS 44.031, A.4.2.4"


def only(names: list[str]) -> str | None:
    """For a finding's `sat`."""
    return names[0] if len(names) == 1 else None

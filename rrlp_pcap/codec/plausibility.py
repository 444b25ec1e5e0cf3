"""Detects that Galileo's clock, almanac or ionosphere was read in the wrong dialect.

Release 12 moved the boundaries between these fields, so a PDU of one dialect often decodes in another with no fault.
Its values are then far beyond what Galileo broadcasts. The limits below are generous, and not from a standard.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rrlp_pcap.arrays import Floats, Ints
from rrlp_pcap.codec.batch import decode_batch
from rrlp_pcap.codec.columns import Columns
from rrlp_pcap.codec.decoder import Dissection
from rrlp_pcap.codec.dialects import Dialect
from rrlp_pcap.codec.rows import Rows


class _Limit(NamedTuple):
    """A field, its greatest plausible magnitude in its unit, and its steps since and before Release 12."""

    type_name: str
    member: str
    unit: str
    maximum: float
    step: float
    earlier_step: float | None = None  # if it differs

    def step_in(self, dialect: Dialect) -> float:
        return self.step if dialect is Dialect.STANDARD else self.earlier_step or self.step

    def maximum_on_wire(self, dialect: Dialect) -> float:
        is_unconfirmed = self.type_name == _IONOSPHERE and dialect is not Dialect.STANDARD
        return _EARLIER_IONOSPHERE_MAXIMUM if is_unconfirmed else self.maximum / self.step_in(dialect)


_EARLIER_IONOSPHERE_MAXIMUM = 255  # of 4095; the earlier steps are unconfirmed, so the raw number is limited
_CLOCK, _ALMANAC, _IONOSPHERE = "StandardClockModelElement", "Almanac-KeplerianSet", "GANSSIonosphereModel"
_LIMITS = (  # the ionosphere is the weakest evidence, and comes last
    _Limit(_CLOCK, "stanClockAF0", "ms", 12.5, 1000 * 2.0**-34, 1000 * 2.0**-33),
    _Limit(_CLOCK, "stanClockAF1", "ns/s", 1, 1e9 * 2.0**-46, 1e9 * 2.0**-45),
    _Limit(_ALMANAC, "kepAlmanacDeltaI", "°", 4, 180 * 2.0**-14),
    _Limit(_ALMANAC, "kepAlmanacAPowerHalf", "√m", 8, 2.0**-9),
    _Limit(_ALMANAC, "kepAlmanacAF0", "ms", 12.5, 1000 * 2.0**-19),
    _Limit(_ALMANAC, "kepAlmanacAF1", "ns/s", 1, 1e9 * 2.0**-38),
    _Limit(_IONOSPHERE, "ai1", "sfu/°", 3, 2.0**-8, 2.0**-3),
    _Limit(_IONOSPHERE, "ai2", "sfu/°²", 0.1, 2.0**-15, 2.0**-3),
)


class Misreading(NamedTuple):
    """The first implausible field of a PDU, and its value in the dialect in which the whole PDU is plausible."""

    chosen: Dialect
    other: Dialect
    member: str
    unit: str
    value: float
    other_value: float

    def __str__(self) -> str:
        wrong, right = (f"{each:.3g} {self.unit}".replace(" °", "°") for each in (self.value, self.other_value))
        return (
            f"{self.member} is {wrong} in the dialect {self.chosen}, which is implausible. In the dialect {self.other}"
            f" it is {right}"
        )


def misreadings(pdus: Sequence[bytes], decoded: Columns, dialect: Dialect) -> dict[int, Misreading]:
    """Find the PDUs that are implausible as `decoded` in this dialect, and plausible in another. The keys are rows."""
    wrong, found = _first_implausible(decoded, dialect), dict[int, Misreading]()
    for other in dialect.others:
        if not (rows := sorted(wrong.keys() - found.keys())):
            break
        in_other = decode_batch([pdus[row] for row in rows], module=other.module)
        rejected = {*in_other.errors, *in_other.remarks}
        for index, also_wrong in _first_implausible(in_other, other).items():
            # An odd ionosphere does not outweigh a clock or almanac that is plausible only there.
            if also_wrong.limit.type_name != _IONOSPHERE or wrong[rows[index]].limit.type_name == _IONOSPHERE:
                rejected.add(index)
        occurrences = {limit: _occurrences(in_other, limit) for limit in _LIMITS}
        for index, row in enumerate(rows):
            limit, occurrence, value = wrong[row]
            pdu, numbers = occurrences[limit]
            start, end = np.searchsorted(pdu, [index, index + 1])
            if index not in rejected and start + occurrence < end:
                other_value = numbers.item(start + occurrence) * limit.step_in(other)
                found[row] = Misreading(dialect, other, limit.member, limit.unit, value, other_value)
    return dict(sorted(found.items()))


def misreading(dissection: Dissection, dialect: Dialect) -> Misreading | None:
    """Return the misreading of one whole PDU, if it has one."""
    root, members = dissection.root, {limit.member for limit in _LIMITS}
    if not root or "PDU" not in root.node.type_names or root.bit_offset != 0:
        return None
    if members.isdisjoint(leaf.name for leaf in root.leaves()):
        return None
    pdus = [dissection.octets]
    return misreadings(pdus, decode_batch(pdus, module=dialect.module), dialect).get(0)


class _Implausible(NamedTuple):
    limit: _Limit
    occurrence: int  # of that field in its PDU, from 0
    value: float


def _first_implausible(decoded: Columns, dialect: Dialect) -> dict[int, _Implausible]:
    """For each PDU that exceeds a limit, find the first such limit and the first value beyond it."""
    found: dict[int, _Implausible] = {}
    for limit in _LIMITS:
        pdu, numbers = _occurrences(decoded, limit)
        beyond = np.flatnonzero(np.abs(numbers) > limit.maximum_on_wire(dialect))
        beyond = beyond[np.unique(pdu[beyond], return_index=True)[1]]
        occurrences, values = beyond - np.searchsorted(pdu, pdu[beyond]), numbers[beyond] * limit.step_in(dialect)
        for row, occurrence, value in zip(pdu[beyond].tolist(), occurrences.tolist(), values.tolist(), strict=True):
            found.setdefault(row, _Implausible(limit, occurrence, value))
    return found


def _occurrences(decoded: Columns, limit: _Limit) -> tuple[Ints, Floats]:
    """Return the PDU and the raw number of each occurrence of the field, in wire order."""
    rows = Rows(decoded, limit.type_name)
    return rows.pdu, rows.numbers(f"{limit.type_name}.{limit.member}")

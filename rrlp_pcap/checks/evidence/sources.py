"""Where the ephemeris and the ionosphere model for a measurement come from."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from rrlp_pcap.arrays import Floats, Ints, Mask, pick
from rrlp_pcap.checks.evidence.matching import Sent, last_in_flow
from rrlp_pcap.checks.evidence.orbits import SentOrbits, gps_ionosphere
from rrlp_pcap.checks.evidence.places import picked
from rrlp_pcap.gnss.broadcast import Broadcast
from rrlp_pcap.gnss.constellation import Orbits, State
from rrlp_pcap.gnss.satellites import is_beidou_geostationary
from rrlp_pcap.gnss.sight import transmitting
from rrlp_pcap.tables.builder import Tables

SOURCES = ("flow", "nav", "capture")  # in the order in which they are tried
_UNSOUGHT = -2  # stands for the row of an orbit that has not been looked for yet

Borrow = Callable[[], Broadcast | None]


class Sources:
    """Finds ephemerides, and numbers those of all SOURCES in one run of rows.

    One that a flow was sent is passed over if it is `refuted`. The capture's are borrowed only when the others fail,
    because that may take a pass over the whole capture.
    """

    def __init__(self, tables: Tables, sent: SentOrbits, refuted: Mask, navigation: Broadcast, borrow: Borrow) -> None:
        self._tables, self._sent, self._navigation, self._borrow = tables, sent.orbits, navigation, borrow
        self._orbits = Orbits.joined([sent.orbits, navigation.orbits])
        self._ends = len(sent.orbits), len(self._orbits)
        self._own = Sent(tables, sent.message, sent.sat, among=sent.is_credible & ~refuted)

    def find(self, sat: Ints, message: Ints, time_s: Floats, up_to: str = SOURCES[-1]) -> Ints:
        """The row of each satellite's ephemeris in force, from the first source that has one; or -1.

        The flow's own is the last one so far or, since acquisition assistance may come first, the next one.
        """
        rows = self._own.last(message, sat, or_next=True)
        rows[~(np.abs(pick(self._sent.epoch_s, rows) - time_s) <= pick(self._sent.reach_s, rows))] = -1
        for source, start in zip(SOURCES[1 : SOURCES.index(up_to) + 1], self._ends, strict=False):
            if len(lacking := np.flatnonzero(rows < 0)):
                found = self._broadcast(source).orbits.nearest(sat[lacking], time_s[lacking])
                rows[lacking] = np.where(found < 0, -1, start + found)
        return rows

    def orbits(self, rows: Ints) -> Orbits:
        """Give the orbits in rows that `find` has returned."""
        return self._orbits[rows]

    def term(self, name: str, rows: Ints) -> Floats:
        """Give one term of those orbits; NaN where a row is -1."""
        return pick(self._orbits.term(name), rows)

    def source(self, rows: Ints) -> Ints:
        """The index in SOURCES of where each of these orbits came from."""
        return np.searchsorted(self._ends, rows, side="right")

    def ionosphere(self, message: Ints, time_s: Floats) -> Floats:
        """The Klobuchar model for each message, from the first source that has one; NaN if none has."""
        with_model, sent = gps_ionosphere(self._tables)
        models = picked(sent, last_in_flow(self._tables, with_model, message))
        for source in SOURCES[1:]:
            if np.isnan(models).any():
                models = np.where(np.isnan(models), self._broadcast(source).ionosphere_at(time_s), models)
        return models

    def _broadcast(self, source: str) -> Broadcast:
        return self._navigation if source == "nav" else self._pool

    @cached_property
    def _pool(self) -> Broadcast:
        pool = self._borrow() or Broadcast.merged([])
        self._orbits = Orbits.joined([self._orbits, pool.orbits])
        return pool


class Satellites:
    """The satellites in a table's rows, supposing that the ephemerides are numbered `shift` higher.

    Only a flow's own can be too high. A row's ephemeris is looked for, and is evaluated, once and on demand.
    """

    def __init__(self, sources: Sources, sat: Ints, shift: int, message: Ints, time_s: Floats) -> None:
        self._sources, self._sat, self._shift, self._message, self.time_s = sources, sat, shift, message, time_s
        self._orbit = np.full(len(sat), _UNSOUGHT)
        self._is_evaluated, self._state = np.zeros(len(sat), bool), State.zeros(len(sat))

    def orbits(self, rows: Ints) -> Ints:
        """Give the ephemeris of each of these rows, as `Sources.find` does."""
        if len(new := rows[self._orbit[rows] == _UNSOUGHT]):
            sat, shift = self._sat[new], self._shift
            up_to = SOURCES[0 if shift > 0 else -1]
            self._orbit[new] = self._sources.find(sat + shift, self._message[new], self.time_s[new], up_to)
            if shift > 0:  # a geostationary BeiDou ephemeris is evaluated differently, which its number decides
                self._orbit[new[is_beidou_geostationary(sat) != is_beidou_geostationary(sat + shift)]] = -1
        return self._orbit[rows]

    def states(self, rows: Ints) -> State:
        """Give the states at transmission, for rows that `orbits` has found an ephemeris for."""
        if len(new := rows[~self._is_evaluated[rows]]):
            self._state.put(new, transmitting(self._sources.orbits(self._orbit[new]), self.time_s[new]))
            self._is_evaluated[new] = True
        return self._state.only(rows)

"""The options with which a capture is read."""

import datetime
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rrlp_pcap.codec.dialects import Dialect, dialect_named
from rrlp_pcap.gnss.broadcast import Broadcast
from rrlp_pcap.inputs.errors import CaptureError
from rrlp_pcap.inputs.keylog import KeyLog, read_key_log
from rrlp_pcap.inputs.navigation import NavSource, read_navigation
from rrlp_pcap.tables.era import Era

Progress = Callable[[float], None]


class BuildOptions(NamedTuple):
    """The options that the tables depend on. Workers are sent only these, and so never the TLS keys."""

    dialect: Dialect
    navigation: Broadcast | None
    era: Era


@dataclass(frozen=True)
class Options:
    """The options of `read()`, checked, and with the files that they name read."""

    dialect: Dialect
    navigation: Broadcast | None
    keys: KeyLog
    engine: str
    decode_as: Mapping[str, str]
    preferences: Mapping[str, str]
    date: np.datetime64 | None = None

    @cached_property
    def for_building(self) -> BuildOptions:
        return BuildOptions(self.dialect, self.navigation, Era.of(self.date, self.navigation))

    @classmethod
    def of(
        cls,
        dialect: str = "standard",
        nav: NavSource | None = None,
        keylog: str | os.PathLike[str] | None = None,
        engine: str = "native",
        decode_as: Mapping[str, str] | None = None,
        preferences: Mapping[str, str] | None = None,
        date: str | datetime.date | None = None,
    ) -> "Options":
        try:
            chosen = dialect_named(dialect)
        except ValueError as error:
            raise CaptureError(str(error)) from None
        if engine not in ("native", "tshark"):
            raise CaptureError(f"the engine is 'native' or 'tshark', not {engine!r}")
        if engine == "native" and (decode_as or preferences):
            raise CaptureError("decode-as rules and preferences are for the tshark engine; the native one needs none")
        if engine == "tshark" and keylog is not None:
            raise CaptureError("a key log is for the native engine; Wireshark finds no RRLP in TLS")
        keys = KeyLog() if keylog is None else read_key_log(keylog)
        navigation = read_navigation(nav)
        return cls(chosen, navigation, keys, engine, decode_as or {}, preferences or {}, _checked_date(date))


def _checked_date(date: str | datetime.date | None) -> np.datetime64 | None:
    if date is None:
        return None
    try:
        day = datetime.date.fromisoformat(date) if isinstance(date, str) else date
    except ValueError:
        raise CaptureError(f"the date is written as 2025-03-12, not {date!r}") from None
    if day.year not in range(1980, 2200):
        raise CaptureError(f"the date must be between 1980, when GPS time began, and 2199, not {date}")
    return np.datetime64(f"{day:%Y-%m-%d}", "ns")

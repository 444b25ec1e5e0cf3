"""Which tables are wanted."""

from collections.abc import Sequence
from typing import NamedTuple

from rrlp_pcap.capture.errors import CaptureError
from rrlp_pcap.tables.catalogue import TABLES, table_named


class Choice(NamedTuple):
    """Tables by name, perhaps with the rows of only one flow."""

    names: tuple[str, ...]
    flow: int | None = None

    @classmethod
    def of(cls, names: Sequence[str] | None, flow: int | None = None) -> "Choice":
        names = [names] if isinstance(names, str) else names or [name for name in TABLES if name != "fields"]
        try:
            return cls(tuple(dict.fromkeys(table_named(name).name for name in names)), flow)
        except ValueError as error:
            raise CaptureError(str(error)) from None

    def with_fields(self) -> "Choice":
        return self.of([*self.names, "fields"], self.flow)

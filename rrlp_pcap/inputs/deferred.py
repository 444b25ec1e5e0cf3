"""A file that has a name but no path, such as a member of an archive."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any


@dataclass(eq=False)
class DeferredFile:
    """`open` returns a new binary file each time, or raises OSError. `read` lets this stand in for a file object."""

    name: str
    open: Callable[[], Any]
    _file: Any = field(default=None, init=False)

    @classmethod
    def unreadable(cls, name: str, cause: str) -> "DeferredFile":
        def refuse() -> None:
            raise OSError(0, cause)

        return cls(name, refuse)

    def read(self, size: int = -1) -> bytes:
        self._file = self._file or self.open()
        data: bytes = self._file.read(size)
        if size and not data:
            self._file.close()
        return data

    def __str__(self) -> str:
        return self.name

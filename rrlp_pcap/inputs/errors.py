"""The errors and warnings of reading an input."""

from dataclasses import dataclass


class CaptureError(ValueError):
    """The input cannot be read at all. The message names it and the cause."""


class CaptureWarning(UserWarning):
    """A capture is cut short or damaged; all frames before that point were read."""


@dataclass(eq=False)
class DamageError(Exception):
    """A reader cannot go on. It has already yielded every frame before the damage."""

    reason: str
    detail: str

    def __str__(self) -> str:
        return self.detail

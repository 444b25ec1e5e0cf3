"""The errors and warnings of reading an input."""


class CaptureError(ValueError):
    """The input cannot be read at all. The message names it and the cause."""


class CaptureWarning(UserWarning):
    """A capture is cut short or damaged; all frames before that point were read."""


class DamageError(Exception):
    """A reader cannot go on. It has already yielded every frame before the damage."""

    def __init__(self, reason: str, detail: str) -> None:
        super().__init__(detail)
        self.reason = reason
        self.detail = detail

    def __reduce__(self) -> tuple[type["DamageError"], tuple[str, str]]:
        return type(self), (self.reason, self.detail)

"""Navigation files that the user names, beside a capture."""

import os
from collections.abc import Sequence

NavSource = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


def read_navigation(source: NavSource | None) -> None:
    return None

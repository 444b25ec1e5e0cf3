"""Suggests a name to a user who gave one that does not exist."""

from collections.abc import Collection
from difflib import get_close_matches


def suggestion(name: str, known: Collection[str], plural: str) -> str:
    """Name the closest of the `known` names. If none is close, list them all after `plural`, such as "the tables"."""
    close = get_close_matches(str(name).lower(), known, 1)
    return f"did you mean {close[0]}?" if close else f"{plural} are {', '.join(known)}"

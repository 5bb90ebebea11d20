"""How slow steps tell the caller where they are."""

from collections.abc import Callable

Progress = Callable[[str, float, float | None], None]


def silent(text: str, done: float, total: float | None) -> None:
    """The progress callback of a caller who gave none."""

"""How slow steps tell the caller where they are."""

from collections.abc import Callable

Progress = Callable[[str, int, int | None], None]


def silent(text: str, done: int, total: int | None) -> None:
    """The progress callback of a caller who gave none."""

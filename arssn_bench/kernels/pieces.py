"""Cutting a matrix's rows into pieces, so that work on them needs little memory or stays in the cache."""

ENTRIES_IN_CACHE = 2**16


def pieces(rows: int, columns: int, *, entries: int = ENTRIES_IN_CACHE, least_rows: int = 32) -> list[slice]:
    """Return consecutive slices that cover the rows, each of about that many entries. There is always at least one."""
    step = max(least_rows, entries // max(1, columns))
    return [slice(start, min(rows, start + step)) for start in range(0, max(1, rows), step)]

"""How the names that users write are matched, and how the faults of their code are described."""

import sys
import traceback
from pathlib import Path


def plain_name(text: str) -> str:
    return "-".join(text.lower().replace("_", " ").split())


def describe_failure(error: BaseException) -> str:
    """Describe `error` on one line, with the last file and line of the user's own code in its traceback."""
    libraries = (str(Path(__file__).parents[1]), sys.prefix, sys.base_prefix, "<")
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if not frame.filename.startswith(libraries)]
    place = f"{Path(frames[-1].filename).name}, line {frames[-1].lineno}: " if frames else ""
    return f"{place}{type(error).__name__}: {' '.join(str(error).split())}"

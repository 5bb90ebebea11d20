"""This module quotes the commands that our messages suggest, so that they can be pasted into the user's shell."""

import re
import shlex
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache

_PLAIN_ON_WINDOWS = re.compile(r"[\w./\\:+-]+%?")


def command_line(words: Iterable[object]) -> str:
    """Join a command's words into one line, each quoted as the user's shell needs it."""
    quote = _windows_quoting() if sys.platform == "win32" else shlex.quote
    return " ".join(quote(str(word)) for word in words)


def install_command(requirement: str) -> str:
    """Return the pip command that installs a package, or one of our extras such as `.[formats]`."""
    return command_line(["pip", "install", requirement])


@cache
def _windows_quoting() -> Callable[[str], str]:
    """Return the quoting of the nearest shell among the processes that started this one, or cmd's if none is found."""
    import psutil

    shells: dict[str, Callable[[str], str]] = {"cmd": _for_cmd, "powershell": _for_powershell, "pwsh": _for_powershell}
    shells |= dict.fromkeys(("bash", "sh", "zsh"), shlex.quote)  # such as Git for Windows brings
    with suppress(psutil.Error):
        for parent in psutil.Process().parents():
            if quote := shells.get(parent.name().lower().removesuffix(".exe")):
                return quote
    return _for_cmd


def _for_cmd(word: str) -> str:
    if _PLAIN_ON_WINDOWS.fullmatch(word):
        return word
    # cmd expands %NAME% even in quotes, and the program takes backslashes before a quote for escapes.
    pieces = word.split("%") if word.count("%") > 1 else [word]
    escaped = (re.sub(r'(\\+)(?="|$)', r"\1\1", piece).replace('"', '""') for piece in pieces)
    return "^%".join(f'"{piece}"' if piece or not word else "" for piece in escaped)


def _for_powershell(word: str) -> str:
    if _PLAIN_ON_WINDOWS.fullmatch(word):
        return word
    # Double quotes are preferred because cmd takes them too, and warnings about a file are cached with their commands.
    if not re.search('[$`"“”„]', word):
        return f'"{word}"'
    return "'" + re.sub("['‘’‚‛]", r"\g<0>\g<0>", word) + "'"

"""Finds the files that a user's code needs, apart from those of the installed libraries."""

import ast
import ctypes
import importlib.util
import os
import pkgutil
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import suppress
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

from arssn_bench.errors import InputError

# These can't be imported twice, so they count as installed even when they are built in a folder of the user's.
_NEVER_OWN = {"arssn_bench", "__main__", "__mp_main__", "numpy", "scipy", "numba", "sklearn", "torch"}
USERS_FILE_PREFIX = "arssn_user_"  # of the module in which a user's file is run


def normal_path(path: str | Path) -> Path:
    """Return an absolute path with no '..', in which links are kept, as imports keep them."""
    return Path(os.path.abspath(path))  # noqa: PTH100


class Ownership:
    """Tells the user's own modules from installed ones. A module is the user's wherever it lies, unless installed."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        installed = [sysconfig.get_path("stdlib"), *filter(_holds_installed_packages, sys.path)]
        self._libraries = tuple(f"{normal_path(one)}{os.sep}" for one in installed)

    def owns(self, name: str, file: object) -> bool:
        package = name.partition(".")[0]
        if not isinstance(file, str) or package in _NEVER_OWN or package.startswith(USERS_FILE_PREFIX):
            return False
        if file.startswith((f"{self._folder}{os.sep}{package}.", f"{self._folder}{os.sep}{package}{os.sep}")):
            return True
        if package in sys.stdlib_module_names or file.startswith(self._libraries) or "site-packages" in file:
            return False
        return Path(file).is_absolute() and Path(file).is_file()

    def imported(self) -> dict[str, Path]:
        """Return the file of each of the user's modules that is in `sys.modules`, by the module's name."""
        modules = ((name, module) for name, module in list(sys.modules.items()) if type(module) is ModuleType)
        files = ((name, vars(module).get("__file__", "")) for name, module in modules)
        return {name: Path(file) for name, file in files if self.owns(name, file)}

    def imported_later(self, files: dict[str, Path]) -> dict[str, Path]:
        """Return the user's modules that the functions in these files import, and all that those import in turn.

        They are found by reading the code, since running a module earlier than its author meant could do harm.
        """
        found: dict[str, Path] = {}
        waiting = [(name, file, True) for name, file in files.items()]
        while waiting:
            for wanted in _imports_in(*waiting.pop()):
                for name, file in _locate(wanted):
                    if name not in files and name not in found and self.owns(name, file):
                        found[name] = Path(file)
                        waiting.append((name, found[name], False))
        return found

    def held_in(self, namespaces: Iterable[dict[str, Any]]) -> Iterator[Path]:
        """Yield the user's files that global variables hold open: C libraries, and modules loaded by their paths."""
        for value in (value for namespace in namespaces for value in namespace.values()):
            if type(value) is ModuleType and self.owns(value.__name__, vars(value).get("__file__")):
                yield Path(vars(value)["__file__"])
            elif issubclass(type(value), ctypes.CDLL) and value._name:
                library = normal_path(os.fsdecode(value._name))
                if library.is_relative_to(self._folder) and self.owns("", str(library)):
                    yield library


def declared_files(kind: type, folder: Path) -> list[Path]:
    """List the files that a class names in `depends_on`, relative to `folder`. A folder stands for all its files."""
    names = getattr(kind, "depends_on", ())
    names = [names] if isinstance(names, str | os.PathLike) else names
    if not (isinstance(names, list | tuple | set) and all(isinstance(name, str | os.PathLike) for name in names)):
        raise InputError(f"`depends_on` of {kind.__name__} must be a list of paths, such as ['libsaga.so']")
    files: list[Path] = []
    for path in sorted(normal_path(folder / name) for name in names):
        if not path.exists():
            raise InputError(f"{kind.__name__} depends on {path}, and there is no such file")
        inside = (one for one in sorted(path.rglob("*")) if one.is_file() and "__pycache__" not in one.parts)
        files += inside if path.is_dir() else [path]
    return files


def _holds_installed_packages(folder: str) -> bool:
    with suppress(OSError, TypeError):
        return Path(folder).name == "dist-packages" or any(Path(folder).glob("*.dist-info"))
    return False


def _imports_in(name: str, file: Path, only_in_functions: bool) -> Iterator[str]:
    """Yield the full name of everything that the import statements in a module's file could import."""
    if file.suffix != ".py":
        return
    try:
        tree = ast.parse(file.read_bytes())
    except (OSError, SyntaxError, ValueError):
        return  # whoever imports it gets the error
    package = name if file.stem == "__init__" else name.rpartition(".")[0]
    scopes = [one for one in ast.walk(tree) if isinstance(one, ast.FunctionDef)] if only_in_functions else [tree]
    for node in (node for scope in scopes for node in ast.walk(scope)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):
                source = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                yield from (f"{source}.{alias.name}" for alias in node.names)


def _locate(dotted: str) -> Iterator[tuple[str, str]]:
    """Yield the name and the file of each module along a name such as `a.b.c`, without importing any."""
    name, *parts = dotted.split(".")
    spec: ModuleSpec | None = None
    with suppress(ImportError, ValueError):
        spec = importlib.util.find_spec(name)
    while spec:
        if spec.origin:
            yield name, spec.origin
        if not parts:
            return
        name = f"{name}.{parts.pop(0)}"
        finders = filter(None, map(pkgutil.get_importer, spec.submodule_search_locations or []))
        spec = next(filter(None, (finder.find_spec(name) for finder in finders)), None)

"""Runs a user's file, and keeps the modules that it imports apart from those of any other file.

Two solvers may each have a `helper.py`, and one may be edited while Python runs. So a user's modules are read anew at
each load, and stand in `sys.modules` only while that user's code runs.
"""

import hashlib
import importlib
import logging
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import spec_from_file_location
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, NamedTuple

from arssn_bench.errors import InputError
from arssn_bench.user_code.finding import USERS_FILE_PREFIX, Ownership, normal_path
from arssn_bench.user_code.wording import describe_failure


class OwnModules:
    """The user's modules that one file imports. As an import hook, it serves them as they were when they were read."""

    def __init__(self, folder: Path, files: dict[str, Path], imported: dict[str, ModuleType]) -> None:
        self.files = files  # by each module's name
        self.contents = {normal_path(file): read(file) for file in files.values()}  # of every file that is tracked
        self._folder, self._imported, self._names = folder, imported, _with_packages(files)

    def track(self, files: Iterable[Path]) -> None:
        self.contents |= {normal_path(file): read(file) for file in files if normal_path(file) not in self.contents}

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        if (file := self.files.get(name)) is None:
            return ModuleSpec(name, None, is_package=True) if name in self._names else None
        loader = _AsItWasRead(name, file, self.contents[normal_path(file)]) if file.suffix == ".py" else None
        return spec_from_file_location(name, file, loader=loader)

    @contextmanager
    def in_place(self) -> Iterator[None]:
        """Let `import` find these modules during the block, and warn of any other of the user's that it finds."""
        theirs = _take_out(self._names)
        sys.modules.update(self._imported)
        before = set(sys.modules)
        try:
            with _first_finder(self):
                yield
        finally:
            self._imported = _take_out(self._names)
            self._warn_of_untracked(sys.modules.keys() - before)
            sys.modules.update(theirs)

    def _warn_of_untracked(self, names: set[str]) -> None:
        for name, file in Ownership(self._folder).imported().items() if names else ():
            if name in names and normal_path(file) not in self.contents:
                logging.getLogger("arssn_bench").warning(
                    "%s was imported while a solver ran, in a way that could not be foreseen, so an edit to it would "
                    "not be noticed. Import it at the top of the solver's file, or name it in `depends_on`",
                    file,
                )


class Executed(NamedTuple):
    names: dict[str, Any]  # that the file defines
    modules: OwnModules


def run_file(path: Path, pinned: dict[str, Path]) -> Executed:
    """Run a user's file. `pinned` gives files for some modules' names, which are used whatever else Python may find."""
    text = read(path)
    module = ModuleType(f"{USERS_FILE_PREFIX}{hashlib.sha256(text).hexdigest()[:16]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    given, no_bytecode = OwnModules(path.parent, pinned, {}), sys.dont_write_bytecode
    theirs = _take_out(_with_packages([*Ownership(path.parent).imported(), *pinned]))
    sys.path.insert(0, str(path.parent))
    sys.dont_write_bytecode = True  # cached bytecode misses an edit made within the same second
    importlib.invalidate_caches()
    try:
        with _first_finder(given):
            exec(compile(text, path, "exec"), vars(module))
            ownership = Ownership(path.parent)  # anew, since the file may have added to `sys.path`
            files = ownership.imported()
            files |= ownership.imported_later(files | {module.__name__: path})
    except (Exception, SystemExit) as error:
        raise InputError(f"{path} failed to load: {describe_failure(error)}") from error
    finally:
        sys.path.remove(str(path.parent))
        sys.dont_write_bytecode = no_bytecode
        imported = _take_out(_with_packages(Ownership(path.parent).imported()))
        sys.modules.update(theirs)
    modules = OwnModules(path.parent, pinned | files, imported)
    modules.contents[path] = text
    modules.track(ownership.held_in(map(vars, [module, *imported.values()])))
    return Executed(vars(module), modules)


def read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"can't read the file {path}: {error.strerror}") from error


class _AsItWasRead(SourceFileLoader):
    def __init__(self, name: str, file: Path, text: bytes) -> None:
        super().__init__(name, str(file))
        self._text = text

    def get_code(self, fullname: str) -> CodeType:
        return compile(self._text, self.path, "exec")


@contextmanager
def _first_finder(finder: OwnModules) -> Iterator[None]:
    sys.meta_path.insert(0, finder)
    try:
        yield
    finally:
        sys.meta_path.remove(finder)


def _with_packages(names: Iterable[str]) -> set[str]:
    """Return the modules' names with those of the packages that hold them, since a package may have no file."""
    return {name.rsplit(".", depth)[0] for name in names for depth in range(name.count(".") + 1)}


def _take_out(names: Iterable[str]) -> dict[str, ModuleType]:
    return {name: sys.modules.pop(name) for name in names if name in sys.modules}

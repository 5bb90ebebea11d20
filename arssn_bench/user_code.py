"""This module loads a class from a user's Python file, and notices when that file changes.

The class can also be loaded on a worker that does not have the file.
"""

import atexit
import hashlib
import importlib
import inspect
import os
import shutil
import sys
import tempfile
import traceback
import types
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Generic, TypeVar

from arssn_bench.errors import InputError, suggestion
from arssn_bench.files import digest

Base = TypeVar("Base")

_loaded: dict[str, Any] = {}


@dataclass(frozen=True)
class ClassFile(Generic[Base]):
    """A user's class is held here as source code, so that it can be hashed and sent to a worker.

    `sources` has the text of the class's file, and of the modules that the file imports from its own folder. Each is
    keyed by its path within that folder.
    """

    path: Path
    class_name: str
    sources: dict[str, bytes]

    @classmethod
    def named(cls, text: str, folder: Path, base: Any) -> "ClassFile[Any] | None":
        """Run the file that a `text` such as `file.py:Class` names, and return the `ClassFile` of that class.

        The path is relative to `folder`, and the class must be a subclass of `base`. Return None if `text` is another
        kind of name, which does not refer to a Python file.
        """
        file, _, class_name = (part.strip() for part in text.rpartition(":"))
        if class_name.endswith(".py"):
            raise InputError(f"name the class too, as in '{text}:My{base.__name__}'")
        if not file.endswith(".py"):
            return None
        # As imports spell it: no '..', and links kept.
        path = Path(os.path.abspath(folder / os.path.expanduser(file)))  # noqa: PTH100, PTH111
        names, sources = _execute(path)
        if class_name not in names:
            others = [name for name, it in names.items() if isinstance(it, type) and base in it.__mro__[1:]]
            raise InputError(f"{path} has no class '{class_name}'. {suggestion(class_name, others) if others else ''}")
        found = cls(path, class_name, sources)
        _loaded.setdefault(found.fingerprint, checked_subclass(names[class_name], base, found.name))
        return found

    @property
    def name(self) -> str:
        return f"{self.path.name}:{self.class_name}"

    @cached_property
    def fingerprint(self) -> str:
        return digest(
            [self.class_name, {name: hashlib.sha256(text).hexdigest() for name, text in self.sources.items()}]
        )

    def load(self) -> type[Base]:
        """Return the class. If this process has not loaded it yet, run `sources` from a temporary folder."""
        if self.fingerprint not in _loaded:
            folder = Path(tempfile.mkdtemp(prefix="arssn-code-"))
            atexit.register(shutil.rmtree, folder, ignore_errors=True)
            for name, text in self.sources.items():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (folder / name).write_bytes(text)
            _loaded[self.fingerprint] = _execute(folder / self.path.name)[0][self.class_name]
        return _loaded[self.fingerprint]


def plain_name(text: str) -> str:
    return "-".join(text.lower().replace("_", " ").split())


def checked_subclass(candidate: object, base: type, name: str) -> Any:
    if not (isinstance(candidate, type) and issubclass(candidate, base)):
        raise InputError(f"{name} is not a subclass of arssn_bench.{base.__name__}")
    return candidate


def package_digest(module: str) -> str:
    """Return a hash of all the Python files of the package that holds `module`, which must be imported already.

    The version number would not do, since it stays the same when the code of an editable install changes.
    """
    package = sys.modules[module.partition(".")[0]]
    files = [path for folder in getattr(package, "__path__", []) for path in sorted(Path(folder).rglob("*.py"))]
    files = files or [Path(inspect.getfile(package))]
    return digest([hashlib.sha256(path.read_bytes()).hexdigest() for path in files if path.is_file()])


def describe_failure(error: BaseException) -> str:
    """Describe `error` on one line, with the last file and line of the user's own code in its traceback."""
    libraries = (str(Path(__file__).parent), sys.prefix, sys.base_prefix, "<")
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if not frame.filename.startswith(libraries)]
    place = f"{Path(frames[-1].filename).name}, line {frames[-1].lineno}: " if frames else ""
    return f"{place}{type(error).__name__}: {' '.join(str(error).split())}"


def _execute(path: Path) -> tuple[dict[str, Any], dict[str, bytes]]:
    """Run a user's file. Return the names that it defines, and the text of it and of the neighbours that it imports."""
    try:
        sources = {path.name: path.read_bytes()}
    except OSError as error:
        raise InputError(f"can't read the file {path}: {error.strerror}") from error
    module = types.ModuleType(f"arssn_user_{hashlib.sha256(sources[path.name]).hexdigest()[:16]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    # Neighbours are read anew at each load, also those that the calling program has imported.
    imported_before, no_bytecode = _unload_neighbours(path.parent), sys.dont_write_bytecode
    sys.path.insert(0, str(path.parent))
    sys.dont_write_bytecode = True  # cached bytecode misses an edit made within the same second
    importlib.invalidate_caches()
    try:
        exec(compile(sources[path.name], path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"{path} failed to load: {describe_failure(error)}") from error
    finally:
        sys.path.remove(str(path.parent))
        sys.dont_write_bytecode = no_bytecode
        sources |= {name: (path.parent / name).read_bytes() for name in _unload_neighbours(path.parent)}
        sys.modules.update({neighbour.__name__: neighbour for neighbour in imported_before.values()})
    return vars(module), sources


def _unload_neighbours(folder: Path) -> dict[str, types.ModuleType]:
    """Remove the modules imported from `folder` from `sys.modules`, and return them by their paths within it."""
    neighbours = {}
    for name, module in list(sys.modules.items()):
        if type(module) is types.ModuleType and name.partition(".")[0] not in ("arssn_bench", "__main__"):
            stem = name.replace(".", "/")
            for relative in (f"{stem}.py", f"{stem}/__init__.py"):
                if vars(module).get("__file__") == f"{folder}{os.sep}{relative.replace('/', os.sep)}":
                    neighbours[relative] = sys.modules.pop(name)
    return neighbours

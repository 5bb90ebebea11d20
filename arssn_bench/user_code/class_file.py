"""A user's class together with every file that it needs, so that it can be hashed, sent to a worker and kept."""

import atexit
import hashlib
import inspect
import json
import os
import posixpath
import shutil
import sys
import tempfile
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Generic, TypeVar

from arssn_bench.errors import InputError, suggestion
from arssn_bench.files import digest
from arssn_bench.user_code.finding import declared_files, normal_path
from arssn_bench.user_code.importing import OwnModules, read, run_file

Base = TypeVar("Base")

_MODULES_FILE = "arssn-modules.json"  # in a kept copy, the file of each module that the class imports
_FORMAT_VERSION = 1

_loaded: dict[str, Any] = {}  # by fingerprint
_modules_of: dict[type, OwnModules] = {}


@dataclass(frozen=True)
class ClassFile(Generic[Base]):
    """A user's class, held as the content of its files.

    `sources` has the class's own file, the user's modules that it imports, and the files that it declares. Each is
    keyed by its path from the class's folder, which may start with `..`. `modules` has those keys by module name.
    """

    path: Path
    class_name: str
    sources: dict[str, bytes]
    modules: dict[str, str]

    @staticmethod
    def parts_of(text: str) -> tuple[str, str] | None:
        """Split a `text` such as `file.py:Class` in two, or return None if it is another kind of name."""
        file, _, class_name = (part.strip() for part in text.rpartition(":"))
        return (file, class_name) if file.endswith(".py") else None

    @classmethod
    def named(cls, text: str, folder: Path, base: Any) -> "ClassFile[Any] | None":
        """Run the file that a `text` such as `file.py:Class` names, and return the `ClassFile` of that class.

        The path is relative to `folder`, and the class must be a subclass of `base`. Return None if `text` is another
        kind of name, which does not refer to a Python file.
        """
        if text.strip().endswith(".py"):
            raise InputError(f"name the class too, as in '{text}:My{base.__name__}'")
        if not (parts := cls.parts_of(text)):
            return None
        path, class_name = normal_path(folder / os.path.expanduser(parts[0])), parts[1]  # noqa: PTH111
        names, modules = run_file(path, {})
        kind = checked_subclass(_class_among(names, class_name, path, base), base, f"{path.name}:{class_name}")
        modules.track(declared_files(kind, path.parent))
        sources = {_key(file, path.parent): content for file, content in modules.contents.items()}
        found = cls(path, class_name, sources, {name: _key(file, path.parent) for name, file in modules.files.items()})
        if found.fingerprint not in _loaded:
            _loaded[found.fingerprint], _modules_of[kind] = kind, modules
        return found

    @classmethod
    def kept(cls, root: Path, path: Path, class_name: str) -> "ClassFile[Any]":
        """Read, without running any of it, the files that `as_tree` gave and that were stored under `root`.

        `load` runs a copy of just these files, so nothing else that lies near them can be imported.
        """
        files = {}
        for file in [root, *sorted(root.rglob("*"))]:
            if file.is_symlink():
                raise InputError(f"{file} is a link, so the code behind it is not run. Put the files in its place")
            if file.is_file() and "__pycache__" not in file.relative_to(root).parts:
                files[_key(file, path.parent)] = read(file)
        listed = files.pop(_key(root / _MODULES_FILE, path.parent), None)
        files.setdefault(path.name, read(path))
        modules = _listed_modules(listed, root / _MODULES_FILE) if listed else {}
        return cls(path, class_name, files, {name: key for name, key in modules.items() if key in files})

    @property
    def name(self) -> str:
        return f"{self.path.name}:{self.class_name}"

    @property
    def files(self) -> list[Path]:
        return [normal_path(self.path.parent / key) for key in self.sources]

    @cached_property
    def fingerprint(self) -> str:
        return digest(
            [self.class_name, {name: hashlib.sha256(text).hexdigest() for name, text in self.sources.items()}]
        )

    def as_tree(self) -> dict[str, bytes]:
        """Return the files by their paths under one root, where they lie as they did, relative to each other."""
        tree = {self.place_of(key): content for key, content in self.sources.items()}
        listed = json.dumps({"format_version": _FORMAT_VERSION, "modules": self.modules}, indent=1, sort_keys=True)
        return tree | ({_MODULES_FILE: listed.encode()} if self.modules else {})

    def place_of(self, key: str) -> str:
        """Return the path in `as_tree` of one of the `sources`."""
        depth, folder = max(one.split("/").count("..") for one in self.sources), self.path.parent.parts
        return posixpath.normpath("/".join([*folder[len(folder) - depth :], key]))

    def load(self) -> type[Base]:
        """Return the class. If this process has not loaded it yet, run a copy of `sources` in a temporary folder."""
        if self.fingerprint not in _loaded:
            root = Path(tempfile.mkdtemp(prefix="arssn-code-"))
            atexit.register(shutil.rmtree, root, ignore_errors=True)
            copies = {key: root / self.place_of(key) for key in self.sources}
            for key, copy in copies.items():
                copy.parent.mkdir(parents=True, exist_ok=True)
                copy.write_bytes(self.sources[key])
                copy.chmod(0o700)  # it may be a program
            names, modules = run_file(copies[self.path.name], {name: copies[key] for name, key in self.modules.items()})
            modules.track(copies.values())
            kind = _loaded[self.fingerprint] = _class_among(names, self.class_name, self.path, object)
            _modules_of[kind] = modules
        return _loaded[self.fingerprint]


def own_imports(kind: type) -> AbstractContextManager[None]:
    """Return a context in which a class from a user's file finds its own modules, if its methods import any."""
    return _modules_of[kind].in_place() if kind in _modules_of else nullcontext()


def checked_subclass(candidate: object, base: type, name: str) -> Any:
    if not (isinstance(candidate, type) and issubclass(candidate, base)):
        raise InputError(f"{name} is not a subclass of arssn_bench.{base.__name__}")
    return candidate


def package_digest(module: str, kind: type) -> str:
    """Return a hash of the Python files of the package that holds `module`, and of the files that `kind` declares.

    The version number would not do, since it stays the same when the code of an editable install changes.
    """
    package = sys.modules[module.partition(".")[0]]
    files = [path for folder in getattr(package, "__path__", []) for path in sorted(Path(folder).rglob("*.py"))]
    files = (files or [Path(inspect.getfile(package))]) + declared_files(kind, Path(inspect.getfile(kind)).parent)
    return digest([hashlib.sha256(path.read_bytes()).hexdigest() for path in files if path.is_file()])


def _class_among(names: dict[str, Any], class_name: str, path: Path, base: type) -> Any:
    if class_name not in names:
        others = [name for name, it in names.items() if isinstance(it, type) and base in it.__mro__[1:]]
        raise InputError(f"{path} has no class '{class_name}'. {suggestion(class_name, others) if others else ''}")
    return names[class_name]


def _key(file: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(file, folder)).as_posix()
    except ValueError:  # on another drive of Windows
        return Path("other-drive", *file.parts[1:]).as_posix()


def _listed_modules(content: bytes, path: Path) -> dict[str, str]:
    try:
        listed = json.loads(content)
        version, modules = int(listed["format_version"]), {name: str(key) for name, key in listed["modules"].items()}
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path} is damaged: {error}") from error
    if version > _FORMAT_VERSION:
        raise InputError(f"{path}: format {version} needs a newer arssn-bench")
    return modules

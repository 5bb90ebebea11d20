"""This module keeps kernels' machine code on disk, and reuses it only if it is whole and its source is unchanged.

Numba's own cache looks at a kernel's file alone, though callees and constants from other files are compiled in. It also
writes its index before the code, so a full disk can leave a new index that points at old code.

Numba has no public way to replace its cache, so this module uses private parts of it. If a release of Numba changes
them, kernels are compiled in each process instead: see `jit.py`.
"""

import hashlib
import inspect
import logging
import pickle
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from arssn_bench.files import digest, replacing

_SEAL_BYTES = hashlib.sha256().digest_size
_COMPILER = f"{sys.version} {numba.__version__} {llvmlite.__version__} {np.__version__}".encode()

_logger = logging.getLogger("arssn_bench")


class CodeCache(FunctionCache):
    """This caches one kernel's machine code, with a file for each signature in the folder that Numba picks.

    Whatever goes wrong with a file, the kernel is compiled anew.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        file = Path(inspect.getfile(function))
        self._kernel_name = f"{file.stem}.{function.__name__}"
        # Read now, not at the first call: by then the files may be newer than the code that was imported.
        self._source = _folder_source(Path(__file__).parent) + _folder_source(file.parent) + _hash(file.read_bytes())

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            context.refresh()
            path = self._path(signature, context.codegen())
            stored = path.read_bytes()
            seal, code = stored[:_SEAL_BYTES], stored[_SEAL_BYTES:]
            return self._impl.rebuild(context, pickle.loads(code)) if seal == self._seal(path, code) else None
        except Exception as error:
            _logger.debug("%s is not loaded from the cache: %r", self._kernel_name, error)
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            if self._impl.check_cachable(compiled):
                path, code = self._path(signature, compiled.codegen), dumps(self._impl.reduce(compiled))
                with replacing(path) as partial:
                    partial.write_bytes(self._seal(path, code) + code)
        except Exception as error:
            _logger.debug("%s is not cached: %r", self._kernel_name, error)

    def _path(self, signature: Any, codegen: Any) -> Path:
        """Return the file for that signature on this processor.

        Its name does not depend on the source, so new code takes the place of old and the folder does not grow.
        """
        variant = digest([[str(kind) for kind in signature], codegen.magic_tuple(), sys.implementation.cache_tag])
        return Path(self.cache_path, f"{self._kernel_name}-{variant}.nbc")

    def _seal(self, path: Path, code: bytes) -> bytes:
        """Return a checksum of the compiler's versions, the source, the file's name and the machine code.

        It covers the machine code because damaged code may load without complaint, and then crash or miscount.
        """
        return _hash(_COMPILER + self._source + path.name.encode() + code)


@cache
def _folder_source(folder: Path) -> bytes:
    modules = sorted(path for path in folder.glob("*.py") if path.stem.isidentifier())  # not an editor's lock files
    return _hash(b"".join(_hash(path.read_bytes()) for path in modules))


def _hash(content: bytes) -> bytes:
    return hashlib.sha256(content).digest()

from pathlib import Path

from arssn_bench.datasets.block import Blocks
from arssn_bench.datasets.libsvm import read_libsvm
from arssn_bench.datasets.progress import Progress
from arssn_bench.datasets.spec import DatasetSpec


def read_file(path: Path, spec: DatasetSpec, first_index: int, progress: Progress) -> Blocks:
    return read_libsvm(path, first_index, spec.encoding, progress)

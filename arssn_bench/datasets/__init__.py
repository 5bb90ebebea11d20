"""This package turns a named data set or a user's file into a matrix and its labels. Start reading at `loading`.

A set is downloaded if need be, parsed once into a cache, and memory-mapped from there.
"""

from arssn_bench.datasets.cache import data_folder
from arssn_bench.datasets.dataset import Dataset, scale_advice
from arssn_bench.datasets.labels import LabelKind
from arssn_bench.datasets.loading import Preview, load, preview
from arssn_bench.datasets.messages import Progress
from arssn_bench.datasets.named.download import DataUnavailable
from arssn_bench.datasets.named.registry import entry_for, names, paper_sets, registered_name, spec_for, stand_in_for
from arssn_bench.datasets.spec import DatasetSpec

__all__ = [
    "DataUnavailable",
    "Dataset",
    "DatasetSpec",
    "LabelKind",
    "Preview",
    "Progress",
    "data_folder",
    "entry_for",
    "load",
    "names",
    "paper_sets",
    "preview",
    "registered_name",
    "scale_advice",
    "spec_for",
    "stand_in_for",
]

"""Data sets: named or a user's file, downloaded if need be, parsed once and then memory-mapped. Start at `loading`."""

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

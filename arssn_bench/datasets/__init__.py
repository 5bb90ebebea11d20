"""Data sets: named or a user's file, downloaded if need be, parsed once and then memory-mapped."""

from arssn_bench.datasets.dataset import Dataset
from arssn_bench.datasets.loading import LabelKind, load
from arssn_bench.datasets.named.registry import entry_for, names, registered_name, spec_for, stand_in_for
from arssn_bench.datasets.previews import Preview, preview
from arssn_bench.datasets.remote.download import DataUnavailable
from arssn_bench.datasets.spec import DatasetSpec
from arssn_bench.datasets.store.location import data_folder
from arssn_bench.datasets.width_and_scale import scale_advice

__all__ = [
    "DataUnavailable",
    "Dataset",
    "DatasetSpec",
    "LabelKind",
    "Preview",
    "data_folder",
    "entry_for",
    "load",
    "names",
    "preview",
    "registered_name",
    "scale_advice",
    "spec_for",
    "stand_in_for",
]

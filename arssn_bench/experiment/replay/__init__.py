"""Runs a results folder's runs again from what it keeps, to see whether they come out the same."""

from arssn_bench.experiment.replay.comparing import Finding
from arssn_bench.experiment.replay.kept import KeptRace, kept_races
from arssn_bench.experiment.replay.running import replay

__all__ = ["Finding", "KeptRace", "kept_races", "replay"]

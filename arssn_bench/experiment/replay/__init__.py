"""Runs a results folder's runs again from what it keeps, to see whether they come out the same."""

from arssn_bench.experiment.replay.comparing import ReplayedRun
from arssn_bench.experiment.replay.kept import KeptRace, kept_races
from arssn_bench.experiment.replay.running import replay

__all__ = ["KeptRace", "ReplayedRun", "kept_races", "replay"]

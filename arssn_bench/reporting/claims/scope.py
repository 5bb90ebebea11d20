"""Says whether a folder's verdicts bear on the paper at all, and where they bear only on our variant of its method."""

from collections.abc import Sequence

from arssn_bench.reporting.analysis.curves import Instance, curves_of
from arssn_bench.reporting.analysis.wording import listed
from arssn_bench.reporting.claims import paper
from arssn_bench.reporting.claims.verdicts import Finding
from arssn_bench.results.reading import Results


def is_about_the_paper(results: Results, instances: Sequence[Instance], findings: Sequence[Finding]) -> bool:
    """Return whether the report should answer the paper's claims.

    It should not if the user brought a solver, raced others than the paper's, or has only data files of their own.
    """
    if any(curve.solver not in paper.WITH_STRONGER and curve.origin != "ours" for curve in curves_of(instances)):
        return False
    own = _data_from_files(results)
    tested = {finding.dataset for finding in findings if finding.checks or finding.beside}
    return any(one.paper_data or one.stands_for or one.name not in own for one in tested)


def _data_from_files(results: Results) -> list[object]:
    """List the names of the data sets that came from a user's files. A manifest may have been written by hand."""
    configs = [manifest.get("config") for manifest in results.manifests.values()]
    lists = [config.get("datasets") for config in configs if isinstance(config, dict)]
    entries = [entry for entries in lists if isinstance(entries, list) for entry in entries]
    return [entry.get("name") for entry in entries if isinstance(entry, dict) and entry.get("path")]


def variant_warning(findings: Sequence[Finding]) -> str:
    """Say on which data ARSSN ran only as our variant, or nothing if it ran as the authors' method everywhere."""
    scaled = [one.dataset.title for one in findings if one.is_on_our_variant]
    if not scaled:
        return ""
    return (
        f"On {listed(scaled)}, ARSSN ran only with α scaled to the Hessian. That is our own variant, so those ratios "
        "and verdicts are not on the authors' method, which keeps one α for a run."
    )

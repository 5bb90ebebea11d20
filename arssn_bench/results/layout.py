"""What a results folder holds, and under which names."""

from arssn_bench.files import slug

FORMAT_VERSION = 1

SUMMARY = "summary.csv"
PENDING_SUMMARY = "summary.pending.csv"  # stands in while another program keeps summary.csv from being replaced
MANIFEST = "manifest.json"
PLANS, RUNS, TRACES, TUNING = STORES = "plans", "runs", "traces", "tuning"
SUMMARY_IS_BEHIND = f"{PLANS}/.summary-is-behind"  # exists while there are records that the summary does not show
REPLAY = "replay"  # a config for each problem on each data set, and the code of users' solvers and losses

FIGURES = "figures"
FIGURES_DRAWN = "figures-drawn.json"
REPORTS = ("report.html", "report.md", "claims.csv", "table.tex")
OUTDATED = "outdated"

# Every trace has these. Any further column of numbers is a metric.
TRACE_COLUMNS = ("iteration", "passes", "seconds", "objective", "suboptimality", "grad_norm")


def replay_config(problem: str, dataset: str) -> str:
    return f"{REPLAY}/{slug(problem)}-{slug(dataset)}.yaml"

"""The commands that race solvers."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from arssn_bench.cli.options import dataset_options
from arssn_bench.cli.terminal import live_progress, print_table
from arssn_bench.experiment.timing.accelerate import limit_accelerate

if TYPE_CHECKING:
    from arssn_bench.experiment.execution.request import Request

_QUICK_SECONDS = 5.0
_COUNT = click.IntRange(min=1)
_out = click.option("--out", type=click.Path(path_type=Path), metavar="DIR", help="Default: results/<config name>.")
_force = click.option("--force", is_flag=True, help="Do finished runs again, and overwrite what is in the way.")


def _before_numpy(context: click.Context, option: click.Parameter, threads: int | None) -> int | None:
    if threads:
        limit_accelerate(threads)
    return threads


_passes = click.option("--passes", type=float, metavar="P", help="End each run after P passes over the data.")
_threads = click.option(
    "--threads", type=_COUNT, metavar="N", callback=_before_numpy, help="For each solver. Default: every core."
)


@click.command()
@click.argument("configs", metavar="CONFIG...", nargs=-1, required=True, type=click.Path())
@_out
@click.option("--dataset", "datasets", multiple=True, metavar="NAME", help="Run only this data set. Repeatable.")
@click.option("--solver", "solvers", multiple=True, metavar="NAME", help="Run only this solver or label. Repeatable.")
@click.option("--dry-run", is_flag=True, help="List the runs, the downloads and the worst-case time.")
@_force
@_threads
@click.option("--jobs", type=_COUNT, default=1, metavar="N", help="Run on N local Dask workers.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on an existing Dask cluster.")
@click.option("--stand-in", is_flag=True, help="Use generated data in place of the paper's sets.")
@click.option("--seconds", type=float, metavar="S", help="Each run's time budget. Tuning shrinks with it.")
@_passes
@click.option("--hours", type=float, metavar="H", help="Stop after this long. Default: 2 for an adaptive plan.")
def run(
    configs: tuple[str, ...],
    out: Path | None,
    datasets: tuple[str, ...],
    solvers: tuple[str, ...],
    dry_run: bool,
    force: bool,
    threads: int | None,
    jobs: int,
    scheduler: str | None,
    stand_in: bool,
    seconds: float | None,
    passes: float | None,
    hours: float | None,
) -> None:
    """Run what is missing of a config, and draw its figures.

    CONFIG is a YAML file, or the name of a shipped config such as demo, logreg or ridge. Several share --hours.
    """
    from arssn_bench.experiment.config.loading import load_config
    from arssn_bench.experiment.execution.request import make_request

    loaded = [load_config(config, stand_in=stand_in, seconds=seconds, passes=passes) for config in configs]
    requests = [make_request(config, out, list(datasets), list(solvers), force) for config in loaded]
    parts = [(request.folder.path, it.name, spec.name) for request in requests for it, spec in request.parts]
    for folder, problem, dataset in parts:
        if parts.count((folder, problem, dataset)) > 1:
            raise click.UsageError(f"Two configs run {problem} on {dataset}, so they can't share the folder {folder}.")
    if dry_run:
        for request in requests:
            _print_forecast(request, hours)
    else:
        _run_and_print(requests, threads, jobs, scheduler, hours)


@click.command()
@click.argument("data", metavar="FILE_OR_NAME", type=click.Path())
@click.option("--solver", "solvers", multiple=True, metavar="NAME", help="A name, or file.py:Class. Repeatable.")
@click.option(
    "--problem", default="logistic", show_default=True, help="Or ridge, squared-hinge, multinomial, or file.py:Class."
)
@click.option("--intercept", is_flag=True, help="Fit an intercept, with no penalty on it.")
@click.option(
    "--lambda", "lambdas", multiple=True, metavar="λ", help="Repeatable. Default: 1/n, 1 for ridge, or 0 with --l1."
)
@click.option("--l1", multiple=True, metavar="ρ", help="Add an L1 term: a number, or a share such as 10%. Repeatable.")
@click.option("--sample-size", "sizes", multiple=True, default=["5%"], show_default=True, help="Repeatable.")
@click.option("--suboptimality", type=float, default=1e-10, show_default=True, help="The target for F − F*.")
@click.option("--seconds", type=float, help="Each run's time budget. Default: 5, unless --passes is given.")
@_passes
@dataset_options
@_out
@_force
@_threads
def compare(
    data: str,
    solvers: tuple[str, ...],
    problem: str,
    intercept: bool,
    lambdas: tuple[str, ...],
    l1: tuple[str, ...],
    sizes: tuple[str, ...],
    suboptimality: float,
    seconds: float | None,
    passes: float | None,
    out: Path | None,
    force: bool,
    threads: int | None,
    **options: Any,
) -> None:
    """Race the solvers on one data set, with no config."""
    from arssn_bench.experiment.config.from_flags import comparison_config
    from arssn_bench.experiment.execution.request import make_request

    if seconds is None and passes is None:
        seconds = _QUICK_SECONDS
    settings = {
        "problem": problem,
        "intercept": intercept,
        "lambda": lambdas,
        "l1": l1,
        "sample_size": sizes,
        "stop": {"suboptimality": suboptimality, "seconds": seconds, "passes": passes},
    }
    with live_progress() as progress:
        config = comparison_config(data, options, solvers, settings, progress)
    _run_and_print([make_request(config, out, [], [], force)], threads, 1, None, None)


def _run_and_print(
    requests: "list[Request]", threads: int | None, jobs: int, scheduler: str | None, hours: float | None
) -> None:
    from arssn_bench.experiment.execution.runner import run_requests
    from arssn_bench.reporting import closing_table, closing_tally

    with live_progress() as progress:
        outcomes = run_requests(
            requests, threads=threads, jobs=jobs, scheduler=scheduler, hours=hours, progress=progress
        )
    for outcome in outcomes:
        folder = outcome.folder
        if outcome.ran or outcome.reused:
            with outcome.races[0].request.folder.lock:  # another call may be replacing traces
                table = closing_table(folder)
                tally = closing_tally(folder) if any(race.request.is_adaptive for race in outcome.races) else ""
            print_table(*table)
            click.echo(f"\n{outcome.ran} run now, {outcome.reused} reused, {outcome.failed} failed: {folder}")
            if tally:
                click.echo(tally)
            for figure in sorted(outcome.figures):
                click.echo(f"Figure: {figure}")
        if outcome.skipped:
            names = dict.fromkeys(race.spec.name for race in outcome.races if race.spec.name in outcome.skipped)
            click.echo(f"Not finished: {', '.join(names)}.", err=True)
    click.get_current_context().exit(max(outcome.exit_status for outcome in outcomes))


def _print_forecast(request: "Request", hours: float | None) -> None:
    from arssn_bench.experiment.execution.deadline import duration_text
    from arssn_bench.experiment.execution.forecast import forecast
    from arssn_bench.experiment.execution.runner import deadline_for

    plan = forecast(request, deadline_for([request], hours).hours)
    rows = [
        (
            f"{cell.dataset} {cell.objective.name}" if len(request.config.objectives) > 1 else cell.dataset,
            cell.row(seed).strengths_text,
            cell.variant.label,
            cell.sample_size_text,
            str(seed),
            "to do" if due else "done",
        )
        for cell, seed, due in plan.runs
    ]
    print_table(("data set", "λ", "solver", "|S|", "seed", "state"), rows)
    click.echo(f"\n{len(rows)} runs, {sum(due for _, _, due in plan.runs)} to do, into {request.folder.path}")
    click.echo("\n".join(f"Would download {url}" for url in plan.downloads) or "Nothing to download.")
    if plan.worst_seconds < math.inf:
        duration = duration_text(plan.worst_seconds)
        click.echo(f"Worst-case time: {duration} of runs and tuning on one worker, after loading and reference optima.")
    if request.is_adaptive:
        click.echo("The adaptive plan shares the hours among its panels. A curve that reaches the target gets 3 seeds.")

"""The `theory` command."""

import math
from pathlib import Path

import click

_INTERRUPTED = 130


@click.command()
@click.option(
    "--out", type=click.Path(path_type=Path), default="results/theory", metavar="DIR", help="Default: results/theory."
)
@click.option("--seed", type=click.IntRange(min=0), default=0, metavar="N", help="For problems and draws. Default: 0.")
@click.option("--quick", is_flag=True, help="A rough version in seconds: fewer cases and fewer runs.")
@click.option("--force", is_flag=True, help="Overwrite files that this command did not write.")
def theory(out: Path, seed: int, quick: bool, force: bool) -> None:
    """Measure the paper's theorems against their predictions.

    Works offline, in under two minutes. Writes a CSV and a figure for each study.
    """
    from arssn_bench.cli.terminal import live_progress, print_table
    from arssn_bench.theory.runner import run_studies

    try:
        with live_progress() as progress:
            findings = run_studies(out, progress, seed=seed, quick=quick, force=force)
    except KeyboardInterrupt:  # unlike `run`, this does not resume
        click.echo(f"Interrupted. The studies that had finished are in {out}.", err=True)
        raise click.exceptions.Exit(_INTERRUPTED) from None
    for study, found in findings.groupby("study", sort=False):
        numbers = found[["measured", "predicted"]].assign(ratio=found["measured"] / found["predicted"]).map(_number)
        rows = found[["case", "quantity"]].join(numbers).join(found["note"]).to_numpy().tolist()
        print_table((str(study), "quantity", "measured", "predicted", "ratio", "note"), rows)
        click.echo()
    click.echo(f"The CSVs and figures are in {out}.", err=True)


def _number(value: float) -> str:
    if math.isnan(value):
        return "none"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"

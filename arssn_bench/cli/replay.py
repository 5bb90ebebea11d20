"""The command that checks a results folder."""

from collections import Counter
from pathlib import Path

import click

from arssn_bench.cli.terminal import live_progress


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
def replay(folder: Path) -> None:
    """Run a results folder's runs again, and say whether their errors come out the same.

    It runs the solvers and losses whose code the folder keeps, so read those first if someone sent it to you.
    It changes no stored run.
    """
    from arssn_bench.experiment import replay as replaying
    from arssn_bench.kernels.threads import available_cores

    if code := replaying.stored_code(folder):
        click.echo(f"This runs code from the folder: {', '.join(map(str, code))}", err=True)
    with live_progress() as progress:
        findings = list(replaying.replay(folder, available_cores(), progress))
    lacking = Counter((one.run.dataset, one.detail) for one in findings if one.outcome == "not replayed")
    for (dataset, cause), count in lacking.items():
        click.echo(f"{dataset}: not replayed ({count}): {cause}")
    for one in findings:
        if one.outcome in ("differs", "not comparable"):
            run, size = one.run, f" |S| = {one.run.sample_size_text}" if one.run.sample_size else ""
            where = f"{run.dataset} {run.problem}, λ = {run.lambda_text}, {run.label}{size}, seed {run.seed}"
            click.echo(f"{where}: {one.outcome}: {one.detail}")
    outcomes = Counter(one.outcome for one in findings)
    click.echo(f"{outcomes['same']} of {len(findings)} runs came out the same.")
    click.get_current_context().exit(int(bool(outcomes["differs"] or outcomes["not replayed"])))

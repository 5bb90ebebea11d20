"""The commands that look for faults: in a solver or a loss, and in a results folder."""

from collections import Counter
from pathlib import Path
from typing import Any

import click

from arssn_bench.cli.terminal import INTERRUPTED, live_progress


def _parameters(context: click.Context, option: click.Parameter, settings: tuple[str, ...]) -> dict[str, Any]:
    import yaml

    values = {}
    for setting in settings:
        name, equals, text = setting.partition("=")
        if not equals or not name.strip():
            raise click.BadParameter(f"write NAME=VALUE, not '{setting}'")
        try:
            values[name.strip()] = yaml.safe_load(text)
        except (yaml.YAMLError, ValueError, RecursionError):
            values[name.strip()] = text
    return values


@click.command()
@click.argument("name")
@click.option(
    "--set", "parameters", multiple=True, metavar="NAME=VALUE", callback=_parameters, help="A solver's parameter."
)
@click.option(
    "--problem", "problems", multiple=True, metavar="LOSS", help="Try a solver on this loss, such as multinomial."
)
def check(name: str, parameters: dict[str, Any], problems: tuple[str, ...]) -> None:
    """Find what is wrong with a solver or a loss.

    NAME is file.py:Class or a built-in name. The exit status is 1 if there is a fault.
    """
    from arssn_bench.experiment.checking import subject
    from arssn_bench.user_code import describe_failure

    try:
        verdict = subject.check(name, parameters, problems)
    except KeyboardInterrupt as interrupt:  # the place shows where a solver hangs
        place = describe_failure(interrupt).removesuffix("KeyboardInterrupt: ").removesuffix(": ")
        click.echo(f"Interrupted{place and f' in {place}'}.", err=True)
        raise click.exceptions.Exit(INTERRUPTED) from None
    for kind, lines in (("Fault", verdict.faults), ("Note", verdict.notes)):
        for line in lines:
            click.echo(f"{kind}: {line}")
    if count := len(verdict.faults):
        click.echo(f"{name} has {count} {'fault' if count == 1 else 'faults'}.")
        raise click.exceptions.Exit(1)
    click.echo(f"{name} passes, on {verdict.tried} small problems.")


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.option("--dataset", "datasets", multiple=True, metavar="NAME", help="Replay only this data set. Repeatable.")
@click.option(
    "--solver", "solvers", multiple=True, metavar="NAME", help="Replay only this solver or label. Repeatable."
)
@click.option("--dry-run", "list_code", is_flag=True, help="List the code that would be loaded, and run nothing.")
def replay(folder: Path, datasets: tuple[str, ...], solvers: tuple[str, ...], list_code: bool) -> None:
    """Run a results folder's runs again, and say whether their errors and passes come out the same.

    It runs the solvers and losses whose code the folder keeps, so if someone sent it to you, first read the files
    that --dry-run lists. It changes no stored run.
    """
    from arssn_bench.experiment import replay as replaying
    from arssn_bench.kernels.threads import available_cores

    races = replaying.kept_races(folder, datasets, solvers)
    code = list(dict.fromkeys(name for race in races for name in race.foreign_code))
    if list_code:
        click.echo("\n".join(code) or "Replaying it runs no code from the folder.")
        return
    if code:
        click.echo("\n  ".join(["This runs code from the folder:", *code]), err=True)
    with live_progress() as progress:
        findings = [one for race in races for one in replaying.replay(race, available_cores(), progress)]
    lacking = Counter((one.run.dataset, one.detail) for one in findings if one.outcome == "not replayed")
    for (dataset, cause), count in lacking.items():
        click.echo(f"{dataset}: not replayed ({count}): {cause}")
    for one in findings:
        if one.outcome in ("differs", "not comparable"):
            run, size = one.run, f" |S| = {one.run.sample_size_text}" if one.run.sample_size else ""
            where = f"{run.dataset} {run.problem}, λ = {run.strengths_text}, {run.label}{size}, seed {run.seed}"
            click.echo(f"{where}: {one.outcome}: {one.detail}")
    outcomes = Counter(one.outcome for one in findings)
    click.echo(f"{outcomes['same']} of {len(findings)} runs came out the same.")
    click.get_current_context().exit(int(bool(outcomes["differs"] or outcomes["not replayed"])))

"""`arssn-bench data`: list, fetch and describe data sets."""

from typing import Any

import click

from arssn_bench.cli.options import dataset_options


@click.group()
def data() -> None:
    """List, fetch and inspect data sets."""


@data.command("list")
def list_sets() -> None:
    """Show the sets that have a name, and which of them need a download."""
    from arssn_bench.cli.terminal import print_table
    from arssn_bench.datasets import data_folder
    from arssn_bench.datasets.named.registry import ENTRIES
    from arssn_bench.datasets.recipe import availability

    rows = []
    for entry in ENTRIES.values():
        shape = f"{entry.rows:,}", f"{entry.features:,}", "dense" if entry.dense else "sparse"
        kind = "paper" if entry.in_paper else "stand-in" if entry.reader == "stand-in" else "real"
        rows.append([entry.name, *shape, kind, availability(entry)])
    print_table(["name", "rows", "features", "storage", "kind", "status"], rows)
    click.echo(f"Data folder: {data_folder()}")


@data.command()
@click.argument("names", metavar="NAME...", nargs=-1, required=True)
def fetch(names: tuple[str, ...]) -> None:
    """Download and parse sets now, so that later runs need no network."""
    from arssn_bench.cli.terminal import live_progress
    from arssn_bench.datasets import DatasetSpec, load, registered_name, spec_for
    from arssn_bench.errors import BenchError

    specs = [DatasetSpec(name=known) if (known := registered_name(name)) else spec_for(name) for name in names]
    failed = []
    for spec in specs:
        try:
            with live_progress() as progress:
                rows, features = load(spec, labels="either", progress=progress).matrix.shape
        except BenchError as error:
            if len(specs) == 1:
                raise
            click.echo(f"{error}\n", err=True)
            failed.append(spec.name)
        else:
            click.echo(f"{spec.name}: ready, {rows:,} × {features:,}")
    if failed:
        raise BenchError(f"Could not fetch {', '.join(failed)}.")


@data.command()
@click.argument("name_or_file")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@click.option("--regression", is_flag=True, help="Accept real-valued targets, as ridge regression does.")
@click.option("--labels", type=click.Choice(["classes", "numbers", "either"]), help="Read them as such a loss does.")
@dataset_options
def info(name_or_file: str, as_json: bool, regression: bool, labels: Any, **options: object) -> None:
    """Read a set or a file as a run would, and describe it. The options are those of a config's data set."""
    import json

    from pydantic import ValidationError

    from arssn_bench.cli.terminal import live_progress, print_table
    from arssn_bench.datasets import DatasetSpec, load, spec_for
    from arssn_bench.datasets.dataset import as_rows, properties

    try:
        spec = DatasetSpec.model_validate(spec_for(name_or_file).model_dump() | options)
    except ValidationError as error:
        first = error.errors()[0]
        option = "".join(f"--{str(field).replace('_', '-')}: " for field in first["loc"][:1])
        raise click.UsageError(option + first["msg"].removeprefix("Value error, ")) from None
    with live_progress() as progress:
        summary = properties(load(spec, labels=labels or ("either" if regression else "classes"), progress=progress))
    if as_json:
        click.echo(json.dumps(summary, indent=2))
    else:
        print_table(["property", "value"], as_rows(summary))

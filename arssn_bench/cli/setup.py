"""The commands that set up a place to work: `init`, `schema` and `completion`."""

import json
from pathlib import Path

import click


@click.command()
@click.option("--force", is_flag=True, help="Overwrite copies that you have changed.")
def init(force: bool) -> None:
    """Copy the shipped configs here, to edit."""
    from arssn_bench.experiment.config.shipped import copy_shipped_configs

    for path, written in copy_shipped_configs(Path(), force=force).items():
        click.echo(path if written else f"{path}: kept your version (--force overwrites it)")


@click.command()
def schema() -> None:
    """Print the JSON Schema of a config, for an editor."""
    from arssn_bench.experiment.config.schema import config_schema

    click.echo(json.dumps(config_schema(), indent=2))


@click.command()
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
def completion(shell: str) -> None:
    """Print a completion script.

    For bash, put this in ~/.bashrc: eval "$(arssn-bench completion bash)"
    """
    from click.shell_completion import get_completion_class

    script = get_completion_class(shell)
    assert script is not None
    click.echo(
        script(click.get_current_context().find_root().command, {}, "arssn-bench", "_ARSSN_BENCH_COMPLETE").source()
    )

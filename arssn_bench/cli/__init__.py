"""The `arssn-bench` command. Commands import what they need when called, so that `--help` stays quick."""

import io
import sys
from typing import Any

import click

from arssn_bench import __version__
from arssn_bench.cli.check import check, replay
from arssn_bench.cli.data import data
from arssn_bench.cli.report import figures, report, table
from arssn_bench.cli.run import compare, run
from arssn_bench.cli.setup import completion, init, schema
from arssn_bench.cli.terminal import INTERRUPTED, show_messages
from arssn_bench.cli.theory import theory
from arssn_bench.errors import BenchError


class _Commands(click.Group):
    """A group of commands that turns the errors that users can act on into a message and an exit status."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except BenchError as error:
            message, status = f"Error: {error}", error.exit_status
        except BrokenPipeError:
            raise
        except OSError as error:
            message, status = f"Error: {f'{error.filename}: ' if error.filename else ''}{error.strerror or error}", 1
        except MemoryError:
            message, status = "Error: out of memory. Take a part of the data, with `rows:` or `features:`.", 1
        except KeyboardInterrupt:
            message, status = (
                "Interrupted. What had finished is kept: the same command goes on from there.",
                INTERRUPTED,
            )
        click.echo(message, err=True)
        raise click.exceptions.Exit(status)


@click.group(name="arssn-bench", cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="arssn-bench")
def main() -> None:
    """Reproduce "Nesterov's Acceleration For Approximate Newton", and race solvers on your own data."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # not every console has a λ
    show_messages()


for command in (run, compare, check, figures, table, report, replay, theory, data, init, schema, completion):
    main.add_command(command)

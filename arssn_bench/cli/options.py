"""This module offers the keys of a config's data set as command-line options."""

import functools
from collections.abc import Callable
from typing import Any

import click

from arssn_bench.errors import InputError
from arssn_bench.shell import command_line

_OPTIONS = (
    click.option("--rows", type=int, metavar="N", help="Use the first N rows."),
    click.option("--features", type=int, metavar="N", help="Use the first N features."),
    click.option("--classes", nargs=2, metavar="NEGATIVE POSITIVE", help="Use the rows of these two classes."),
    click.option("--label-column", metavar="NAME|N", help="The labels: 1 is the first column, -1 the last."),
    click.option("--ignore-column", "ignore_columns", metavar="NAME|N", multiple=True, help="A column to leave out."),
    click.option("--header/--no-header", default=None, help="Whether a CSV file starts with column names."),
    click.option("--delimiter", metavar="CHARACTER", help="What separates a CSV file's columns."),
    click.option(
        "--decimal", type=click.Choice([".", ","]), help="A table's decimal mark. The other is for thousands."
    ),
    click.option("--encoding", metavar="NAME", help="A text file's encoding, if it is not UTF-8 or UTF-16."),
    click.option("--storage", type=click.Choice(["dense", "sparse"]), help="How to hold the matrix."),
    click.option("--skip-rows", type=int, metavar="N", help="Skip the first N lines of a text file or a sheet."),
    click.option("--missing", type=click.Choice(["drop", "mean"]), help="Drop rows with gaps, or fill in the mean."),
    click.option(
        "--not-missing", metavar="WORD", multiple=True, help="A category or class, such as NA, that is no gap."
    ),
    click.option("--categories", type=click.Choice(["one-hot"]), help="Turn text columns into sparse indicators."),
    click.option(
        "--category-column", "category_columns", metavar="NAME|N", multiple=True, help="Numbers that are categories."
    ),
    click.option("--scale", type=click.Choice(["standard", "max-abs", "unit-rows"]), help="Rescale the features."),
    click.option("--empty-columns", type=click.Choice(["drop"]), help="Leave out features that are always zero."),
    click.option("--matrix", metavar="NAME", help="The matrix's name in an .npz or .mat file."),
    click.option("--sheet", metavar="NAME", help="The sheet of an .xlsx file."),
    click.option("--test", metavar="SHARE|FILE", help="Test on a share such as 20%, a second file, or `published`."),
    click.option("--test-classes", nargs=2, metavar="NEGATIVE POSITIVE", help="The test file's names for the classes."),
    click.option("--test-skip-rows", type=int, metavar="N", help="Skip the first N lines of the test file."),
)


def dataset_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add a data set's options to a command.

    If the data is refused and other options would read it, the error then ends with the command that has them.
    """

    @functools.wraps(command)
    def advising(**parameters: Any) -> Any:
        from arssn_bench.datasets.messages import NeedsOptions

        try:
            return command(**parameters)
        except NeedsOptions as error:
            if not error.options:
                raise
            line = _amended_command(click.get_current_context(), error.options)
            replaced = error.options.get("regression") and parameters.get("problem", "logistic") != "logistic"
            change = f", with ridge in place of {parameters['problem']}" if replaced else ""
            text = f"{error.cause}\nThis command reads it{change}:\n  {line}"
            if "classes" in error.options and "problem" in parameters and not parameters.get("l1"):
                others = {key: value for key, value in error.options.items() if key != "classes"}
                whole = _amended_command(click.get_current_context(), others | {"problem": "multinomial"})
                text = f"{error.cause}\nThis command races on all of its classes:\n  {whole}{text[len(error.cause) :]}"
            raise InputError(text) from None

    decorated: Callable[..., Any] = advising
    for option in reversed(_OPTIONS):
        decorated = option(decorated)
    return decorated


def _amended_command(context: click.Context, changes: dict[str, Any]) -> str:
    """Return the command that is running, as a line for a shell, with `changes` to its parameters."""
    typed = click.core.ParameterSource.COMMANDLINE
    values = {name: value for name, value in context.params.items() if context.get_parameter_source(name) == typed}
    values |= changes | ({"problem": "ridge"} if changes.get("regression") else {})
    words = ["arssn-bench", *context.command_path.removeprefix(context.find_root().command_path).split()]
    for parameter in context.command.params:
        if (value := values.get(parameter.name or "")) is None:
            continue
        if not isinstance(parameter, click.Option):
            words.append(value)
        elif parameter.is_flag:
            words.append(parameter.opts[0] if value else parameter.secondary_opts[0])
        else:
            for one in value if parameter.multiple else [value]:
                words += [parameter.opts[0], *(one if parameter.nargs > 1 else [one])]
    return command_line(words)

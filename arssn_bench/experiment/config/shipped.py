"""The configs that come with the package."""

import os
from pathlib import Path

from arssn_bench.errors import InputError, suggestion
from arssn_bench.files import shipped, write_text


def shipped_configs() -> dict[str, Path]:
    return {path.stem: path for path in sorted(shipped("configs").glob("*.yaml"))}


def find_config(wanted: str | os.PathLike[str]) -> Path:
    """Return the path of the config that `wanted` names, or raise `InputError` if there is none.

    An existing file comes first. A bare name means the user's NAME.yaml in the current folder if there is one, and
    otherwise the shipped config of that name.
    """
    path, name, ours = Path(os.path.expanduser(wanted)), os.fspath(wanted), shipped_configs()  # noqa: PTH111
    if path.exists() and not path.is_dir():
        return path
    if (own := Path(f"{name}.yaml")).is_file():
        return own
    if name in ours:
        return ours[name]
    raise InputError(f"{name}: no such file, and no shipped config of that name. {suggestion(path.stem, ours)}")


def copy_shipped_configs(folder: Path, *, force: bool) -> dict[Path, bool]:
    """Copy the shipped configs into `folder`, and return for each copy's path whether it is now as shipped.

    A copy that the user has changed is replaced only with `force`.
    """
    outcome = {}
    for source in shipped_configs().values():
        target = folder / source.name
        outcome[target] = force or not target.exists() or target.read_bytes() == source.read_bytes()
        if outcome[target]:
            write_text(target, source.read_bytes().decode())
    return outcome

"""Finding the loss that a config's `problem` names, and pairing it with the config's `intercept`."""

import uuid
from dataclasses import dataclass
from pathlib import Path

from arssn_bench.errors import InputError, suggestion
from arssn_bench.problems.losses import LOSSES
from arssn_bench.problems.losses.checking import loss_faults
from arssn_bench.problems.losses.interface import Loss
from arssn_bench.user_code import ClassFile, checked_subclass, plain_name


@dataclass(frozen=True)
class Objective:
    """A loss and whether it has an intercept. That is F without its data and penalty, and can be sent to a worker."""

    name: str
    source: type[Loss] | ClassFile[Loss]
    intercept: bool
    fingerprint: str = ""  # of a user's code

    @property
    def loss(self) -> Loss:
        return (self.source.load() if isinstance(self.source, ClassFile) else self.source)()

    @property
    def identity(self) -> object:
        """Return what stands for this objective in the keys of stored runs and optima.

        For a built-in loss with no intercept it is the name alone, which is all that format 1 knew.
        """
        return [self.name, self.fingerprint, self.intercept] if self.fingerprint or self.intercept else self.name

    def penalty_fault(self, lam: float, l1: float) -> str | None:
        """Say why this loss can't have that penalty, if it can't."""
        if not (lam or l1):
            return "λ must be greater than 0, unless `l1` is"
        if l1 and self.loss.labels == "many":
            return f"an L1 term needs a loss with one score a row, and {self.name} has one for each class"
        if not lam and self.fingerprint:
            return f"the optimum of {self.name} can't be certified at λ = 0. Give it a λ above 0 beside `l1`"
        return None


def find_objective(
    wanted: str | type[Loss] | ClassFile[Loss], folder: Path = Path(), *, intercept: bool = False
) -> Objective:
    """Return the objective for `wanted`: a built-in loss's name, `file.py:Class` relative to `folder`, or a class."""
    if isinstance(wanted, type):
        if wanted.__name__ in LOSSES:
            raise InputError(f"a loss of your own can't be called {wanted.__name__}")
        # A class in memory may differ from any file, so what is stored of it is never trusted.
        loss = checked_subclass(wanted, Loss, wanted.__name__)
        return _checked(Objective(wanted.__name__, loss, intercept, uuid.uuid4().hex), loss)
    if isinstance(wanted, ClassFile):
        loss = checked_subclass(wanted.load(), Loss, wanted.name)
        return _checked(Objective(wanted.name, wanted, intercept, wanted.fingerprint), loss)
    if not isinstance(wanted, str):
        raise InputError("a problem is a name such as logistic, file.py:Class, or a subclass of arssn_bench.Loss")
    if file := ClassFile.named(wanted, folder, Loss):
        return find_objective(file, intercept=intercept)
    if (name := plain_name(wanted)) not in LOSSES:
        raise InputError(f"unknown problem '{wanted}'. {suggestion(name, LOSSES)}")
    return Objective(name, LOSSES[name], intercept)


def _checked(objective: Objective, loss: type[Loss]) -> Objective:
    if faults := loss_faults(loss):
        raise InputError(f"the loss {objective.name} can't be used: {'; '.join(faults)}")
    return objective

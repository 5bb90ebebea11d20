"""The steps that each of arssn-auto's methods yields."""

from collections.abc import Generator
from typing import NamedTuple

from arssn_bench.kernels.losses import Vector
from arssn_bench.problems.problem import Point


class Step(NamedTuple):
    x: Vector
    error: float  # a guess at F(x) − F*, from what the method has at hand. It costs no pass, and proves nothing
    point: Point | None = None  # if the method has the exact gradient at x


# A method yields its steps. Once another would do better, it returns the x from which that one should go on.
Steps = Generator[Step, None, Vector]

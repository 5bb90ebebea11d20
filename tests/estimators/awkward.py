"""Seeded problems that are hard on floating point, and their optima by a Newton's method in extended precision.

That method shares no code with the package.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import csr_array

from arssn_bench import LogisticRegression, Ridge

WIDE = np.longdouble
STORAGES = {"C": np.ascontiguousarray, "Fortran": np.asfortranarray, "float32": np.float32, "CSR": csr_array}


@dataclass
class Awkward:
    X: np.ndarray
    y: np.ndarray
    weights: np.ndarray
    classes: int  # 0 for ridge
    C: float = 1.0
    intercept: bool = True
    storage: str = "C"
    traits: dict = field(default_factory=dict)

    def fit(self, **options):
        model = LogisticRegression(self.C) if self.classes else Ridge(1 / self.C)
        model.set_params(fit_intercept=self.intercept, **options)
        return model.fit(STORAGES[self.storage](self.X), self.y, self.weights)


def draw(seed, classes, rows=(12, 60, 300), columns=(1, 3, 10, 30)):
    rng, traits = np.random.default_rng([seed, classes]), {}

    def pick(name, *choices):
        traits[name] = choices[rng.integers(len(choices))]
        return traits[name]

    n, d = pick("n", *rows), pick("d", *columns)
    X = rng.standard_normal((n, d))
    X = {
        "Gaussian": X,
        "correlated": 0.03 * X + rng.standard_normal((n, 1)),
        "mostly 0": X * (rng.random((n, d)) < 0.15),
        "indicators": 1.0 * (X > 1),
        "duplicates": X[:, np.arange(d) // 2],
        "heavy tails": np.exp(2.5 * X),
    }[pick("values", "Gaussian", "correlated", "mostly 0", "indicators", "duplicates", "heavy tails")]

    scores = (X - X.mean(axis=0)) @ rng.standard_normal((d, max(1, classes)))
    scores = scores / (scores.std() or 1) + rng.gumbel(size=scores.shape) * pick("noise", 0, 1)
    y = scores.argmax(axis=1) if classes else scores[:, 0]
    if classes and pick("rare class", False, False, True):
        y[y == classes - 1] = 0
    y[:classes] = np.arange(classes)

    first = np.arange(d) == 0
    X = {
        "plain": X,
        "mixed": X * 10 ** rng.uniform(-4, 5, d),
        "large": X * 1e4,
        "tiny": X * 1e-5,
        "offset": X + 10 ** rng.uniform(2, 6) * rng.random(d),
        "timestamps": np.where(first, 1.7e9 + 1e6 * X, X),
    }[pick("units", "plain", "plain", "mixed", "large", "tiny", "offset", "timestamps")]
    cells = pick("huge cells", 0, 0, 0, 1, 1, 3)
    code = pick("code", 99999.0, -1e9, 1e12, 1e20, -3e38) if cells else 0
    X[rng.integers(n, size=cells), rng.integers(d, size=cells)] = code

    weights = {
        "equal": np.ones(n),
        "some 0": 1.0 * ((rng.random(n) < 0.6) | (np.arange(n) <= classes)),
        "a few heavy": np.where(rng.random(n) < 0.05, 1e6, 1),
        "spread": 10 ** rng.uniform(-6, 6, n),
    }[pick("weights", "equal", "equal", "some 0", "a few heavy", "spread")]
    C, intercept = pick("C", 1e-4, 1.0, 1.0, 100.0, 1e4, 1e8), pick("intercept", True, True, False)
    if pick("storage", *STORAGES) == "float32":
        X = X.astype(np.float32).astype(np.float64)
    return Awkward(X, y, weights, classes, C, intercept, traits["storage"], traits)


class Exact:
    """A problem's F = Σ weight·loss + ‖w‖²/(2C), where x has a row for each column and a column for each score."""

    def __init__(self, case):
        kept = case.weights > 0
        self.case, self.y, self.weights = case, case.y[kept], case.weights[kept].astype(WIDE)[:, None]
        X = case.X[kept].astype(WIDE)
        self.shift = np.sort(X, axis=0)[len(X) // 2] * case.intercept
        self.shift *= np.abs(self.shift) < 4 * np.abs(X).min(axis=0)
        self.A = np.column_stack([X - self.shift, np.ones(len(X), WIDE)]) if case.intercept else X
        self.penalty = (np.arange(self.A.shape[1]) < X.shape[1])[:, None] / WIDE(case.C)

    def variables(self, model):
        w = np.atleast_2d(model.coef_).T.astype(WIDE)
        return np.vstack([w, model.intercept_ + self.shift @ w]) if self.case.intercept else w

    def rows(self, z):
        """Return each row's loss, slopes and Hessian, with the shapes (n, 1), (n, K) and (n, K, K)."""
        if not self.case.classes:
            return (z - self.y[:, None]) ** 2 / 2, z - self.y[:, None], np.ones((len(z), 1, 1), WIDE)
        scored = slice(1, None) if self.case.classes == 2 else slice(None)
        z = np.column_stack([0 * z, z]) if self.case.classes == 2 else z
        own, eye = np.eye(z.shape[1], dtype=bool)[self.y], np.eye(z.shape[1], dtype=bool)
        z = z - z.max(axis=1, keepdims=True)
        odds = np.exp(np.maximum(z, -2000)) * (z > -2000)  # underflow is slow
        losses = np.log1p(np.sort(odds, axis=1)[:, :-1].sum(axis=1)) - z[own]
        p = odds / odds.sum(axis=1, keepdims=True)
        others = p @ (~eye).astype(WIDE)  # 1 − p, with all of its digits
        hessians = np.where(eye, (p * others)[:, None], -p[:, None] * p[:, :, None])
        return losses[:, None], np.where(own, -others, p)[:, scored], hessians[:, scored, scored]

    def value(self, x):
        return np.sum(self.weights * self.rows(self.A @ x)[0]) + np.sum(self.penalty * x**2) / 2

    def newton_step(self, x):
        """Return the step, the fall in F that it promises, and whether every row's slope stays much as it is."""
        A, (_, slopes, hessians) = self.A, self.rows(self.A @ x)
        gradient = A.T @ (self.weights * slopes) + self.penalty * x
        H = np.zeros((*x.shape, *x.shape), WIDE)
        for k, m in zip(*np.tril_indices(x.shape[1]), strict=True):
            H[:, k, :, m] = H[:, m, :, k] = (A * self.weights * hessians[:, k, m, None]).T @ A
        H = H.reshape(x.size, -1) + np.diag(np.repeat(self.penalty, x.shape[1]))
        step = _solve(H, -gradient.ravel()).reshape(x.shape)
        step -= step.mean(axis=1, keepdims=True) * (x.shape[1] > 1)
        changes = np.einsum("ikm,im->ik", hessians, A @ step)
        return step, -np.sum(gradient * step), not self.case.classes or np.all(abs(changes) <= abs(slopes) / 2)

    def optimum(self, x, most_steps=150):
        """Go on from x, which saves steps and can't sway the result, since F is convex. Say whether they converged."""
        for _ in range(most_steps):
            step, promised, is_short = self.newton_step(x)
            slack = 1e-17 * (value := self.value(x))
            if is_short and promised < slack:
                return x + step, True
            lengths = (length for length in 4.0 ** -np.arange(70) if self.value(x + length * step) <= value + slack)
            length = next(lengths, 0)
            x = x + length * step
            if (length < 1 and self.value(x) > value - slack) or np.array_equal(x, x + step):
                break
        return x, False

    def errors(self, model):
        """Return the model's error in F and in the coefficients, each as a share, and whether the optimum was found."""
        x = self.variables(model)
        best, is_found = self.optimum(x)
        # The scores of a model in float64 are off by this much, whoever fits it.
        blur = np.finfo(float).eps * (abs(self.A) @ abs(best) + abs(self.shift) @ abs(best[: len(self.shift)]))
        rounding = np.sum(self.weights * np.einsum("ikk->ik", self.rows(self.A @ best)[2]) * blur**2)
        rounding += 1e-22 * self.value(0 * x) * (not self.case.classes)  # ridge may leave next to nothing of y
        least, size = self.value(best), np.sum(self.penalty * best**2)
        in_value = (self.value(x) - least - 100 * rounding) / (least or 1)
        # Coefficients that make up next to none of F are judged by a small share of it.
        in_coefficients = np.sqrt(np.sum(self.penalty * (x - best) ** 2) / (size + 1e-4 * least or 1))
        return float(in_value), float(in_coefficients), is_found


def _solve(H, b):
    """Gaussian elimination, since LAPACK has no extended precision. The diagonal is raised by its rounding error."""
    M = np.column_stack([H + np.diag(H.diagonal() * 100 * np.finfo(WIDE).eps + np.finfo(float).tiny), b])
    for j in range(len(b)):
        M[j, j:] /= M[j, j]
        M[j + 1 :, j + 1 :] -= M[j + 1 :, j, None] * M[j, j + 1 :]
    for j in reversed(range(len(b))):
        M[:j, -1] -= M[:j, j] * M[j, -1]
    return M[:, -1]

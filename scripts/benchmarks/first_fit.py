"""The CPU seconds of the first `fit` in a new environment, beside scikit-learn's at its defaults.

Then those of a fit that is made to compile the kernels, and of the first in a process after that.
"""

import os
import subprocess
import sys
import tempfile
from itertools import product

_FIT = """
import time, warnings
import numpy as np, scipy.sparse, sklearn.datasets, sklearn.linear_model
import arssn_bench
from arssn_bench.estimators import compiling

warnings.simplefilter("ignore")
rng = np.random.default_rng(0)
X = {data}
y = X @ rng.standard_normal(X.shape[1])
y = y + y.std() * rng.logistic(size=len(y)) / 4 > np.median(y)
compiling.patience_seconds *= {patient}
model = {library}.{model}()
began = time.process_time()
model.fit(X, y)
print(time.process_time() - began)
"""
_DATA = {
    "breast cancer, 569 × 30": "sklearn.datasets.load_breast_cancer().data",
    "digits, 1,797 × 1,816": "np.array(arssn_bench.load_dataset('digits').matrix)",
    "uniform, 20,000 × 500": "rng.random((20_000, 500))",
    "uniform, 100,000 × 400": "rng.random((100_000, 400))",
    "sparse, 20,000 × 30,000": "scipy.sparse.random(20_000, 30_000, 0.002, 'csr', rng=0)",
}


def in_new_environment(name: str, model: str, runs: list[tuple[str, bool]]) -> None:
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache, "OMP_NUM_THREADS": "1"}
        scripts = (_FIT.format(data=_DATA[name], model=model, library=one, patient=patient) for one, patient in runs)
        seconds = [subprocess.check_output([sys.executable, "-c", text], env=environment) for text in scripts]
    print(f"| {name} | {model} | {' | '.join(f'{float(taken):.2f}' for taken in seconds)} |", flush=True)


def main() -> None:
    print("| data | model | scikit-learn, s | first ever, s |\n" + "|---" * 4 + "|")
    for name, model in product(_DATA, ("LogisticRegression", "Ridge")):
        in_new_environment(name, model, [("sklearn.linear_model", True), ("arssn_bench", True)])
    print("\n| data | model | compiling, s | after that, s |\n" + "|---" * 4 + "|")
    for name in "uniform, 20,000 × 500", "sparse, 20,000 × 30,000":
        in_new_environment(name, "LogisticRegression", [("arssn_bench", False), ("arssn_bench", True)])


if __name__ == "__main__":
    main()

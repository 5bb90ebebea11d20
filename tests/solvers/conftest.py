import pytest

from arssn_bench.kernels.threads import available_cores, use_threads


@pytest.fixture(autouse=True)
def one_blas_thread():
    """As in a timed run. On a busy machine BLAS's own threads make small solves far slower."""
    with use_threads(available_cores()):
        yield

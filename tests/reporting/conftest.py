import pytest
from reporting.builder import FIXED, Folder


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path / "results")


@pytest.fixture
def gisette(tmp_path):
    """A folder whose runs are on one of the paper's sets at full size."""
    return Folder(tmp_path / "results", dataset="gisette", paper_data=True)


@pytest.fixture
def svhn(tmp_path):
    """A folder with the authors' method on their svhn, where they plot ARSSN at 1% and 5%, and RSSN at 1%."""
    return Folder(tmp_path / "results", dataset="svhn", paper_data=True, **FIXED)

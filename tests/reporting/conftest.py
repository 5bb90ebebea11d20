import pytest
from reporting.builder import Folder


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path / "results")


@pytest.fixture
def gisette(tmp_path):
    """A folder whose runs are on one of the paper's sets at full size."""
    return Folder(tmp_path / "results", dataset="gisette", paper_data=True)

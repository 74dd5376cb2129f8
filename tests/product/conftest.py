import shutil

import pytest
from support import LAYOUTS


@pytest.fixture
def examples(tmp_path, monkeypatch):
    """Work in an empty folder with a copy of `layouts/`."""
    shutil.copytree(LAYOUTS, tmp_path / "layouts")
    monkeypatch.chdir(tmp_path)
    return tmp_path

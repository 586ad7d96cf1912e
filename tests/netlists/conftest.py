import tempfile

import pytest


@pytest.fixture
def kept(tmp_path, monkeypatch):
    """The folder under which a failed transient leaves its deck and log."""
    folder = tmp_path / "kept"
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder

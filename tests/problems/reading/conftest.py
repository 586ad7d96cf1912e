import pytest


@pytest.fixture
def file(tmp_path):
    def write(text, name="p.txt"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write

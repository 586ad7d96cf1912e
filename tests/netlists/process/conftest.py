import pytest

from hyperpbit.netlists.process.kit import installed_kit


@pytest.fixture(autouse=True)
def kit():
    if not (folder := installed_kit()):
        pytest.skip("the sky130 models are not installed; run `hyperpbit kit`")
    return folder

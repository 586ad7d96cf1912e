"""The input files that ship with the package."""

from pathlib import Path

from ..common.errors import InputError
from ..common.files import make_folder, write_bytes, writing
from ..common.text import FilePath
from ..problems.problem import EIGHT_VARIABLES

SYNTHETIC_SWEEP = Path(__file__).parents[1] / "calibration" / "data" / "synthetic-sweep.csv"
MAGNET_EXAMPLES = Path(__file__).parents[1] / "devices" / "magnet" / "data"


def write_examples(folder: FilePath = ".", *, magnet: bool = False) -> list[Path]:
    """Copy `eight-variables.cnf` and `synthetic-sweep.csv`, never over a different file.

    With `magnet`, copy `magnet.toml`, `magnet-study.toml` and that study's formula instead.
    """
    paths = sorted(MAGNET_EXAMPLES.iterdir()) if magnet else [EIGHT_VARIABLES, SYNTHETIC_SWEEP]
    target = make_folder(folder)
    copies = {target / path.name: path.read_bytes() for path in paths}
    for path, content in copies.items():
        with writing(path):
            differs = path.exists() and not (path.is_file() and path.read_bytes() == content)
        if differs:
            raise InputError("exists and differs from the example; choose another folder", path)
    for path, content in copies.items():
        write_bytes(path, content)
    return list(copies)

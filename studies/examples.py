"""The package ships example inputs, which are copied out for the user to try."""

from pathlib import Path

from ..common.errors import InputError
from ..common.files import make_folder, write_bytes, writing
from ..common.text import FilePath
from ..problems.problem import EIGHT_VARIABLES

SYNTHETIC_SWEEP = Path(__file__).parents[1] / "calibration" / "data" / "synthetic-sweep.csv"
MAGNET_EXAMPLES = Path(__file__).parents[1] / "devices" / "magnet" / "data"


def write_examples(folder: FilePath = ".", *, magnet: bool = False) -> list[Path]:
    """Copy `eight-variables.cnf` and `synthetic-sweep.csv` into a folder.

    Args:
        folder: Where to put the copies. It is created if it is missing.
        magnet: Copy `magnet.toml`, `magnet-study.toml` and that study's formula instead.

    Returns:
        The paths of the copies.

    Raises:
        InputError: A different file has the name of an example. Nothing is copied then.

    Examples:
        >>> import hyperpbit as hp
        >>> [path.name for path in hp.write_examples("examples")]
        ['eight-variables.cnf', 'synthetic-sweep.csv']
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

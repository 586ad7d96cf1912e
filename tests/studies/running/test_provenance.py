import shutil
from pathlib import Path

import hyperpbit.studies
from hyperpbit.studies.running.provenance import source_digest

ROOT = Path(hyperpbit.studies.__file__).parents[1]


def test_the_key_follows_every_file_that_runs_a_point_and_no_other(tmp_path):
    for folder in "behavioral", "netlists", "problems", "studies":
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__py*"))

    def follows(path):
        before = source_digest(tmp_path)
        with (tmp_path / path).open("a") as stream:
            stream.write("\n")
        return source_digest(tmp_path) != before

    cells = {path.suffix + path.parent.name: path for path in tmp_path.glob("netlists/cells/*/*")}
    packages = [*tmp_path.glob("behavioral/*/__init__.py"), "studies/running/point.py"]
    assert len(cells) > 3
    assert all(map(follows, [*cells.values(), *packages]))
    assert not any(map(follows, ["studies/sweep/plots.py", "netlists/cells/.DS_Store"]))

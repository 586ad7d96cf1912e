import pytest

from hyperpbit import InputError, Settings
from hyperpbit.machine.schedules.schedule import as_schedule


@pytest.mark.parametrize(
    ("given", "values"),
    [
        (2, [2, 2, 2, 2, 2]),
        ("1:3", [1, 1.5, 2, 2.5, 3]),
        ("1:16:geometric", [1, 2, 4, 8, 16]),
        ("2:6/3", [2, 4, 6, 2, 4]),
        ("0:4:2", [0, 2, 4, 3, 2]),
        ([5, 1, 4, 2, 3], [5, 1, 4, 2, 3]),
    ],
)
def test_values(given, values):
    schedule = as_schedule(given)
    assert schedule.values(5) == pytest.approx(values)
    assert schedule.values(5, 2, 4) == pytest.approx(values[2:4])
    assert as_schedule(str(schedule)) == schedule


def test_a_file_of_values(tmp_path):
    path = tmp_path / "betas.txt"
    path.write_text("# mine\n1\n\n2.5\n", encoding="utf-16")
    assert as_schedule(f"@{path}").points == (1, 2.5)
    path.write_text("1\n2,5\n")
    with pytest.raises(InputError, match=r"line 2: .*found '2,5'"):
        as_schedule(f"@{path}")


@pytest.mark.parametrize(
    "bad", ["", "hot", "1:", "-1", "nan", "1:inf", "0:1:geometric", "1:2/0", "1/2", "0,1:10", []]
)
def test_bad_schedules_are_refused(bad):
    with pytest.raises(InputError, match="schedule"):
        as_schedule(bad)


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        ({"beta": 1, "gain": 1}, "not both"),
        ({"runs": 0}, "runs must be at least 1"),
        ({"sweeps": 1.5}, "sweeps must be a whole number"),
        ({"seed": -1}, "seed must be at least 0"),
        ({"seed": None}, "seed must be a whole number"),
        ({"mapping": "qubo"}, "one of hypergraph, sug"),
        ({"clamp": [1, -1]}, "both values"),
        ({"clamp": 3}, "DIMACS literals"),
        ({"initial": [0, 1]}, "DIMACS literals"),
        ({"target": float("nan")}, "finite"),
    ],
)
def test_bad_settings_are_refused(bad, cause):
    with pytest.raises(InputError, match=cause):
        Settings(**bad)

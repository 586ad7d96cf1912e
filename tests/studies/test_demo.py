"""`hyperpbit demo`: every link of the chain is real."""

import pytest

import hyperpbit as hp
from hyperpbit.netlists.ngspice.install import has_ngspice


@pytest.mark.skipif(not has_ngspice(), reason="ngspice is not installed")
def test_the_fitted_card_solves_both_formulas(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = cli("demo", "--json")
    (found,), folder = done.objects, tmp_path / "hyperpbit-demo"
    assert done.returncode == 0
    assert {path.name for path in folder.glob("[!.]*")} == set(found["files"])
    assert {"fit.png", "waveforms.png", "trajectories.png"} <= set(found["files"])

    # The sweep was drawn from the default card; the tolerance is three standard errors.
    card = hp.load_card(folder / "synthetic-sweep.toml")
    assert card.curve.v50 == pytest.approx(hp.load_card().curve.v50, abs=0.003)
    direct, gates = found["anneal"]["hypergraph"], found["anneal"]["sug"]
    for run, name in (found["spice"], "eight-variables.cnf"), (direct, "random-100.cnf"):
        assert run["device"] == card.name != hp.load_card().name
        assert all(
            set(clause) & set(run["assignment"]) for clause in hp.read_formula(folder / name)
        )
    formula = hp.read_formula(folder / "random-100.cnf")
    assert (formula.variables, len(formula)) == (100, 430)
    assert gates["success_rate"] == 0 < direct["success_rate"]


def test_without_ngspice_it_does_the_rest_and_says_so(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("NGSPICE_LIBRARY_PATH", str(tmp_path / "absent" / "libngspice.so"))
    done = cli("demo", "-o", tmp_path)
    assert done.returncode == 0
    for words in "synthetic", "ngspice was not found", "apt install ngspice", "runs solved it":
        assert words in done.stdout
    assert "waveforms" not in done.stdout
    assert {path.name for path in tmp_path.glob("*.png")} == {"fit.png", "trajectories.png"}


def test_a_users_own_input_is_not_overwritten(cli, tmp_path):
    (tmp_path / "eight-variables.cnf").write_text("c mine\n")
    done = cli("demo", "-o", tmp_path)
    assert done.returncode == 2
    assert "choose another folder" in done.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["c mine\n"]

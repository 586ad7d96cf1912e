"""Synthetic experiments whose grouping has names that mean nothing, in every layout."""

import itertools
import warnings

import numpy as np
import pandas as pd
import pytest

from hyperpbit import InputError, calibrate

WIDTH = 0.02
WORDS = ["zq", "foo", "lot", "kx", "gamma", "omega", "blip", "wz", "item", "qq", "zone", "plik"]


def logistic(volts, v50):
    return 1 / (1 + np.exp(-(volts - v50) / WIDTH))


def labels(random, count):
    """Names for the levels of a grouping: numbers, codes or words."""
    return [
        list(range(count)),
        sorted(random.choice(90, count, replace=False) + 10),
        list(np.round(np.arange(1, count + 1) * 0.35, 2)),
        [f"{random.choice(list('gkz'))}{i}" for i in range(count)],
        list(random.choice(WORDS, count, replace=False)),
    ][random.integers(5)]


def outcomes(random, volts, v50, data):
    """One curve as a table of probabilities, counts or shots."""
    if data == "shots":
        volts = np.repeat(volts, 30)
        states = random.random(len(volts)) < logistic(volts, v50)
        ohms = np.where(states, 4000, 2000) + random.normal(0, 20, len(volts))
        return pd.DataFrame({"V (V)": volts, "R (Ohm)": ohms.round(1)})
    trials = int(random.choice([50, 200, 1000]))
    counts = random.binomial(trials, logistic(volts, v50))
    if data == "counts":
        return pd.DataFrame({"V (V)": volts, "switched": counts, "trials": trials})
    return pd.DataFrame({"V (V)": volts, "Psw": counts / trials})


def saved(curves, names, layout, folder, random):
    """The curves, by their (device, condition), as the path or paths of one layout."""
    tags = {key: "_".join(f"{n}{k}" for n, k in zip(names, key, strict=True)) for key in curves}
    if layout == "files":
        for key, table in curves.items():
            table.to_csv(folder / f"{tags[key]}.csv", index=False)
        return [folder / f"{tag}.csv" for tag in tags.values()]
    if layout == "sheets":
        with pd.ExcelWriter(folder / "book.xlsx") as book:
            for key, table in curves.items():
                table.to_excel(book, sheet_name=tags[key], index=False)
        return folder / "book.xlsx"
    if layout == "wide":
        first = next(iter(curves.values()))
        table = first.iloc[:, :1].assign(**{tags[k]: t.iloc[:, 1] for k, t in curves.items()})
        table = table.assign(**({"trials": first.trials} if "trials" in first else {}))
    else:
        table = pd.concat(t.assign(**dict(zip(names, k, strict=True))) for k, t in curves.items())
        table = table.sort_values("V (V)", kind="stable") if random.random() < 0.3 else table
    table.to_csv(folder / "table.csv", index=False)
    return folder / "table.csv"


def run(data):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return calibrate(data), " ".join(str(warning.message) for warning in caught)


def check_experiment(seed, layout, data, folder):
    random = np.random.default_rng(seed)
    devices, conditions = int(random.choice([1, 2, 3, 9])), int(random.integers(2, 4))
    devices = min(devices, 2) if (layout, data) == ("sheets", "shots") else devices
    volts = np.arange(0.3, 0.75, random.choice([0.01, 0.02])).round(3)
    offsets, shifts = random.normal(0, 0.012, devices), np.arange(conditions) * 0.05
    names = list(random.choice(WORDS, 2, replace=False))
    names[0] = "device" if random.random() < 0.3 else names[0]
    keys = itertools.product(labels(random, devices), labels(random, conditions))
    truths = dict(zip(keys, 0.46 + np.add.outer(offsets, shifts).ravel(), strict=True))
    draws = [outcomes(random, volts, v50, data) for v50 in truths.values()]
    while layout == "wide" and data == "counts" and len({t.trials[0] for t in draws}) > 1:
        draws = [
            t if t.trials[0] == draws[0].trials[0] else outcomes(random, volts, v50, data)
            for t, v50 in zip(draws, truths.values(), strict=True)
        ]
    found, said = run(saved(dict(zip(truths, draws, strict=True)), names, layout, folder, random))
    # Conditions lie 50 mV apart: two of them in one curve make it 35% too wide, or more.
    assert len(found.fits) >= conditions
    assert all(fit.width < 1.3 * WIDTH + 3 * fit.stderr("width") for fit in found.fits)
    assert len(found.cards) >= conditions
    spread = np.std(offsets, ddof=1) if devices > 1 else 0
    assert all(card.imperfections.offset_sigma < spread + 0.008 for card in found.cards.values())
    # Devices that plainly differ are kept apart too, or named in a warning.
    if spread > 0.01 and data != "shots":
        assert len(found.fits) == len(truths) or names[0] in said


@pytest.mark.parametrize("data", ["probabilities", "counts", "shots"])
@pytest.mark.parametrize("layout", ["long", "wide", "sheets", "files"])
@pytest.mark.slow
def test_conditions_are_never_pooled_and_no_spread_is_invented(layout, data, tmp_path):
    for seed in range(8 if layout == "long" else 2):
        (folder := tmp_path / str(seed)).mkdir()
        check_experiment(seed, layout, data, folder)


def harmless_outcome(seed):
    """What a column that has no effect does to repeated sweeps of one device."""
    random = np.random.default_rng(seed)
    data = random.choice(["probabilities", "counts", "shots"])
    volts = np.arange(0.38, 0.63, random.choice([0.01, 0.025])).round(3)
    sweeps = [outcomes(random, volts, 0.5, data) for _ in range(random.integers(1, 5))]
    table = pd.concat(sweeps, ignore_index=True)
    rows, sweep = len(table), np.repeat(range(len(sweeps)), len(sweeps[0]))
    table[random.choice(WORDS)] = [
        sweep,
        np.array(WORDS)[sweep % 2],
        random.integers(0, 3, rows),
        random.choice(WORDS[:2], rows),
        random.normal(5, 1, rows),
        random.normal(300, 0.1, rows).round(1),
        np.arange(rows) * 0.37,
        table.iloc[:, 0] * 400 + random.normal(0, 1, rows),
        np.sqrt(table.iloc[:, 1]).round(2),
    ][random.integers(9)]
    try:
        found, said = run(table)
    except InputError:
        return "refused"
    return "split" if len(found.fits) > 1 else "warned" if "the outcome" in said else "pooled"


@pytest.mark.slow
def test_at_most_2_percent_of_harmless_columns_split_the_curve():
    results = [harmless_outcome(seed) for seed in range(150)]
    assert results.count("split") + results.count("refused") <= 3
    assert results.count("warned") <= 7

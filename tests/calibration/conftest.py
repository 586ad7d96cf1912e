import warnings

import numpy as np
import pandas as pd
import pytest

from hyperpbit import TableOptions, calibrate


class Lab:
    """Synthetic measurements of a logistic with w = 20 mV, R_P = 2 kΩ and R_AP = 4 kΩ."""

    volts = np.arange(0.34, 0.665, 0.01).round(3)
    shot_volts = np.repeat(volts, 40)

    def __init__(self, folder):
        self.folder, self.random, self.said = folder, np.random.default_rng(0), ""

    def truth(self, v50=0.5, volts=None):
        return 1 / (1 + np.exp(-((self.volts if volts is None else volts) - v50) / 0.02))

    def sweep(self, v50=0.5, volts=None):
        return self.random.binomial(1000, self.truth(v50, volts)) / 1000

    def shots(self, v50=0.5):
        return self.random.random(len(self.shot_volts)) < self.truth(v50, self.shot_volts)

    def ohms(self, antiparallel):
        return np.where(antiparallel, 4000, 2000) + self.random.normal(
            0, 20, np.shape(antiparallel)
        )

    def long(self, name, labels, centres=(0.56, 0.5, 0.44)):
        return {
            name: np.repeat(labels, len(self.volts)),
            "V": np.tile(self.volts, len(labels)),
            "Psw": np.concatenate([self.sweep(v50) for v50 in centres]),
        }

    def file(self, table, name="data.csv", above="", **saving):
        text = (
            table if isinstance(table, str) else pd.DataFrame(table).to_csv(index=False, **saving)
        )
        (self.folder / name).write_text(above + text, encoding="utf-8")
        return self.folder / name

    def arrays(self, table):
        """A table as a binary file, which is quicker to read than text."""
        np.savez(self.folder / "data.npz", **table)
        return self.folder / "data.npz"

    def read(self, data, *, model="logistic", trials=None, **options):
        """Calibrate a table or files. The warnings are left in `said`."""
        data = self.file(data) if isinstance(data, dict) else data
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            found = calibrate(data, model=model, trials=trials, options=TableOptions(**options))
        self.said = "\n".join(str(warning.message) for warning in caught)
        return found

    def assert_curves(self, found, *centres):
        """A card for each of these V50, to 4 standard errors of 40 shots a voltage."""
        curves = [card.curve for card in found.cards.values()]
        assert [curve.v50 for curve in curves] == pytest.approx(centres, abs=0.009)
        assert [curve.width for curve in curves] == pytest.approx([0.02] * len(centres), rel=0.25)


@pytest.fixture
def lab(tmp_path):
    return Lab(tmp_path)

"""A flaw is one row of the table, and everything else follows from it."""

import json
import subprocess
import sys

NEW_FLAW = """
import importlib.util, json, sys
from dataclasses import replace

NAME = "hyperpbit.devices.imperfections"
ROW = '''
    tilt: Annotated[
        VoltSpan, Nonideality("wafer tilt", "V", "Tilt of V50", _WIDTHS, 0.5, by_chip=True)
    ] = 0.0


NONIDEALITIES:'''
spec = importlib.util.find_spec(NAME)
table = sys.modules[NAME] = importlib.util.module_from_spec(spec)
exec(spec.loader.get_source(NAME).replace("\\n\\nNONIDEALITIES:", ROW), vars(table))

# Its law. Both engines read a chip's offsets, so they need no change.
from hyperpbit.devices import chip
draw = chip.draw_chip

def tilted(flaws, size, seed):
    drawn = draw(flaws, size, seed)
    return replace(drawn, offsets=drawn.offsets + flaws.tilt * chip._stream(seed, 99).normal())

chip.draw_chip = tilted

import hyperpbit as hp
from hyperpbit.cli.main import run
from hyperpbit.machine.build import kind_of
from hyperpbit.studies.assess.what_if import assumptions, remedies
from hyperpbit.studies.sweep.axes import KEYS

open("units.cnf", "w").write("p cnf 2 2\\n1 0\\n-2 0\\n")
run("budget units.cnf --device ideal --tilt 0.01 --only tilt --sweeps 1 --beta 5 --target 0.6 "
    "--chips 16 --sizes none --threads 1 --json".split())
card = hp.load_card().with_imperfections(tilt=0.01)
kind = kind_of(hp.Settings(), card)
card.save("card.toml")
print(json.dumps({
    "stored": hp.load_card("card.toml").imperfections.tilt,
    "axis": "tilt" in KEYS,
    "chips differ": table.chips_differ(card.imperfections),
    "remedy": [each.now for each in remedies(card, kind) if each.name == "tilt"],
    "assumed": [x.instead for x in assumptions(card.ideal(), (), kind) if x.name == "tilt"],
}))
"""


def test_a_new_flaw_needs_only_its_row_and_its_law(tmp_path):
    printed = subprocess.check_output([sys.executable, "-c", NEW_FLAW], cwd=tmp_path, text=True)
    budget, rest = map(json.loads, printed.splitlines())
    limit = budget["limits"]["tilt"]
    assert (limit["label"], limit["status"], limit["card"]) == ("wafer tilt", "found", 0.01)
    assert rest == {
        "stored": 0.01,
        "axis": True,
        "chips differ": True,
        "remedy": ["the wafer tilt of 10 mV"],
        "assumed": ["19 mV"],
    }

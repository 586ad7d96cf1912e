"""A problem on a chip: the one definition that both engines simulate, and the result of both.

Read `build.py` first. Each part imports only from those that stand before it here:

- `schedules/` gives the inverse temperature of each sweep.
- `rules/` says which p-bits are updated, and with what input.
- `settings.py` holds what the user asks for, and the same with every default filled in.
- `costs/` prices the junctions, the peripheral circuits and the wires.
- `kinds/` has one class for each kind of machine, which knows its own time, energy and area.
- `no_effect.py` warns of options that cannot change the runs.
- `build.py` chooses the kind, resolves the settings and draws the chip.
- `results/` turns what an engine saw into a `Result`.
- `exact/` gives the exact laws of small machines, against which both engines are tested.
"""

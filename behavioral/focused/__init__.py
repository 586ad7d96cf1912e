"""The annealer's kernel for the focused rule, which the machine's exact chain defines.

Read `sweeps.py` first. It counts make and break in 256 runs at once, and `pulses.py` then treats
the few runs in which the p-bit is pulsed one by one. `plan.py` prepares a machine for both.
`digital.py` runs the control that has no junction, on the same plan.
"""

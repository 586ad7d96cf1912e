"""What is to be solved: formulas and energies, their files, and their mappings to graphs.

Read `energy.py` first; every problem becomes one.
"""

"""Update rules: which p-bits are updated, with what input, and what the outcome does to the bit.

Read `rule.py` first. `shipped.py` lists the rules that can be chosen by name.
"""

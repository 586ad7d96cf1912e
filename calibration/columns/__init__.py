"""From a table to curves: what each column is, and which rows belong together.

Read `measurements.py` first. It takes a table through `roles.py` (what was swept and what was
measured), `responses.py` (the outcome of each row) and `groups.py` (the rows of each curve).
"""

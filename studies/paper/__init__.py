"""These modules run the paper's experiments, and report the results beside the paper's own.

Read `reproduce.py` first. Each experiment is a function that takes the `Conditions` of
`conditions.py` and returns an `Exhibit` of `findings.py`. `report.py` joins the exhibits.
"""

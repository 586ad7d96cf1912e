"""From a lab file to a verdict, in one page. It joins the other parts, and holds no physics.

Read `assess.py` first, the order of the work. `verdict.py` and `report.py` put it in words.
"""

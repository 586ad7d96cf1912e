"""From a lab file to a verdict, in one page. It joins the other parts, and holds no physics.

Read `assess.py` first: a list of the stages in `stages/`. `verdict.py` judges, and finds the words.
"""

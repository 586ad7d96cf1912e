"""These modules plot device cards, problems and results with Matplotlib.

Read `style.py` first, which gives all figures one look. The plots of a study are in that study's
own folder.
"""

"""Run the points of a study on this computer or a cluster, and store them so that it can resume.

Read `point.py` first.
"""

"""Test benches: each drives one block of the circuit and measures it.

Read `bench.py` first.
"""

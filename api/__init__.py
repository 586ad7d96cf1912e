"""Simulate p-bit computers that solve SAT on a hypergraph, from the device to the system.

`__init__.pyi` lists the whole public API. Each name is imported on first use, so that a program
pays only for the libraries that it needs.
"""

import lazy_loader

__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
# PBitSampler needs an extra, and `from hyperpbit import *` must work without any.
__all__ = [name for name in _names if name not in ("PBitSampler", "__version__")]

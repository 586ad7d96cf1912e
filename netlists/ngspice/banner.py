"""A script that starts the ngspice library named on its command line, and prints its greeting."""

import ctypes
import os
import sys

if __name__ == "__main__":
    printer = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_char_p, ctypes.c_int, ctypes.c_void_p)
    callback = printer(lambda line, *_: os.write(1, line + b"\n"))
    ctypes.CDLL(sys.argv[1]).ngSpice_Init(callback, *[None] * 6)

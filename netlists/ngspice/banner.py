"""Start the ngspice library that is named on the command line, and print its greeting."""

import ctypes
import os
import sys

if __name__ == "__main__":
    SendChar = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_char_p, ctypes.c_int, ctypes.c_void_p)
    print_line = SendChar(lambda line, *_: os.write(1, line + b"\n"))
    # The other five callbacks, and the pointer that is handed to them, are not needed.
    ctypes.CDLL(sys.argv[1]).ngSpice_Init(print_line, None, None, None, None, None, None)

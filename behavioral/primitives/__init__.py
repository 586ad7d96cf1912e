"""What every kernel is built from: compiling, lanes, random bits, p-bits and probes."""

"""Drive ngspice's shared library through PySpice. Only worker processes import this module."""

import logging
from collections.abc import Callable
from contextlib import suppress

from PySpice.Spice.NgSpice.Shared import NgSpiceShared

from .transient import Signals


class Ngspice(NgSpiceShared):
    """The shared library, with every line and status passed on instead of judged.

    PySpice takes harmless notes for errors and misses real ones, so `messages` reads the log.
    """

    def __init__(
        self, library: str, on_line: Callable[[str], None], on_status: Callable[[str], None]
    ) -> None:
        logging.getLogger("PySpice").setLevel(logging.CRITICAL)
        self._on_line = on_line
        self._on_status = on_status
        type(self).LIBRARY_PATH = library.replace("{", "{{").replace("}", "}}")
        super().__init__()
        # Runs are spread over processes, and the memory check reads a file at every time point.
        self.set("num_threads=1", "no_mem_check")

    def send_char(self, message: str, ngspice_id: int) -> int:
        """Pass on a line that ngspice printed, without the stream's name in front of it."""
        self._error_in_stdout = False
        self._error_in_stderr = False
        self._on_line(message.partition(" ")[2])
        return 0

    def send_stat(self, message: str, ngspice_id: int) -> int:
        """Pass on a status line of ngspice, such as how far a transient has come."""
        self._on_status(message)
        return 0

    def load(self, netlist: str) -> None:
        """Load a netlist into ngspice. A failure raises nothing, and shows only in the log."""
        with suppress(NameError):  # PySpice's error for any failure; the log holds the cause.
            self.load_circuit(netlist)

    def simulate(self) -> Signals:
        """Run and then unload the circuit, and return the saved vectors, however far they got."""
        with suppress(NameError):
            self.run()
        if not self.last_plot.startswith("tran"):
            return {}
        plot = self.plot(None, self.last_plot)
        vectors = {_vector_name(name): vector._data.real for name, vector in plot.items()}
        self.destroy()
        self.remove_circuit()
        return vectors


def _vector_name(name: str) -> str:
    """Return a vector's name in lower case, with a node voltage `V(a)` as plain `a`."""
    name = name.lower()
    return name[2:-1] if name.startswith("v(") else name

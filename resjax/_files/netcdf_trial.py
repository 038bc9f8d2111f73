"""This module opens a NetCDF-4 file in a process of its own, to see whether that is safe.

Some damage sends the HDF5 library into an endless loop or crashes it, and neither can be caught as an error. The other
process runs this file as a script, so it imports nothing of resjax.
"""

import faulthandler
import math
import subprocess
import sys
from contextlib import suppress

MAX_SECONDS = 10  # for the trial itself, after the library is loaded
_MAX_VALUES_TRIED = 5_000_000


def opens_safely(data: bytes) -> bool:
    """Tell whether the library comes back from opening a file, even if it does so with an error."""
    try:
        trial = subprocess.run([sys.executable, "-P", __file__, str(MAX_SECONDS)], input=data, capture_output=True)
    except (OSError, TypeError, ValueError):  # a program that embeds Python may have no interpreter to start
        return True
    return trial.returncode == 0


def _try_to_open(data: bytes, seconds: float) -> None:
    """Read all that describes a file, and its smaller variables. End the process if that takes too long."""
    import netCDF4

    faulthandler.dump_traceback_later(seconds, exit=True)
    with netCDF4.Dataset("in memory", memory=data) as dataset:
        values_left = _MAX_VALUES_TRIED
        for variable in sorted(dataset.variables.values(), key=lambda variable: variable.size):
            values_left -= variable.size
            with suppress(Exception):
                for name in variable.ncattrs():
                    variable.getncattr(name)
                chunk = variable.chunking()
                if values_left >= 0 and (isinstance(chunk, str) or math.prod(chunk) <= _MAX_VALUES_TRIED):
                    variable[:]


if __name__ == "__main__":
    with suppress(Exception):  # the reader meets the same error, and words it
        _try_to_open(sys.stdin.buffer.read(), float(sys.argv[1]))

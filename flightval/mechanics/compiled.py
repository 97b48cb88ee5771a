"""Compiling kernels that span several files."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

from numba import njit

# Without numba's runtime a function cannot allocate, and counts no references.
OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
# For what only other kernels call. It is cached as part of them.
inner = njit(no_cpython_wrapper=True, **OPTIONS)  # type: ignore[call-overload]


def digest(paths: Iterable[Path]) -> str:
    """A hash of source files.

    numba's cache watches only the file of the function that it holds, but its key takes in that
    function's closure. A kernel that closes over this is compiled again when any part changes.
    """
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(paths))).hexdigest()

"""How many threads can run at once, and how a process of our own uses them."""

import atexit
import gc
import os

# Python's default of 700 searches the libraries' many objects again and again while they load.
OBJECTS_BETWEEN_COLLECTIONS = 10_000
BLAS_THREADS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS")


def core_count() -> int:
    """The number of CPU cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def tune_process() -> None:
    """Limit BLAS to one thread and make garbage collection rarer, for the whole process.

    Call this before numpy is imported, and only in the command or its workers: never in the process
    of a program that imports draudit.
    """
    # Our matrices are small, and idle BLAS threads spin on cores that other workers need.
    for name in BLAS_THREADS:
        os.environ.setdefault(name, "1")
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # The last collection takes half a second, and frees nothing of use.

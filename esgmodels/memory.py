"""Give freed memory back to the system."""

import ctypes
import sys


def release() -> None:
    """The allocators keep what a thread has freed for that thread, so the next stage's would add to it."""
    import pyarrow as pa  # not at the top, so that --help stays instant

    pa.default_memory_pool().release_unused()
    if sys.platform == "linux" and hasattr(library := ctypes.CDLL(None), "malloc_trim"):  # glibc's alone
        library.malloc_trim(0)

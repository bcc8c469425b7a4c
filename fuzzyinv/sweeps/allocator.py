"""Tuning glibc's allocator for a stream of short-lived arrays."""

import ctypes
import platform
from functools import cache

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3


@cache
def keep_freed_memory() -> None:
    """Let the process hold on to 64 MB that it has freed, as glibc does by itself once it has seen a large block.

    Otherwise each temporary array is faulted in anew. That takes a third of a run, and four fifths
    in a Dask worker, where `MALLOC_TRIM_THRESHOLD_` stops glibc from adapting.
    """
    if platform.libc_ver()[0] == "glibc":
        set_option = ctypes.CDLL(None).mallopt
        set_option(_MMAP_THRESHOLD, 32 * 2**20)
        set_option(_TRIM_THRESHOLD, 64 * 2**20)

"""Converting between NumPy and Arrow through their buffers. pyarrow's own ways import pandas, which is slow."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from fuzzyinv.contracts import Mask


def arrow_of(values: Any) -> pa.Array:
    """An Arrow array that shares the memory of an array of whole or real numbers."""
    values = np.ascontiguousarray(values)
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, pa.py_buffer(values)])


def arrow_texts(texts: Sequence[str]) -> pa.Array:
    encoded = [text.encode(errors="replace") for text in texts]
    offsets = np.cumsum(np.r_[0, np.fromiter(map(len, encoded), np.int64, len(encoded))]).astype(np.int32)
    return pa.Array.from_buffers(pa.string(), len(texts), [None, *map(pa.py_buffer, (offsets, b"".join(encoded)))])


def numpy_of(array: pa.Array, dtype: Any) -> Any:
    """A NumPy array of the given type, in which nulls become 0."""
    data = array.cast(pa.from_numpy_dtype(np.dtype(dtype)), safe=False).buffers()[1]
    values = np.frombuffer(data or b"", dtype)
    values = values[: len(array)] if not array.offset or len(values) == len(array) else values[array.offset :]
    return np.where(mask_of(array.is_valid()), values[: len(array)], 0) if array.null_count else values[: len(array)]


def mask_of(array: pa.Array) -> Mask:
    return numpy_of(array, np.uint8).astype(bool)

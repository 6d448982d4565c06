"""Python objects carried in a DataFrame, which unlike an RDD exists under Spark Connect too."""

import pickle
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark import TaskContext

SCHEMA = "owner int, piece int, last boolean, bytes binary"
# Spark hands Python 10,000 cells at a time, whatever their size, so each object is cut into pieces of this many bytes.
PIECE_BYTES = 1 << 12


def task() -> int:
    """The number of the running task's partition."""
    context = TaskContext.get()
    return context.partitionId() if context else 0


def packed(owner: int, value: object) -> pa.RecordBatch:
    data = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
    offsets = np.append(np.arange(0, len(data), PIECE_BYTES), len(data)).astype(np.int32)
    pieces = np.arange(len(offsets) - 1, dtype=np.int32)
    cells = pa.Array.from_buffers(pa.binary(), len(pieces), [None, pa.py_buffer(offsets), pa.py_buffer(data)])
    columns = [np.full_like(pieces, owner), pieces, pieces == pieces[-1], cells]
    return pa.record_batch(columns, names=["owner", "piece", "last", "bytes"])


def unpacked(batches: Iterable[pa.RecordBatch]) -> Iterator[tuple[int, Any]]:
    """Each object with its owner. Their pieces must be in order."""
    data = bytearray()
    for batch in batches:
        owners, cells, start = batch.column("owner"), batch.column("bytes"), 0
        for end in np.flatnonzero(batch.column("last").to_numpy(zero_copy_only=False)).tolist():
            data += b"".join(cells[start : end + 1].to_pylist())
            value, data, start = pickle.loads(data), bytearray(), end + 1
            yield owners[end].as_py(), value
        data += b"".join(cells[start:].to_pylist())

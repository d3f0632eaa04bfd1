"""The kinds of table as arrays, and as parquet bytes."""

from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from ..search.runtime.bits import Ints

FILE_OVERHEAD = 1500  # bytes of an empty table, roughly


class Templates(NamedTuple):
    """The templates of a cell, by block size and then in ranking order. One line per template."""

    block_size: npt.NDArray[np.uint16]
    profile: npt.NDArray[np.uint8]  # padded with zeros to n
    n_estimable: npt.NDArray[np.uint16]
    fraction: npt.NDArray[np.uint32]  # line in the cell's list of fractions
    word_counts: Ints  # of lengths 0..n
    points: npt.NDArray[np.uint16]
    x_columns: npt.NDArray[np.uint16]
    aliased: npt.NDArray[np.uint8]  # one bit per pair of factors

    def take(self, lines: Any) -> "Templates":
        return Templates._make(column[lines] for column in self)


class SupplementTable(NamedTuple):
    """The fractions of a supplement, in order of aberration. One line per fraction."""

    added: npt.NDArray[np.uint16]  # the points after the unit vectors
    words_3: npt.NDArray[np.uint16]
    n_clear: npt.NDArray[np.uint16]
    tied: npt.NDArray[np.bool_]  # whether the word counts equal those of the line before


def encode(columns: dict[str, npt.NDArray[Any]]) -> bytes:
    import pyarrow as pa
    import pyarrow.parquet as pq

    arrays = {
        name: pa.array(values)
        if values.ndim == 1
        else pa.FixedSizeListArray.from_arrays(pa.array(values.ravel()), values.shape[1])
        for name, values in columns.items()
    }
    sink = pa.BufferOutputStream()
    pq.write_table(pa.table(arrays), sink, compression="zstd", compression_level=12, use_dictionary=False)
    return sink.getvalue().to_pybytes()


def decode(content: bytes) -> dict[str, npt.NDArray[Any]]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    table = pq.ParquetFile(pa.BufferReader(content)).read(use_threads=False)
    return {name: _as_numpy(table[name]) for name in table.column_names}


def _as_numpy(column: Any) -> npt.NDArray[Any]:
    """Reads the buffers directly, because pyarrow's own conversion imports pandas, which is slow."""
    import pyarrow as pa

    kind, chunks = column.type, [chunk for chunk in column.chunks if len(chunk)]
    shape = (len(column),)
    if pa.types.is_fixed_size_list(kind):
        width, kind = kind.list_size, kind.value_type
        chunks = [chunk.values.slice(chunk.offset * width, len(chunk) * width) for chunk in chunks]
        return _concatenated(chunks, str(kind)).reshape(*shape, width)
    return _concatenated(chunks, str(kind))


def _concatenated(chunks: list[Any], kind: str) -> npt.NDArray[Any]:
    parts = [np.empty(0, kind)]
    for chunk in chunks:
        if kind == "bool":
            values = np.unpackbits(np.frombuffer(chunk.buffers()[1], np.uint8), bitorder="little").astype(bool)
        else:
            values = np.frombuffer(chunk.buffers()[1], kind, chunk.offset + len(chunk))
        parts.append(values[chunk.offset : chunk.offset + len(chunk)])
    return np.concatenate(parts)

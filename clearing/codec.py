"""Stored values: a format number, a JSON header and raw arrays. Nothing in one is ever executed."""

import json
import struct
from typing import Any, TypeVar

import numpy as np

from clearing.errors import ClearingError

VALUE_FORMAT = 3
PREFIX = struct.Struct("<II")  # format number, bytes of header
DTYPES = {"<f8", "<i8", "<i4", "|b1"}

# What format 1 called the classes and fields that have other names now, and the fields that it lacked.
FORMAT_1_CLASSES = {
    "Book": "PpHandover",
    "Cleared": "DispatchedInterval",
    "Clearing": "MarketResult",
    "Detail": "TrackDetail",
    "Forward": "ForwardResult",
    "Outcome": "TrackResult",
    "Schedule": "SpHandover",
}
FORMAT_1_FIELDS = {"clearing": "market", "shortage_price": "under_price"}
FORMAT_1_LACKS: dict[str, dict[str, Any]] = {
    "Forward": {"warnings": []},
    "Stage": dict.fromkeys(
        ("losses", "over_price", "column_labels", "row_labels", "flow_rows", "edge", "worth", "constraints", "totals")
    ),
    "States": {"spare": None, "initial_field": None},
}

Kind = TypeVar("Kind")
_classes: dict[str, type] = {}


def stored(cls: type[Kind]) -> type[Kind]:
    """Let a dataclass be stored. Its name and its fields' names are then part of the format."""
    _classes[cls.__name__] = cls
    return cls


def encode(value: object) -> bytes:
    buffers: list[bytes] = []
    header = json.dumps(_packed(value, buffers), separators=(",", ":")).encode()
    return b"".join([PREFIX.pack(VALUE_FORMAT, len(header)), header, *buffers])


def format_of(raw: bytes) -> int:
    return int(PREFIX.unpack_from(raw)[0])


def with_format(raw: bytes, version: int) -> bytes:
    """The same value under another format number."""
    return PREFIX.pack(version, PREFIX.unpack_from(raw)[1]) + raw[PREFIX.size :]


def decode(raw: bytes) -> Any:
    version, length = PREFIX.unpack_from(raw)
    if version > VALUE_FORMAT:
        raise ClearingError(f"a stored value has format {version}, newer than this Clearing reads; upgrade it")
    return _Reader(raw, PREFIX.size + length, version).unpacked(json.loads(raw[PREFIX.size : PREFIX.size + length]))


def _packed(value: Any, buffers: list[bytes]) -> Any:
    if isinstance(value, np.ndarray):
        flat = value.ravel()
        if flat.dtype == bool:
            buffers.append(np.packbits(flat).tobytes())
        else:
            # Most entries of most arrays are zero. Comparing bits keeps a negative zero.
            filled = flat.view(f"i{flat.itemsize}") != 0
            buffers += [np.packbits(filled).tobytes(), flat[filled].tobytes()]
        return {"array": [flat.dtype.str, value.shape]}
    if type(value).__name__ in _classes:
        return {"object": [type(value).__name__, {key: _packed(item, buffers) for key, item in vars(value).items()}]}
    if hasattr(value, "indptr"):
        rows = value.tocsr()
        return {"sparse": [rows.shape, [_packed(part, buffers) for part in (rows.data, rows.indices, rows.indptr)]]}
    return {"json": value} if isinstance(value, dict | list) else value


class _Reader:
    def __init__(self, raw: bytes, offset: int, version: int) -> None:
        self.raw, self.offset, self.version = raw, offset, version

    def unpacked(self, node: Any) -> Any:
        match node:
            case {"array": [dtype, shape]} if dtype in DTYPES:
                return self._array(dtype, shape)
            case {"object": [name, fields]}:
                return self._object(name, {key: self.unpacked(item) for key, item in fields.items()})
            case {"sparse": [shape, parts]}:
                from scipy.sparse import csr_array  # noqa: PLC0415

                return csr_array(tuple(map(self.unpacked, parts)), shape=tuple(shape))
            case {"json": value}:
                return value
        return node

    def _object(self, name: str, fields: dict[str, Any]) -> Any:
        if self.version == 1:
            fields = FORMAT_1_LACKS.get(name, {}) | {
                FORMAT_1_FIELDS.get(key, key): item for key, item in fields.items()
            }
            name = FORMAT_1_CLASSES.get(name, name)
        return _classes[name](**fields)

    def _array(self, dtype: str, shape: list[int]) -> Any:
        values = np.zeros(shape, dtype)
        filled = np.unpackbits(self._take("u1", (values.size + 7) // 8), count=values.size).view(bool)
        if values.dtype == bool:
            return filled.reshape(shape)
        values.ravel()[filled] = self._take(dtype, int(np.count_nonzero(filled)))
        return values

    def _take(self, dtype: str, count: int) -> Any:
        part = np.frombuffer(self.raw, dtype, count, self.offset)
        self.offset += part.nbytes
        return part

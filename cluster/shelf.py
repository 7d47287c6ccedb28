"""Where tasks leave their arrays: one checksummed file for each key.

A file is `PREFIX` (the header's length and checksum), a JSON header, and the arrays' bytes. Nothing is pickled, so
reading a store never runs code from it.
"""

import hashlib
import json
import re
import struct
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import google_crc32c
import numpy as np

from cluster.errors import ClusterError
from cluster.storage.store import Store

Arrays = dict[str, np.ndarray]
PREFIX = struct.Struct("<II")
LONGEST_HEADER = 2**26


class Damaged(ClusterError):
    """A value on the shelf is missing, or is not what was saved."""


@dataclass(frozen=True)
class Shelf:
    files: Store
    store: Store
    """Where the job's result is assembled."""

    def save(self, key: str, arrays: Mapping[str, Any]) -> None:
        entries, parts, offset = {}, [], 0
        for name, value in arrays.items():
            array = np.asarray(value, order="C")
            if array.dtype.hasobject or array.dtype.names:
                raise TypeError(f"{key}: {name} has type {array.dtype}. Give numbers, dates or fixed-width text.")
            parts.append(_bytes_of(array))
            entries[name] = [array.dtype.str, array.shape, offset, google_crc32c.value(parts[-1])]
            offset += array.nbytes
        header = json.dumps({"key": key, "arrays": entries}).encode()
        self.files.write(_file_name(key), PREFIX.pack(len(header), google_crc32c.value(header)), header, *parts)

    def load(self, key: str, names: Iterable[str] | None = None) -> Arrays:
        """The arrays saved under the key, or only those named."""
        return dict(self._read(key, names))

    def has(self, key: str) -> bool:
        """Whether the value is there and intact. This reads it all."""
        try:
            for _ in self._read(key, None):
                pass
        except Damaged:
            return False
        return True

    def discard(self, keys: Iterable[str]) -> None:
        self.files.delete(map(_file_name, [keys] if isinstance(keys, str) else keys))

    def _read(self, key: str, names: Iterable[str] | None) -> Iterator[tuple[str, np.ndarray]]:
        def damaged(how: str) -> Damaged:
            return Damaged(f"The saved work {key!r} in {self.files} is {how}. Run the same command again to redo it.")

        try:
            file: Any = self.files.open(_file_name(key))
        except FileNotFoundError:
            raise damaged("missing") from None
        with file:
            length, checksum = PREFIX.unpack(file.read(PREFIX.size).ljust(PREFIX.size, b"\0"))
            text = file.read(min(length, LONGEST_HEADER))
            if not text or google_crc32c.value(text) != checksum or (header := json.loads(text))["key"] != key:
                raise damaged("damaged")
            for name in header["arrays"] if names is None else names:
                dtype, shape, offset, checksum = header["arrays"][name]
                array = np.empty(shape, dtype)
                raw = _bytes_of(array)
                file.seek(PREFIX.size + length + offset)
                if (raw.size and file.readinto(raw) != raw.size) or google_crc32c.value(raw) != checksum:
                    raise damaged("damaged")
                yield name, array


def _bytes_of(array: np.ndarray) -> Any:
    return array.reshape(-1).view(np.uint8)


def _file_name(key: str) -> str:
    """Readable, and still distinct where the file system ignores case. Windows allows a whole path 260 characters."""
    return f"{re.sub(r'[^A-Za-z0-9-]', '_', key)[:60]}.{hashlib.sha256(key.encode()).hexdigest()[:16]}"

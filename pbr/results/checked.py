"""Reading a store that may change while it is open. Zarr reads lazily, and would mix two results without a word."""

import asyncio
import hashlib
from collections.abc import AsyncIterator, Mapping
from typing import Any

from zarr.abc.store import ByteRequest
from zarr.core.buffer import Buffer, BufferPrototype
from zarr.storage import WrapperStore

from cluster import Store
from cluster.storage.seal import listed_sums
from pbr.results.reading import damaged, replaced


class CheckedStore(WrapperStore[Any]):
    """Holds just the files that were there on opening, and gives each only if it still has its SHA-256."""

    def __init__(self, store: Store, sums: Mapping[str, str]) -> None:
        super().__init__(store.zarr().with_read_only(True))
        self._place, self._sums = store, sums

    def __reduce__(self) -> tuple[Any, ...]:
        return CheckedStore, (self._place, self._sums)

    async def get(self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None) -> Buffer | None:
        if key not in self._sums:
            return None
        whole = await self._store.get(key, prototype)
        await asyncio.to_thread(self.check, key, None if whole is None else whole.to_bytes())
        return whole if byte_range is None else await self._store.get(key, prototype, byte_range)

    async def list_dir(self, prefix: str) -> AsyncIterator[str]:
        folder = f"{prefix.strip('/')}/".lstrip("/")
        within = (name.removeprefix(folder) for name in self._sums if name.startswith(folder))
        for entry in sorted({name.partition("/")[0] for name in within}):
            yield entry

    def check(self, name: str, content: bytes | None) -> None:
        if content is None or hashlib.sha256(content).hexdigest() != self._sums[name]:
            self.check_unreplaced()
            raise damaged(f"file {name}", self._place.url)

    def check_unreplaced(self) -> None:
        if listed_sums(self._place) != self._sums:
            raise replaced(self._place.url)

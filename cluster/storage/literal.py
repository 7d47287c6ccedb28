"""Zarr's store over fsspec, made to delete by literal names."""

from contextlib import suppress

from zarr.abc.store import Store
from zarr.storage import FsspecStore


class LiteralStore(FsspecStore):
    """Zarr's own deletes with fsspec's `rm`, for which `run[1].zarr` is a pattern that matches `run1.zarr`."""

    async def delete(self, key: str) -> None:
        self._check_writable()
        with suppress(FileNotFoundError):
            await self.fs._rm_file(f"{self.path}/{key}")

    async def delete_dir(self, prefix: str) -> None:
        await Store.delete_dir(self, prefix)

    async def clear(self) -> None:
        await self.delete_dir("")

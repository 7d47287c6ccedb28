"""A store on S3-compatible storage. The endpoint and the keys are those of each process's own AWS environment."""

import atexit
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import IO, Any

from cluster.errors import ClusterError, Refused
from cluster.store import Store

READ_AHEAD = 2**18


def _file_system(asynchronous: bool) -> Any:
    environment = tuple(item for item in os.environ.items() if item[0].startswith("AWS_"))
    return _made(asynchronous, os.getpid(), environment)


@cache
def _made(asynchronous: bool, *_process_and_environment: object) -> Any:
    try:
        import s3fs
    except ImportError:
        raise Refused('An s3:// store needs the s3 extra. In the checkout, run: pip install ".[s3]"') from None
    files = s3fs.S3FileSystem(
        asynchronous=asynchronous,
        use_listings_cache=False,  # other processes write to the store all the time
        max_concurrency=1,  # with more, each read first asks for the file's length
        skip_instance_cache=True,
    )
    if asynchronous:
        from zarr.core.sync import sync

        # It runs on Zarr's event loop, where s3fs does not close it, and aiohttp would complain at exit.
        client = sync(files.set_session())
        atexit.register(lambda: sync(client.close(), timeout=5))
    return files


class Bucket(Store):
    def __init__(self, url: str | os.PathLike[str] | Store) -> None:
        self.url = str(url).rstrip("/")
        self.path = self.url.removeprefix("s3://")
        bucket, _, prefix = self.path.partition("/")
        if "@" in self.path or ":" in bucket or "?" in self.path:
            raise Refused("An s3:// URL may not hold keys or options. Set the AWS_* environment variables instead.")
        if not bucket or not prefix:
            raise Refused(f"{self.url} names no place within a bucket. Write s3://BUCKET/NAME.")

    @contextmanager
    def _files(self) -> Iterator[Any]:
        files = _file_system(asynchronous=False)
        from botocore.exceptions import BotoCoreError, ClientError

        try:
            yield files
        except (BotoCoreError, ClientError, PermissionError) as error:
            raise ClusterError(
                f"Could not use {self.url}: {error}. Check AWS_ENDPOINT_URL and the AWS keys in the environment."
            ) from error

    def zarr(self) -> Any:
        from zarr.storage import FsspecStore

        with self._files():
            return FsspecStore(_file_system(asynchronous=True), path=self.path)

    def open(self, name: str) -> IO[bytes]:
        with self._files() as files:
            return files.open(f"{self.path}/{name}", "rb", block_size=READ_AHEAD)

    def read(self, name: str) -> bytes | None:
        with self._files() as files:
            try:
                return files.cat_file(f"{self.path}/{name}")
            except FileNotFoundError:
                return None

    def write(self, name: str, *parts: Any) -> None:
        with self._writing(name), self._files() as files:
            files.pipe_file(f"{self.path}/{name}", b"".join(parts))

    def copy(self, name: str, target: Store) -> None:
        assert isinstance(target, Bucket)
        with target._writing(name), self._files() as files:
            bucket, _, key = f"{target.path}/{name}".partition("/")
            files.call_s3("copy_object", Bucket=bucket, Key=key, CopySource=f"{self.path}/{name}")

    def exists(self, name: str = "") -> bool:
        with self._files() as files:
            try:
                return files.info(f"{self.path}/{name}".rstrip("/"))["type"] == "file"
            except FileNotFoundError:
                return False

    def entries(self) -> list[str]:
        with self._files() as files:
            try:
                paths = files.ls(self.path)
            except FileNotFoundError:
                return []
        return sorted({path[len(self.path) + 1 :].rstrip("/") for path in paths} - {""})

    def sizes(self) -> dict[str, int]:
        with self._files() as files:
            found = files.find(self.path, detail=True)
        sizes = {path[len(self.path) + 1 :]: info["size"] for path, info in found.items() if info["type"] == "file"}
        return {name: size for name, size in sizes.items() if name}

    def delete(self, names: Iterable[str]) -> None:
        with self._files() as files:
            for name in names:
                files.rm_file(f"{self.path}/{name}")

    def clear(self) -> None:
        with self._files() as files:
            if paths := files.find(self.path):
                files.rm(paths)

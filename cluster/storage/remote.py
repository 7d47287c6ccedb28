"""Files on object storage, through fsspec. Its `rm` and `copy` read a name as a pattern, so they are never called."""

import atexit
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from typing import IO, Any

from cluster.errors import ClusterError, Refused

READ_AHEAD = 2**18
KEYS_IN_A_DELETION = 1000


class Remote:
    """Any file system that fsspec knows. The methods are those of `Store`."""

    def __init__(self, url: str, options: Mapping[str, Any]) -> None:
        self.url, self.options = url.rstrip("/"), dict(options)

    @contextmanager
    def _files(self) -> Iterator[tuple[Any, str]]:
        """The file system, and this place's path on it."""
        from fsspec import url_to_fs  # a folder needs no fsspec

        files, path = url_to_fs(self.url, **self.options)
        files.invalidate_cache()
        yield files, path

    def zarr(self) -> Any:
        from cluster.storage.literal import LiteralStore  # only those who read or write arrays import Zarr

        return LiteralStore.from_url(self.url, self.options)

    def open(self, name: str) -> IO[bytes]:
        with self._files() as (files, path):
            return files.open(f"{path}/{name}", "rb", block_size=READ_AHEAD)

    def read(self, name: str) -> bytes:
        with self._files() as (files, path):
            return files.cat_file(f"{path}/{name}")

    def write(self, name: str, parts: Iterable[Any]) -> None:
        with self._files() as (files, path):
            files.pipe_file(f"{path}/{name}", b"".join(parts))

    def copy(self, name: str, target_url: str) -> None:
        with self._files() as (files, path):
            files.cp_file(f"{path}/{name}", f"{files._strip_protocol(target_url)}/{name}")

    def flush(self, name: str) -> None:
        """An object is durable once it is written."""

    def exists(self, name: str) -> bool:
        with self._files() as (files, path):
            try:
                return files.info(f"{path}/{name}".rstrip("/"))["type"] == "file"
            except FileNotFoundError:
                return False

    def is_link(self, name: str) -> bool:
        return False

    def entries(self) -> list[str]:
        with self._files() as (files, path):
            try:
                found = files.ls(path, detail=False)
            except FileNotFoundError:
                return []
        return sorted({entry[len(path) + 1 :].rstrip("/") for entry in found} - {""})

    def sizes(self) -> dict[str, int]:
        with self._files() as (files, path):
            found = files.find(path, detail=True)
        sizes = {entry[len(path) + 1 :]: info["size"] for entry, info in found.items() if info["type"] == "file"}
        return {name: size for name, size in sizes.items() if name}

    def delete(self, names: Iterable[str]) -> None:
        with self._files() as (files, path):
            for name in names:
                with suppress(FileNotFoundError):
                    files.rm_file(f"{path}/{name}")

    def clear(self) -> None:
        self.delete(self.sizes())

    def prune(self) -> None:
        """Object storage has no empty folders."""


class Bucket(Remote):
    """S3-compatible storage, with the endpoint and the keys of each process's own AWS environment."""

    def __init__(self, url: str) -> None:
        super().__init__(url, {})
        self.path = self.url.removeprefix("s3://")
        self.bucket, _, self.prefix = self.path.partition("/")
        if "@" in self.path or ":" in self.bucket or "?" in self.path:
            raise Refused("An s3:// URL may not hold keys or options. Set the AWS_* environment variables instead.")
        if not self.bucket or not self.prefix:
            raise Refused(f"{self.url} names no place within a bucket. Write s3://BUCKET/NAME.")

    @contextmanager
    def _files(self) -> Iterator[tuple[Any, str]]:
        files = _s3(asynchronous=False)
        from botocore.exceptions import BotoCoreError, ClientError  # part of the s3 extra

        try:
            yield files, self.path
        except (BotoCoreError, ClientError, PermissionError) as error:
            raise ClusterError(
                f"Could not use {self.url}: {error}. Check AWS_ENDPOINT_URL and the AWS keys in the environment."
            ) from error

    def zarr(self) -> Any:
        from cluster.storage.literal import LiteralStore  # only those who read or write arrays import Zarr

        with self._files():
            return LiteralStore(_s3(asynchronous=True), path=self.path)

    def copy(self, name: str, target_url: str) -> None:
        """In one request, where s3fs would first ask for the file's length."""
        key, source = f"{Bucket(target_url).prefix}/{name}", {"Bucket": self.bucket, "Key": f"{self.prefix}/{name}"}
        with self._files() as (files, _):
            files.call_s3("copy_object", Bucket=self.bucket, Key=key, CopySource=source)

    def clear(self) -> None:
        keys = [{"Key": f"{self.prefix}/{name}"} for name in self.sizes()]
        with self._files() as (files, _):
            for start in range(0, len(keys), KEYS_IN_A_DELETION):
                request = {"Objects": keys[start : start + KEYS_IN_A_DELETION], "Quiet": True}
                files.call_s3("delete_objects", Bucket=self.bucket, Delete=request)


def _s3(asynchronous: bool) -> Any:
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

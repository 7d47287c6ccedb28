"""A limit on the wait for Zarr's event loop.

On Windows a loop is woken through a socket. Under Wine a wake-up is now and then lost, and a read then
waits for good. A loop that wakes by its own timer finds the work anyway.
"""

import asyncio
from functools import cache

SECONDS_ASLEEP = 0.05


@cache
def keep_zarr_awake() -> None:
    from zarr.core.sync import sync  # only those who read or write arrays import Zarr

    sync(_start())


async def _start() -> None:
    _wake_again()


def _wake_again() -> None:
    asyncio.get_running_loop().call_later(SECONDS_ASLEEP, _wake_again)

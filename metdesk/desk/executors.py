"""Where long work runs: on this machine's threads, or on a Dask cluster. Both are a `concurrent.futures.Executor`."""

import logging
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from metdesk import __version__
from metdesk.errors import InputError, MetdeskError

CONNECT_S, WAIT_FOR_WORKER_S = 10, 60


class ClusterError(MetdeskError):
    """The cluster cannot be reached, or cannot do the work."""


@contextmanager
def open_executor(scheduler: str | None = None, threads: int = 0) -> Iterator[Executor | None]:
    """Yield the cluster at that address; without one, a pool of so many threads, or None to work in the caller's."""
    if scheduler is not None:
        with _cluster(scheduler) as executor:
            yield executor
    elif threads:
        with ThreadPoolExecutor(threads) as pool:
            yield pool
    else:
        yield None


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        import distributed
    except ImportError as error:
        raise ClusterError("A cluster needs Dask: pip install 'metdesk[dask]'") from error
    if not address.strip():  # Dask would start a cluster of its own
        raise InputError("Give the scheduler's address, such as tcp://HOST:8786")
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # its errors are reported here, in one line
    try:
        client = distributed.Client(address, timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise ClusterError(f"No Dask scheduler answers at {address} ({str(error).splitlines()[0]})") from error
    with client:
        try:
            _check_workers(client, address)
            yield client.get_executor(pure=False)
        except distributed.KilledWorker as error:
            raise ClusterError("One task has killed several workers in turn; they may need more memory") from error
        except Exception as error:
            if isinstance(error, CancelledError) or client.status != "running":
                raise ClusterError(f"The scheduler at {address} was lost, or cancelled the work") from error
            raise


def _check_workers(client: Any, address: str) -> None:
    """Another release could give other numbers."""

    def release() -> str:  # a local function is sent whole, and so runs where metdesk is missing
        try:
            import metdesk
        except ImportError:
            return "no metdesk"
        return f"metdesk {metdesk.__version__}"

    try:
        client.wait_for_workers(1, timeout=WAIT_FOR_WORKER_S)
    except TimeoutError:
        raise ClusterError(f"The scheduler at {address} has no workers") from None
    for worker, found in client.run(release, on_error="ignore").items():
        if found != f"metdesk {__version__}":
            raise ClusterError(f"The worker {worker} has {found}, and needs metdesk {__version__}")

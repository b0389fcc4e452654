"""From a command's options to data, streams and models."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from geoquad._base.errors import GeoquadError
from geoquad._base.memory import available_memory
from geoquad._cli import options
from geoquad._files.coefficients.read_model import as_reference
from geoquad._files.measurements.request import Request
from geoquad._files.measurements.stream import stream_request
from geoquad._magnetic.model import MagneticModel
from geoquad._streaming.stream import Stream

_LARGE_BYTES = 2**29


def take_request(given: dict[str, Any], purpose: str, component: str | None = None) -> Request:
    """Remove the options that say how to read, and check them."""
    chosen = options.take(given, options.DATA) | options.take(given, options.LAYOUT)
    return Request.of(
        purpose,
        component=component,
        **{key.removesuffix("_name"): value for key, value in chosen.items()},
    )


def wants_stream(paths: list[Path], large: dict[str, Any], obstacles: dict[str, Any]) -> bool:
    """Decide whether to stream. `obstacles` are options, by flag, that need the data in memory."""
    blocked = [flag for flag, value in obstacles.items() if value]
    asked = large.get("stream") or large.keys() - {"stream"}
    if asked and (blocked or large.get("stream") is False):
        raise GeoquadError(
            f"{(blocked or ['--no-stream'])[0]} cannot be combined with streaming. Leave one of "
            "them out."
        )
    big = sum(path.stat().st_size for path in paths) > min(_LARGE_BYTES, available_memory() / 20)
    return bool(asked or (big and not blocked and "stream" not in large))


@contextmanager
def streamed(
    paths: list[Path], request: Request, subtract: str | None, large: dict[str, Any]
) -> Iterator[Stream]:
    """Open a stream, with the cluster that the options ask for."""
    with ExitStack() as stack:
        client = _client(stack, large.get("workers"), large.get("scheduler"))
        yield stream_request(
            paths, request, as_reference(subtract), client, large.get("checkpoint")
        )


def _client(stack: ExitStack, workers: int | None, scheduler: str | None) -> Any:
    if not (workers or scheduler):
        return None
    if workers and scheduler:
        raise GeoquadError("Give --workers or --scheduler, not both.")
    try:
        from distributed import Client, KilledWorker, LocalCluster
    except ImportError:
        raise GeoquadError(
            "This needs Dask. Install distributed, or geoquad's distributed extra."
        ) from None
    cluster = scheduler
    if workers:
        threads = {"NUMBA_NUM_THREADS": str(max((os.cpu_count() or 1) // workers, 1))}
        settings = {
            "host": "127.0.0.1",
            "dashboard_address": None,
            "silence_logs": 50,
            "env": threads,
        }
        cluster = stack.enter_context(
            LocalCluster(n_workers=workers, threads_per_worker=1, **settings)
        )
    try:
        client = stack.enter_context(Client(cluster, timeout=10))
    except (OSError, ValueError) as error:
        raise GeoquadError(
            f"Cannot reach a Dask scheduler at {scheduler} ({error}). Check the address."
        ) from None

    def explain(kind: object, error: BaseException | None, _: object) -> None:
        if isinstance(error, KilledWorker):
            raise GeoquadError(
                "Workers died again and again on one file. Give them more memory, or use fewer."
            )

    stack.push(explain)
    return client


def banded(model: Any, field: dict[str, Any]) -> Any:
    """Remove the options that limit a magnetic model's degrees, and apply them."""
    if field and not isinstance(model, MagneticModel):
        raise GeoquadError(
            f"--{min(field).replace('_', '-')} applies to magnetic models only. Leave it out."
        )
    band = {key: field.pop(key) for key in ("min_degree", "max_degree") if key in field}
    return model.band(**band) if band else model

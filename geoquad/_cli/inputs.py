"""From a command's options to data, streams and models."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from geoquad._base.errors import GeoquadError, warn, warn_unused
from geoquad._base.memory import available_memory
from geoquad._base.threads import Threads, thread_count
from geoquad._cli import options
from geoquad._files.archives import unpacked_size
from geoquad._files.content import blaming
from geoquad._files.measurements.request import Request
from geoquad._files.measurements.stream import checkpoints_of, stream_request
from geoquad._files.regions import as_region
from geoquad._fitting.stream import Stream
from geoquad._models.covariates import as_function
from geoquad._regions.region import Region

if TYPE_CHECKING:
    from geoquad._models.gravity.reference import Subtracted

_LARGE_BYTES = 2**29


def take_request(given: dict[str, Any], purpose: str, component: str | None = None) -> Request:
    """Remove the options that say how to read, and check them."""
    chosen = options.take(given, options.DATA) | options.take(given, options.LAYOUT)
    return Request.of(
        purpose,
        component=component,
        **{key.removesuffix("_name"): value for key, value in chosen.items()},
    )


def warn_of_reading(request: Request, reason: str) -> None:
    """Warn that the options for reading data have no effect, since no data are read."""
    for option in request.given():
        named = option in ("radius", "time", "altitude")
        warn_unused(f"--{option.replace('_', '-')}{'-name' if named else ''}", reason)


def take_region(given: dict[str, Any]) -> tuple[Region | None, list[str]]:
    """Remove --region, and read it. Return its file too, if it may name one."""
    if (region := given.pop("region")) is None:
        return None, []
    return as_region(region), [region] if isinstance(region, str) else []


class CovariateOptions(NamedTuple):
    """What --covariate gave."""

    columns: tuple[str, ...]
    sampled: dict[str, Any]
    files: list[str]

    @classmethod
    def take(cls, given: dict[str, Any]) -> CovariateOptions:
        """Remove the option, and read its files."""
        columns, sampled, files = [], {}, []
        for name, equals, text in (entry.partition("=") for entry in given.pop("covariates")):
            if not equals:
                columns += [word.strip() for word in name.split(",")]
                continue
            source = options.number_or_text(text)
            sampled[name.strip()] = as_function(source, name.strip()) or source
            files += [text] if isinstance(source, str) else []
        return cls(tuple(dict.fromkeys(columns)), sampled, files)

    def for_model(self, field: dict[str, Any]) -> None:
        """Add the sources to a model's keywords, where there is no table to name a column of."""
        for name in set(self.columns) - set(self.sampled):
            raise GeoquadError(f"Say where to sample {name}, as in --covariate {name}=FILE.")
        field |= {"covariates": self.sampled} if self.sampled else {}


def wants_stream(paths: list[Path], large: dict[str, Any], obstacles: dict[str, Any]) -> bool:
    """Decide whether to stream. `obstacles` are options, by flag, that need the data in memory."""
    blocked = [flag for flag, value in obstacles.items() if value]
    asked = large.get("stream") or large.keys() - {"stream"}
    if asked and (blocked or large.get("stream") is False):
        raise GeoquadError(
            f"{(blocked or ['--no-stream'])[0]} cannot be combined with streaming. Leave one of "
            "them out."
        )
    if asked or blocked or "stream" in large:
        return bool(asked)
    room = min(_LARGE_BYTES, available_memory() / 20)
    for path in paths:
        with blaming(path):
            room -= unpacked_size(path)
        if room < 0:
            return True
    return False


@contextmanager
def streamed(
    paths: list[Path], request: Request, subtract: Subtracted | None, large: dict[str, Any]
) -> Iterator[Stream]:
    """Open a stream, with the cluster that the options ask for. Save the model inside the block.

    Its checkpoints are cleared only when the block succeeds.
    """
    folder = large.get("checkpoint")
    store = checkpoints_of(paths, request, subtract, folder, held=True) if folder else None
    with ExitStack() as stack:
        client = _client(stack, large.get("workers"), large.get("scheduler"))
        yield stream_request(paths, request, subtract, client, store)
    if store:
        store.clear()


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
        if Threads.limit and workers > Threads.limit:
            warn(f"--threads allows only {Threads.limit} of the {workers} workers to start.")
            workers = Threads.limit
        threads = {"NUMBA_NUM_THREADS": str(max(thread_count() // workers, 1))}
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
                "Workers died repeatedly on one file. Give them more memory, or use fewer."
            )

    stack.push(explain)
    return client

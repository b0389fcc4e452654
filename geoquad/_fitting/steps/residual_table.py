"""An inversion's residuals by component, latitude and time; and the worst ones' share of misfit."""

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._fitting.columns import histogram
from geoquad._models.magnetic.inversion_report import COMPONENTS, ResidualBin
from geoquad._streaming.source import Batch
from geoquad._streaming.sums import Key, Sums

_BINS = 18
_TABLE, _SIZES = Key("residuals"), Key("sizes")


def tally(batch: Batch, residuals: Floats, weights: Floats, years: tuple[float, float]) -> Sums:
    """Return counts, sums and squares, shaped (components, latitude|time, 3, bins)."""
    assert batch.years is not None
    span = years[1] - years[0] if years[1] > years[0] else np.nan
    shares = (batch.sites.lat + 90) / 180, (batch.years - years[0]) / span
    lat, time = (
        np.nan_to_num(np.minimum(_BINS * s, _BINS - 1), nan=_BINS).astype(int) for s in shares
    )
    cells, shape = lat * (_BINS + 1) + time, (_BINS, _BINS + 1)
    table, sizes = np.zeros((len(residuals), 3, *shape)), np.zeros(2**16, np.int64)
    for own, row, weight in zip(table, residuals, weights, strict=True):
        if (known := weight > 0).any():
            squares = row * row
            for sums, terms in zip(own, (known, row, squares), strict=True):
                sums[:] = np.bincount(cells, terms, sums.size).reshape(shape)
            sizes += histogram((squares * weight)[known])
    return {
        _TABLE: np.stack([table.sum(axis=3), table.sum(axis=2)[..., :-1]], axis=1),
        _SIZES: sizes,
    }


def residual_bins(sums: Sums, years: tuple[float, float]) -> tuple[ResidualBin, ...]:
    """Return the bins that hold data."""
    spans = {"latitude": (-90.0, 90.0), "time": years if np.isfinite(years[0]) else (0, 0)}
    bins = []
    for component, tables in zip(COMPONENTS, sums[_TABLE], strict=True):
        for (by, span), table in zip(spans.items(), tables, strict=True):
            edges = np.linspace(span[0], span[1], _BINS + 1).tolist()
            bins += [
                ResidualBin(
                    component,
                    by,
                    edges[k],
                    edges[k + 1],
                    int(count),
                    total / count,
                    (squares / count) ** 0.5,
                )
                for k, (count, total, squares) in enumerate(table.T.tolist())
                if count
            ]
    return tuple(bins)


def share_of_worst(sums: Sums, worst: float) -> float:
    """Return the share of the weighted misfit that the `worst` share of the values make."""
    filled = np.flatnonzero(counts := sums[_SIZES])[::-1]
    counts, sizes = counts[filled], (filled.astype(np.int64) << 47).view(float)
    among = np.diff(np.minimum(counts.cumsum(), np.ceil(worst * counts.sum())), prepend=0)
    return float(np.sum(among * sizes) / (np.sum(counts * sizes) or 1))

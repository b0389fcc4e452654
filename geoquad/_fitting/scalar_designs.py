"""What fits of one degree share: the design, the occupied cells and the rules."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from geoquad._base.errors import GeoquadError, warn
from geoquad._fitting.columns import Column, given
from geoquad._fitting.design import MOST_WEIGHT, Design
from geoquad._fitting.parts.priors import laplacian
from geoquad._fitting.parts.scalar import Scalar
from geoquad._fitting.parts.tangent import Surface, Tangent
from geoquad._fitting.steps import gaps
from geoquad._fitting.steps.localized import SummedRule, find_rule, measure_rule, rule_on_rows
from geoquad._quadrature.lsq import row_weights, rule_by_row, step_budget
from geoquad._quadrature.weights import ACCEPTED_ERROR, degree_bound
from geoquad._sites.raster import Raster
from geoquad._sites.rows import rows_of
from geoquad._sites.sites import classical_weights
from geoquad._streaming.source import Batch, Source, Work
from geoquad._streaming.sums import Key, Sums

_OCCUPIED = Key("occupied", "max")


class ScalarDesigns:
    """The designs of a degree and of twice that. A stream sums `values` along with the rest."""

    def __init__(
        self, source: Source, pair: tuple[Surface, Scalar], weights: Column, *values: Column
    ) -> None:
        self.observation, self._values = pair[0], values
        self.degree, self._dim = pair[0].top, pair[0].dim
        self._cells = Work(_occupied, (weights, gaps.raster_rows(self.degree)))
        self.single, self._double = (
            Design(
                source,
                one,
                laplacian(one.dim),
                step_budget(one.top, source.count, one.dim),
                weights,
            )
            for one in pair
        )
        self._filled: dict[bool, SummedRule] = {}
        self.single.likely = [self._cells]
        self.single.expected = values[0] if len(values) == 1 else None
        self._double.likely, self._double.same_weights = [self._cells], self.single

    @staticmethod
    def observations(degree: int, dim: int, vectors: bool) -> tuple[Surface, Scalar]:
        """Return the observations of a degree and of twice that, whose plans designs can share."""
        if vectors and not degree:
            raise GeoquadError("A tangent field starts at degree 1. Ask for that, or add sites.")
        return Tangent(degree) if vectors else Scalar(degree, dim), Scalar(2 * degree, dim)

    @cached_property
    def occupied(self) -> Raster:
        """The cells that hold a site of nonzero weight."""
        return Raster(self.single.source.run("Finding gaps", self._cells)[_OCCUPIED])

    @cached_property
    def rule_sums(self) -> Sums:
        """The sums for the Gram matrix of twice the degree."""
        return self._double.gram_sums()

    def rule(self, *, stable: bool = False) -> SummedRule | None:
        """Return the exact rule of twice the degree, if there is one, and if it is `stable`."""
        count, weights = self.single.source.count, self.single.weights
        if count and 2 * self.degree > degree_bound(count, self._dim):
            return None

        def also(found: Column) -> list[Work]:
            return [self.single.moments_work(self._values, found)]

        whole = self.single.source.whole
        classical = whole is not None and weights(whole) is classical_weights(whole.sites)
        layout = whole.layout if whole else None
        if whole and layout and layout.by_row(whole.weights) is not None:
            site_weights, degree = weights(whole), 2 * self.degree
            if (by_row := row_weights(layout, site_weights, degree)) is not None:
                found = rule_by_row(layout, by_row, degree, stable=stable, classical=classical)
                same = site_weights if classical and found and not found.steps else None
                return rule_on_rows(whole, found, same) if found else None
        if classical:
            rule, shortfall, _ = measure_rule(self._double, weights)
            if (error := float(np.abs(shortfall).max())) <= ACCEPTED_ERROR:
                return replace(rule, error=error)
        general = find_rule(self._double, self.rule_sums, dim=self._dim, stable=stable, also=also)
        return general or self._unweighted_rule()

    def _unweighted_rule(self) -> SummedRule | None:
        """Return a whole grid's own rule. Near its degree, its weights cannot follow the errors."""
        if not (whole := self.single.source.whole):
            return None
        site_weights, layout = self.single.weights(whole), rows_of(whole.sites, 2)
        if not (layout and layout.whole and layout.columns > 2 * self.degree):
            return None
        equal = np.ones(len(layout.lat))
        found = rule_by_row(layout, equal, 2 * self.degree, stable=True, classical=False)
        if not found or site_weights.max() > MOST_WEIGHT * site_weights.min():
            return None
        if np.ptp(site_weights):
            warn(
                "At this degree the grid fixes the rule's weights, so the errors do not weight the "
                "fit. For that, use least squares (method=, --method) or a lower degree."
            )
        rule = measure_rule(self._double, given(layout.by_site(found.values)), integrals=False)
        return replace(rule.weights, error=found.error, steps=found.steps)

    @cached_property
    def stable_rule(self) -> SummedRule | None:
        """The exact rule of twice the degree, if it is stable."""
        return self.rule(stable=True)

    def filled_rule(self, approximate: bool = False) -> SummedRule:
        """Return the rule of twice the degree on the sites, and on virtual ones in the gaps."""
        if approximate not in self._filled:
            self._filled[approximate] = self._fill(approximate)
        return self._filled[approximate]

    def _fill(self, approximate: bool) -> SummedRule:
        sums, virtual = self.rule_sums, None
        if filling := gaps.virtual_sites(self.occupied, self.degree):
            weights = filling[1] * self._double.total
            virtual = Batch(filling[0], weights, weights)
            virtual.memo[self._double.weights] = weights
        if (
            rule := find_rule(self._double, sums, dim=2, virtual=virtual, approximate=approximate)
        ) is None:
            raise GeoquadError(
                f"Found no exact rule of degree {2 * self.degree} even with the gaps filled: the "
                "sites are too clustered, or their errors too unequal. Use a lower degree, or "
                "least squares (method=, --method)."
            )
        return rule


def _occupied(batch: Batch, column: Column, rows: int) -> Sums:
    weights = column(batch)
    sites = batch.sites if weights.all() else batch.sites[weights > 0]
    return {_OCCUPIED: Raster.occupied_by(sites, rows).cells}

"""The sites of a fit: what degree they carry, and which degree and damping suit a field."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from geoquad._base.arrays import Floats, constant
from geoquad._base.errors import GeoquadError
from geoquad._fitting.estimators import Design
from geoquad._fitting.folds import held_out_sets
from geoquad._fitting.report import Trial
from geoquad._fitting.selection import Selection, count_places, require_places
from geoquad._fitting.verdicts import DETERMINED_GAIN, EVEN_GAIN, HOPELESS_GAIN, tempered
from geoquad._quadrature.search import stable_degree, stable_weights
from geoquad._quadrature.weights import Weights, degree_for_count
from geoquad._sites.sites import Sites
from geoquad._transforms.hyperspherical import polynomial_count


@dataclass(frozen=True)
class Options:
    """The checked options of `fit`."""

    method: str
    degree: int | None
    order: int | None
    response: Callable[[int], Floats] | None
    """The filter at a degree; None for least squares."""
    damping: float | None
    search_damping: bool
    fill: bool = True
    robust: bool = False
    standard_error: bool = False
    weights: Weights | None = None


@dataclass(frozen=True)
class Choice:
    """A degree and a damping, with the cross-validation that chose them, if one did."""

    degree: int
    damping: float
    curve: tuple[Trial, ...] = ()
    folds: str | None = None


class Problem:
    """Sites, errors and options, with the work that every field on them can share."""

    def __init__(
        self, sites: Sites, errors: Floats | None, folds: str | Floats, options: Options
    ) -> None:
        self.sites, self.errors, self.options, self._folds = sites, errors, options, folds
        if errors is not None:
            inverse_variance = (errors.min() / errors) ** 2
            self.masses = inverse_variance / inverse_variance.sum()
        elif options.response and sites._own_weights is not None:
            self.masses = sites._own_weights
        else:
            self.masses = constant(1 / len(sites), len(sites))
        self._latest: Design | None = None
        self._gains: dict[int, float] = {}

    def design(self, degree: int) -> Design:
        """Return the design of a degree. The latest one is kept."""
        if self._latest is None or self._latest.degree != degree:
            self._latest = Design(self.sites, self.masses, degree)
        return self._latest

    def gain(self, degree: int) -> float:
        """Return the noise gain of undamped least squares, as far as it matters."""
        if degree not in self._gains:
            may_damp = self.options.damping is None and self.sites.dim == 2
            most = DETERMINED_GAIN if may_damp else HOPELESS_GAIN
            design, masses, least = self.design(degree), tempered(self.masses), 0.0
            if masses is not self.masses:  # Determined or not, such a fit is far from even.
                design, least = design.with_masses(masses), 2 * EVEN_GAIN
            self._gains[degree] = max(design.equations.noise_gain(most), least)
        return self._gains[degree]

    def highest_stable_degree(self) -> int:
        """Return the highest degree that needs neither filling nor damping."""
        if self.options.response:
            return stable_weights(self.sites, self.masses).degree // 2
        most = degree_for_count(len(self.sites), self.sites.dim)
        return stable_degree(self.sites, self.masses, most)

    def choose(self, values: Floats, masses: Floats) -> Choice:
        """Settle what the options leave open, cross-validating with these masses if need be."""
        options, degree = self.options, self.options.degree
        can_validate = self.sites.dim == 2 and (options.fill or not options.response)
        undamped = options.damping == 0 and not options.response
        if degree is None and (undamped or not can_validate):
            degree = self.highest_stable_degree()
        if degree is not None:
            if not (options.damping or options.weights):
                self._require_sites(len(self.sites), degree)
            if options.damping is not None or not can_validate or not self._needs_damping(degree):
                return Choice(degree, options.damping or 0.0)
            self._require_sites(self._places, degree)
        return cross_validate(self.sites, masses, values, self._folds, options, degree)

    @cached_property
    def _places(self) -> int:
        return count_places(self.sites)

    def _needs_damping(self, degree: int) -> bool:
        if self.options.response:
            return self.design(degree).stable_weights is None
        return self.options.search_damping or self.gain(degree) > DETERMINED_GAIN

    def _require_sites(self, count: int, degree: int) -> None:
        if (needed := polynomial_count(degree, self.sites.dim)) > count:
            raise GeoquadError(
                f"Too few sites for degree {degree}: it has {needed:,} coefficients, and there are "
                f"{count:,} sites. They carry degree {self.highest_stable_degree()}; ask for "
                "that, or add sites."
            )


def cross_validate(
    sites: Sites,
    masses: Floats,
    values: Floats,
    folds: str | Floats,
    options: Options,
    degree: int | None,
) -> Choice:
    """Choose the damping for a degree that is known to need one, or choose the degree too."""
    most = degree_for_count(require_places(count_places(sites)), 2)
    held_out = held_out_sets(sites, folds)
    selection = Selection(sites, masses, values, held_out, options.response, degree is not None)
    best = (
        selection.choose_degree(most, options.damping)
        if degree is None
        else selection.try_degree(degree, None)
    )
    name = folds if isinstance(folds, str) else "given"
    return Choice(best.degree, best.damping, tuple(selection.trials), name)

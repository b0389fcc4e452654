"""What the user says of a coefficient file that does not say it itself."""

from dataclasses import dataclass

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.bodies import BODIES, EARTH
from geoquad._base.errors import GeoquadError, warn_unused
from geoquad._models.expansion import Expansion
from geoquad._models.gravity.model import GravityModel
from geoquad._models.gravity.normal import is_earth
from geoquad._models.magnetic.model import MagneticModel
from geoquad._models.magnetic.radii import is_earth_sized
from geoquad._transforms.conventions import convention_factors

Model = Expansion | MagneticModel


@dataclass(frozen=True)
class Assumptions:
    """The options of `read_model`, and the name and units to give a model that has none."""

    name: str
    normalization: str | None = None
    condon_shortley: bool | None = None
    reference_radius: float | None = None
    units: str = ""
    body: str | None = None

    def scalar(
        self,
        coefficients: Floats,
        normalization: str | None = None,
        phase: bool | None = None,
        units: str = "",
    ) -> Expansion:
        """Return a scalar model. The arguments are what the file declares."""
        normalization, phase = self._convention(normalization, phase, "4pi")
        if self.reference_radius is not None:
            warn_unused("reference_radius", "the file holds a scalar field, which has none")
        return Expansion(
            coefficients,
            name=self.name,
            units=units,
            normalization=normalization,
            condon_shortley=phase,
        )

    def gravity(
        self,
        coefficients: Floats,
        gm: float,
        radius: float,
        tide: str | None,
        declared: str | None,
        phase: bool | None = None,
    ) -> GravityModel:
        """Return a gravity model, whose radius is given in metres."""
        normalization, phase = self._convention(declared, phase, "4pi")
        if is_earth(1e9 * gm) and is_earth_sized(radius):  # Both are in km, then.
            gm, radius = 1e9 * gm, 1000 * radius
        if self.reference_radius and not np.isclose(1000 * self.reference_radius, radius, 1e-9):
            warn_unused("reference_radius", f"the file gives its own, {radius / 1000:.10g} km")
        return GravityModel(
            coefficients,
            gm=gm,
            reference_radius=radius / 1000,
            tide_system=tide,
            name=self.name,
            normalization=normalization,
            condon_shortley=phase,
        )

    def magnetic(
        self,
        snapshots: Floats,
        epochs: list[float] | None = None,
        *,
        order: int = 2,
        radius: float | None = None,
        normalization: str | None = None,
        phase: bool | None = None,
        units: str = "",
    ) -> MagneticModel:
        """Return a magnetic model. The arguments are what the file declares."""
        _agree("reference_radius", radius, self.reference_radius)
        degree = snapshots.shape[-1] - 1
        convention = self._convention(normalization, phase, "schmidt")
        if convention != ("schmidt", False):
            snapshots = (
                snapshots
                * convention_factors(degree, "schmidt")
                / convention_factors(degree, *convention)
            )
        usual = BODIES.get(self.body or EARTH, BODIES[EARTH]).radius
        radius = next(
            value for value in (radius, self.reference_radius, usual) if value is not None
        )
        # A static file that says nothing may be a field or a rate.
        units = units or self.units or ("nT" if len(snapshots) > 1 else "")
        return MagneticModel(
            snapshots,
            epochs=epochs,
            order=order,
            reference_radius=radius,
            name=self.name,
            units=units,
        )

    def _convention(
        self, normalization: str | None, phase: bool | None, usual: str
    ) -> tuple[str, bool]:
        _agree("normalization", normalization, self.normalization)
        _agree("condon_shortley", phase, self.condon_shortley)
        return normalization or self.normalization or usual, bool(phase or self.condon_shortley)


def _agree(option: str, declared: object, given: object) -> None:
    if None not in (declared, given) and declared != given:
        raise GeoquadError(
            f"the file declares {option} {declared!r}, not {given!r}. Leave that option out."
        )

"""`Sites`: places on a sphere."""

import copy
from collections.abc import Callable
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from geoquad._base.arrays import Floats
from geoquad._base.checks import as_count, as_degree, as_finite
from geoquad._base.errors import GeoquadError
from geoquad._base.memory import require_memory
from geoquad._sites import spacing
from geoquad._sites.alignment import Labels, crossed
from geoquad._sites.geometry import normalized, to_angles, to_xyz
from geoquad._sites.ring_rules import driscoll_healy_rings, gauss_legendre_rings
from geoquad._sites.triangles import dyadic_triangles

_ROUNDING = 2e-5  # Degrees: π or π/2 in float32 overshoots the pole by less than this.


class Sites:
    """An ordered set of places on a sphere. Places may repeat.

    The arrays `lat`, `lon` and `xyz` are the sites' own, and must not be changed.

    Parameters
    ----------
    lat, colat
        Geocentric latitude (−90 to 90) or colatitude (0 to 180). Give one of the two.
    lon
        Longitude, in any range, with the same shape. Arrays are flattened in C order. The two
        axes of an xarray grid give all its nodes.
    radians
        Whether the angles given are in radians. The attributes are always in degrees.

    Examples
    --------
    >>> import geoquad as gq
    >>> gq.Sites(lat=[90, 0], lon=[0, 0]).xyz.round(9)
    array([[0., 0., 1.],
           [1., 0., 0.]])
    """

    _shape: tuple[int, ...]
    _labels = Labels()
    _dim = 2
    _own_weights: Floats | None = None
    """The classical weights of a Driscoll–Healy or Gauss–Legendre grid."""

    def __init__(
        self,
        *,
        lat: ArrayLike | None = None,
        lon: ArrayLike | None = None,
        colat: ArrayLike | None = None,
        radians: bool = False,
    ) -> None:
        polar = lat if colat is None else colat
        if lon is None or polar is None or (lat is not None and colat is not None):
            raise GeoquadError("Sites needs lon=, and one of lat= and colat=.")
        name, factor = "lat" if colat is None else "colat", 180 / np.pi if radians else 1.0
        polar, lon = crossed(polar, lon)
        angles = as_finite(polar, name)
        longitudes = as_finite(Labels.of(polar).arrange(lon, angles.shape, "lon"), "lon")
        self._labels = Labels.of(polar, lon)
        if angles.shape != longitudes.shape:
            raise GeoquadError(
                f"{name} and lon have unequal lengths: shapes {angles.shape} and "
                f"{longitudes.shape}. Give one of each for every site; for the axes of a grid, "
                "use numpy.meshgrid first."
            )
        self._shape = _some_sites(angles.shape)
        latitudes = _latitudes(angles.ravel() * factor, name)
        self._angles = latitudes, longitudes.ravel() * factor

    @classmethod
    def from_xyz(cls, xyz: ArrayLike) -> Self:
        """Make sites on the sphere S^q from unit vectors of shape (M, q+1), for any q ≥ 1.

        Examples
        --------
        >>> import geoquad as gq
        >>> gq.Sites.from_xyz([[0, 0, 1]]).lat
        array([90.])
        """
        vectors = as_finite(xyz, "xyz")
        if vectors.ndim != 2 or vectors.shape[1] < 2:
            raise GeoquadError(f"xyz must have the shape (M, q+1) with q ≥ 1, not {vectors.shape}.")
        shape, lengths = _some_sites(vectors.shape[:1]), np.linalg.norm(vectors, axis=1)
        worst = np.argmax(np.abs(lengths - 1))
        if abs(lengths[worst] - 1) > 1e-5:
            raise GeoquadError(
                f"xyz must hold unit vectors, but row {worst} has length {lengths[worst]:.6g}. "
                "Divide each row by its length."
            )
        # Vectors that are already as good as rounding allows stay the same to the last bit.
        lengths[np.abs(lengths - 1) < 1e-15] = 1
        sites = cls.__new__(cls)
        sites._shape, sites._dim = shape, vectors.shape[1] - 1
        sites._vectors = np.ascontiguousarray(vectors / lengths[:, None])
        return sites

    @classmethod
    def random(cls, count: int, *, seed: int | None = None, dim: int = 2) -> Self:
        """Draw `count` independent, uniformly distributed sites on S^dim.

        Examples
        --------
        >>> import geoquad as gq
        >>> len(gq.Sites.random(100, seed=1))
        100
        """
        count, dim = as_count(count, "count", 1), as_count(dim, "dim", 1)
        require_memory(32 * count * (dim + 1), f"Drawing {count:,} sites", "Draw fewer.")
        generator = np.random.default_rng(None if seed is None else as_count(seed, "seed"))
        return cls.from_xyz(normalized(generator.normal(size=(count, dim + 1))))

    @classmethod
    def dyadic(cls, level: int) -> Self:
        """Return the centres of the 8·4^level triangles of a subdivided octahedron.

        Examples
        --------
        >>> import geoquad as gq
        >>> len(gq.Sites.dyadic(2))
        128
        """
        level = as_count(level, "level", 0, 20)
        require_memory(1600 * 4**level, f"Dyadic level {level}", "Choose a lower level.")
        return cls.from_xyz(normalized(dyadic_triangles(level).sum(axis=1)))

    @classmethod
    def driscoll_healy(cls, degree: int) -> Self:
        """Return the 4(degree+1)² sites of the Driscoll–Healy rule, exact to 2·degree + 1.

        Examples
        --------
        >>> import geoquad as gq
        >>> len(gq.Sites.driscoll_healy(4))
        100
        """
        return cls._on_rings(driscoll_healy_rings, as_degree(degree))

    @classmethod
    def gauss_legendre(cls, degree: int) -> Self:
        """Return the 2(degree+1)² sites of the Gauss–Legendre rule, exact to 2·degree + 1.

        Examples
        --------
        >>> import geoquad as gq
        >>> len(gq.Sites.gauss_legendre(4))
        50
        """
        return cls._on_rings(gauss_legendre_rings, as_degree(degree))

    @classmethod
    def _on_rings(cls, rule: Callable[[int], tuple[Floats, Floats]], degree: int) -> Self:
        columns = 2 * degree + 2
        require_memory(56 * columns**2, f"A grid for degree {degree:,}")
        ring_lat, ring_weights = rule(degree)
        lon, lat = np.meshgrid(360 * np.arange(columns) / columns, ring_lat)
        sites = cls(lat=lat, lon=lon)
        sites._own_weights = np.repeat(ring_weights / columns, columns)
        return sites

    @cached_property
    def _angles(self) -> tuple[Floats, Floats]:
        if self._dim != 2:
            raise GeoquadError(
                f"This needs latitudes and longitudes, and sites on S^{self._dim} have none. "
                "Use their xyz."
            )
        lat, lon = to_angles(self._vectors)
        return lat, lon

    @cached_property
    def _vectors(self) -> Floats:
        return to_xyz(*self._angles)

    @property
    def lat(self) -> Floats:
        """Latitudes in degrees, of shape (M,)."""
        return self._angles[0]

    @property
    def lon(self) -> Floats:
        """Longitudes in degrees, of shape (M,), in the range in which they were given."""
        return self._angles[1]

    @property
    def xyz(self) -> Floats:
        """Unit vectors, of shape (M, dim+1)."""
        return self._vectors

    @property
    def dim(self) -> int:
        """The q of the sphere S^q; 2 for the globe."""
        return self._dim

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the coordinates given. ``values.reshape(sites.shape)`` restores it."""
        return self._shape

    def mesh_norm(self) -> float:
        """Return the largest gap: the greatest distance from any place to a site, in degrees.

        Examples
        --------
        >>> import geoquad as gq
        >>> round(gq.Sites.dyadic(0).mesh_norm(), 1)
        54.7
        """
        return float(np.degrees(spacing.mesh_norm(self.xyz)))

    def separation(self) -> float:
        """Return the smallest distance between two sites, in degrees. Repeats make it zero.

        Examples
        --------
        >>> import geoquad as gq
        >>> round(gq.Sites(lat=[0, 0], lon=[10, 25]).separation(), 6)
        15.0
        """
        return float(np.degrees(spacing.separation(self.xyz)))

    def __len__(self) -> int:
        return int(np.prod(self._shape))

    def __getitem__(self, index: Any) -> "Sites":
        """Pick sites by a slice, by indices or by a Boolean mask."""
        if isinstance(index, slice) and index == slice(None):
            return self
        if np.ndim(index) > 1 and np.asarray(index).dtype == bool:
            index = np.ravel(self._labels.arrange(index, self.shape, "The mask"))
        if self._dim == 2:
            return Sites(lat=self.lat[index], lon=self.lon[index])
        return Sites.from_xyz(np.atleast_2d(self.xyz[index]))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if dims := vars(self).pop("_dims", ()):  # In older pickles.
            self._labels = Labels(dims)

    def __repr__(self) -> str:
        return f"<Sites: {len(self):,} on S^{self._dim}>"


def _some_sites(shape: tuple[int, ...]) -> tuple[int, ...]:
    if 0 in shape:
        raise GeoquadError("There are no sites: the coordinates are empty. Give at least one.")
    return shape


def _latitudes(angles: Floats, name: str) -> Floats:
    latitudes = angles if name == "lat" else 90 - angles
    if max(latitudes.max(), -latitudes.min()) > 90 + _ROUNDING:
        worst = np.argmax(np.abs(latitudes))
        limits = (
            "Latitude must lie within ±90°" if name == "lat" else "Colatitude runs from 0° to 180°"
        )
        raise GeoquadError(
            f"{limits}, but site {worst} has {angles[worst]:g}°. Check for swapped coordinates, "
            "a fill value, degrees taken for radians, or latitude and colatitude mixed up."
        )
    return np.clip(latitudes, -90, 90, out=latitudes)


def owned_sites(lat: Floats, lon: Floats) -> Sites:
    """Make sites, without a copy, from valid flat arrays of degrees that nothing else holds."""
    sites = Sites.__new__(Sites)
    sites._shape = lat.shape
    sites._angles = (
        np.require(lat, requirements=["C", "W"]),
        np.require(lon, requirements=["C", "W"]),
    )
    return sites


def with_latitudes(sites: Sites, lat: Floats) -> Sites:
    """Return sites that are moved along their meridians, and keep their shape and labels."""
    moved = Sites(lat=lat, lon=sites.lon)
    moved._shape, moved._labels = sites.shape, sites._labels
    return moved


def classical_weights(sites: Sites) -> Floats | None:
    """Return the weights of a Driscoll–Healy or Gauss–Legendre grid; None for other sites."""
    return sites._own_weights


def labels_of(sites: Sites) -> Labels:
    """Return the labels of the arrays that sites were made from."""
    return sites._labels


def with_labels(sites: Sites, labels: Labels) -> Sites:
    """Return the same sites with other labels."""
    sites = copy.copy(sites)
    sites._labels = labels
    return sites

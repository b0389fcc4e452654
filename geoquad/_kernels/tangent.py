"""Between a tangent field's two potentials and sin θ times its components, all packed.

Row k of `links` holds a harmonic's place among the potentials, and its place among the components.
Row k of `factors` holds what its slope adds to the next degree, to the last one, and to its own
other kind, sine for cosine. The work is a few sums for each harmonic, too little to share out.
"""

from geoquad._base.arrays import Floats, Ints
from geoquad._kernels.compiler import compiled


@compiled
def components(links: Ints, factors: Floats, potentials: Floats, result: Floats) -> None:
    """Add east and north to the rows of `result`."""
    east, north = result[0], result[1]
    for k in range(len(links)):
        chi, psi, at = potentials[0, links[k, 0]], potentials[1, links[k, 0]], links[k, 1]
        up, down, turn = factors[k, 0], factors[k, 1], factors[k, 2]
        north[at + 2] += up * chi
        north[at - 2] += down * chi
        north[at ^ 1] += turn * psi
        east[at + 2] -= up * psi
        east[at - 2] -= down * psi
        east[at ^ 1] += turn * chi


@compiled
def adjoint(links: Ints, factors: Floats, east: Floats, north: Floats, potentials: Floats) -> None:
    """Fill the rows of `potentials` by the adjoint of `components`."""
    for k in range(len(links)):
        own, at = links[k, 0], links[k, 1]
        up, down, turn = factors[k, 0], factors[k, 1], factors[k, 2]
        potentials[0, own] = up * north[at + 2] + down * north[at - 2] + turn * east[at ^ 1]
        potentials[1, own] = turn * north[at ^ 1] - up * east[at + 2] - down * east[at - 2]

"""Symmetric matrices of square blocks, a few of which lie on each side of the diagonal."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from geoquad._base.arrays import Floats


@dataclass(frozen=True, eq=False)
class BlockBand:
    """``blocks[j, d]`` is the block in row j + d and column j. Vectors have a row for each j."""

    blocks: Floats

    def _panels(self) -> list[Floats]:
        count, _, size, _ = self.blocks.shape
        return [column[: count - j].reshape(-1, size) for j, column in enumerate(self.blocks)]

    def multiply(self, vector: Floats) -> Floats:
        """Multiply by the matrix."""
        flat, size = vector.ravel(), vector.shape[1]
        result = np.zeros_like(flat)
        for j, panel in enumerate(self._panels()):
            start, end = j * size, j * size + len(panel)
            result[start:end] += panel @ vector[j]
            result[start : start + size] += flat[start + size : end] @ panel[size:]
        return result.reshape(vector.shape)

    def factorise(self) -> bool:
        """Become the Cholesky factor, with its diagonal blocks inverted. Tell if that worked."""
        size = self.blocks.shape[-1]
        for j, panel in enumerate(panels := self._panels()):
            factor, failed = dpotrf(panel[:size], lower=True, clean=True)
            if failed:
                return False
            panel[:size] = dtrtri(factor, lower=True)[0]
            panel[size:] = panel[size:] @ panel[:size].T
            for d in range(1, len(panel) // size):
                below = panel[d * size :]
                panels[j + d][: len(below)] -= below @ below[:size].T
        return True

    def solve(self, vector: Floats) -> Floats:
        """Solve with the matrix, once it is factorised."""
        flat, size, panels = vector.flatten(), vector.shape[1], list(enumerate(self._panels()))
        for j, panel in panels:
            own, rest = np.split(flat[j * size : j * size + len(panel)], [size])
            own[:] = panel[:size] @ own
            rest -= panel[size:] @ own
        for j, panel in reversed(panels):
            own, rest = np.split(flat[j * size : j * size + len(panel)], [size])
            own[:] = (own - rest @ panel[size:]) @ panel[:size]
        return flat.reshape(vector.shape)

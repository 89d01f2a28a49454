"""Orthonormal polynomials and Gaussian quadrature for any distribution given as weighted points."""

from dataclasses import dataclass

import numpy as np

from plantvar.compiled.arrays import Floats


@dataclass(frozen=True, eq=False)
class Polynomials:
    """The family with x p[k] = link[k] p[k+1] + middle[k] p[k] + link[k−1] p[k−1] and p[0] = 1."""

    middle: Floats  #: (degree + 1,)
    link: Floats  #: (degree,)

    @classmethod
    def of(cls, points: Floats, weight: Floats, degree: int) -> "Polynomials":
        """The family up to `degree`, or as far as the points allow: n distinct points carry degree n − 1.

        This is Lanczos' process with full reorthogonalisation. It never forms the moments, whose Hankel
        matrix is too ill-conditioned to use beyond a degree of about ten.
        """
        points, weight = points[weight > 0], weight[weight > 0]
        centre, span = float(points.mean()), float(np.ptp(points))
        basis = np.zeros((min(degree + 1, len(points)), len(points)))
        basis[0] = np.sqrt(weight / weight.sum())
        middle, link = [], []
        for k, vector in enumerate(basis):
            following = (points - centre) * vector
            middle.append(centre + vector @ following)
            for _ in range(2):
                following -= (basis[: k + 1] @ following) @ basis[: k + 1]
            norm = np.linalg.norm(following)
            if k + 1 == len(basis) or span == 0 or norm <= 1e-10 * span:
                break
            link.append(norm)
            basis[k + 1] = following / norm
        return cls(np.array(middle), np.array(link))

    @property
    def degree(self) -> int:
        return len(self.link)

    def __call__(self, x: Floats) -> Floats:
        """Every polynomial at every x: (x, degree + 1)."""
        values = np.ones((self.degree + 1, len(x)))
        for k in range(self.degree):
            earlier = self.link[k - 1] * values[k - 1] if k else 0
            values[k + 1] = ((x - self.middle[k]) * values[k] - earlier) / self.link[k]
        return values.T

    def gauss(self) -> tuple[Floats, Floats]:
        """The degree + 1 nodes and weights that are exact to degree 2 × degree + 1 (Golub and Welsch)."""
        nodes, vectors = np.linalg.eigh(np.diag(self.middle) + np.diag(self.link, -1))
        return nodes, vectors[0] ** 2

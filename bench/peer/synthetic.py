"""The synthetic problem, with D₃ folded into G."""

from __future__ import annotations

import functools
import math
from typing import TYPE_CHECKING, Callable

import numpy as np

from backends import Backend, Floats

if TYPE_CHECKING:
    from backends import Array

C1, C2 = 0.1, 0.5


@functools.lru_cache(maxsize=1)
def random_matrix(d: int) -> Floats:
    """Return D₃ + G, where four reflections turn eigenvalues from 1 to 1e5 into G."""
    rng = np.random.default_rng(0)
    spectrum = np.linspace(1, 1e5, d)
    left, right = np.zeros((d, 0)), np.zeros((d, 0))  # G = diag(spectrum) + left rightᵀ
    for _ in range(4):
        u = rng.standard_normal(d)
        u /= np.linalg.norm(u)
        gu = spectrum * u + left @ (right.T @ u)
        z = 2 * (gu - (u @ gu) * u)
        left, right = np.column_stack((left, -u, -z)), np.column_stack((right, z, u))
    g = left @ right.T
    g[np.diag_indices(d)] += spectrum + rng.uniform(0, 0.5, d)
    return g


class Synthetic:
    def __init__(self, b: Backend, d1: Array, d2: Array, product: Callable[[Array], Array]) -> None:
        self.b, self.d1, self.d2, self.product = b, d1, d2, product

    def softmax(self, x: Array, y: Array) -> Array:
        return self.b.softmax((x * y)[None, :])[0]

    def upper(self, x: Array, y: Array) -> tuple[Array | float, Array]:
        d1x, gap = self.d1 * x, self.d2 * x - y
        slope = -C1 * math.sin(float(d1x @ y))
        return slope * self.d1 * y + self.d2 * gap, slope * d1x - gap

    def linearize(self, x: Array, y: Array) -> None:
        self.x, self.y = x, y
        self.p = self.softmax(x, y)
        self.wave = -C2 * self.b.xp.sin(x + y)

    def softmax_rate(self, v: Array) -> Array:
        """How the softmax changes as y moves along v."""
        xv = self.x * v
        return self.p * (xv - self.p @ xv)

    def hessian(self, v: Array) -> Array:
        return self.product(v) + self.wave * v + self.x * self.softmax_rate(v)

    def cross(self, v: Array) -> Array:
        return (self.wave + self.p) * v + self.y * self.softmax_rate(v)

    def descend(self, x: Array, y: Array, step: float, first: bool) -> None:
        self.b.axpy(y, -step, self.product(y) + C2 * self.b.xp.cos(x + y) + self.softmax(x, y) * x)

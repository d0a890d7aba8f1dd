"""Hyper-cleaning and per-feature penalties, with analytic derivatives.

The peers compute no objective value, since an iteration can do without.
"""

from __future__ import annotations

import itertools
import time
from typing import TYPE_CHECKING, Callable

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from backends import Backend, Floats

if TYPE_CHECKING:
    from backends import Array

    Products = dict[str, Callable[[Array], Array]]


def dense_products(b: Backend, x: Floats) -> tuple[Products, Products]:
    """Ways to compute X W and Xᵀ R. BLAS is far faster in some than in others."""
    forward: Products = {}
    backward: Products = {}
    for order, stored in (("row-major", b.array(x)), ("column-major", b.array(np.asfortranarray(x)))):
        forward.update({f"{order} X·V": stored.__matmul__, f"{order} Vᵀ·Xᵀ": lambda w, m=stored: (w.T @ m.T).T})
        backward.update({f"{order} Xᵀ·R": stored.T.__matmul__, f"{order} Rᵀ·X": lambda r, m=stored: (r.T @ m).T})
    return forward, backward


def sparse_products(b: Backend, x: scipy.sparse.spmatrix, centre: Floats | None) -> tuple[Products, Products]:
    """The same for x minus centre in every row, which is never formed."""
    forward: Products = {f"{name} X·V": m.__matmul__ for name, m in b.sparse_forms(x).items()}
    backward: Products = {f"{name} Xᵀ·R": m.__matmul__ for name, m in b.sparse_forms(x.T).items()}
    if centre is None:
        return forward, backward
    mean = b.array(centre)

    def centred_forward(product: Callable[[Array], Array]) -> Callable[[Array], Array]:
        return lambda w: product(w).__isub__(mean @ w)

    def centred_backward(product: Callable[[Array], Array]) -> Callable[[Array], Array]:
        return lambda r: product(r).__isub__(b.xp.outer(mean, b.xp.einsum("ij->j", r)))

    return {n: centred_forward(f) for n, f in forward.items()}, {n: centred_backward(f) for n, f in backward.items()}


class Rows:
    """Labelled rows, and the softmax of a classifier on them."""

    def __init__(self, b: Backend, products: tuple[Products, Products], labels: NDArray[np.int32]) -> None:
        self.b = b
        self.products = products
        self.count = len(labels)
        self.given = (b.array(np.arange(self.count)), b.array(labels.astype(np.int64)))

    def choose(self, layout: tuple[str, str]) -> None:
        self.forward, self.backward = self.products[0][layout[0]], self.products[1][layout[1]]

    def probabilities(self, w: Array) -> Array:
        return self.b.softmax(self.forward(w))

    def errors(self, p: Array) -> Array:
        """Subtract the one-hot labels from p."""
        p[self.given] -= 1
        return p


class Learner:
    """What the tasks share. Vectors are flat, and weights are features × classes."""

    weights: Array | float  # of the training rows in the loss, as a column

    def __init__(self, b: Backend, train: Rows, val: Rows | None, classes: int, penalty: float) -> None:
        self.b, self.train, self.val, self.classes, self.penalty = b, train, val, classes, penalty

    def set(self, x: Array) -> None:
        raise NotImplementedError

    def add_ridge(self, out: Array, v: Array) -> Array:
        """Return out plus the penalty's Hessian times v, flat."""
        raise NotImplementedError

    def shrink(self, y: Array, step: float) -> None:
        """Take a gradient step on the penalty alone."""
        raise NotImplementedError

    def matrix(self, v: Array) -> Array:
        return v.reshape(-1, self.classes)

    def tune(self, x: Array, y: Array) -> str:
        """Time the Hessian-vector product in every layout, and keep the fastest."""
        v = self.b.array(np.random.default_rng(0).standard_normal(len(y)))
        layouts = list(itertools.product(*self.train.products))
        best = dict.fromkeys(layouts, float("inf"))
        self.set(x)
        for round_ in range(5):
            for layout in layouts:
                self.train.choose(layout)
                self.linearize(x, y)
                start = time.perf_counter()
                self.hessian(v)
                best[layout] = min(best[layout], time.perf_counter() - start)
            layouts.sort(key=best.__getitem__)
            if round_ > 0:  # two chances each, and more for the better half
                del layouts[(len(layouts) + 1) // 2 :]
            if len(layouts) == 1:
                break
        for rows in (self.train, self.val):
            if rows is not None:
                rows.choose(layouts[0])
        return " and ".join(layouts[0])

    def upper(self, x: Array, y: Array) -> tuple[Array | float, Array]:
        assert self.val is not None
        r = self.val.errors(self.val.probabilities(self.matrix(y)))
        r *= 1 / self.val.count
        return 0.0, self.val.backward(r).reshape(-1)

    def linearize(self, x: Array, y: Array) -> None:
        """Cache the softmax at y. The last call of set was with this x."""
        self.y = y
        self.p = self.train.probabilities(self.matrix(y))
        self.weighted = self.p * self.weights

    def hessian(self, v: Array) -> Array:
        z = self.train.forward(self.matrix(v))
        z -= self.b.row_dots(self.p, z)[:, None]
        z *= self.weighted
        return self.add_ridge(self.train.backward(z), v)

    def descend(self, x: Array, y: Array, step: float, first: bool) -> None:
        """One inner step in place. The first reuses the cached softmax."""
        if first:
            self.set(x)
        r = self.train.errors(self.p if first else self.train.probabilities(self.matrix(y)))
        r *= self.weights
        gradient = self.train.backward(r).reshape(-1)
        self.shrink(y, step)
        self.b.axpy(y, -step, gradient)


class HyperClean(Learner):
    def set(self, x: Array) -> None:
        self.trust = 1 / (1 + self.b.xp.exp(-x))
        self.weights = (self.trust / self.train.count)[:, None]

    def add_ridge(self, out: Array, v: Array) -> Array:
        out = out.reshape(-1)
        self.b.axpy(out, 2 * self.penalty, v)
        return out

    def shrink(self, y: Array, step: float) -> None:
        y *= 1 - 2 * self.penalty * step

    def cross(self, v: Array) -> Array:
        z = self.train.forward(self.matrix(v))
        slopes = self.b.row_dots(self.p, z) - z[self.train.given]
        return slopes * self.trust * (1 - self.trust) / self.train.count


class FeatureReg(Learner):
    def set(self, x: Array) -> None:
        self.x = x
        self.ridge = (2 * self.penalty * x * x)[:, None]
        self.weights = 1 / self.train.count

    def add_ridge(self, out: Array, v: Array) -> Array:
        self.b.add_product(out, self.ridge, self.matrix(v))
        return out.reshape(-1)

    def shrink(self, y: Array, step: float) -> None:
        w = self.matrix(y)
        w *= 1 - step * self.ridge

    def cross(self, v: Array) -> Array:
        return 4 * self.penalty * self.x * self.b.row_dots(self.matrix(self.y), self.matrix(v))

"""Hyper-cleaning's Hessian for two classes, on one column of logits."""

from __future__ import annotations

from typing import TYPE_CHECKING

from learning import HyperClean

if TYPE_CHECKING:
    from backends import Array


class TwoClassHessian(HyperClean):
    """Only the difference of the two logits matters to the loss."""

    def margins(self, v: Array) -> Array:
        w = self.matrix(v)
        return self.train.forward(w[:, 1] - w[:, 0])

    def linearize(self, x: Array, y: Array) -> None:
        p = 1 / (1 + self.b.xp.exp(-self.margins(y)))
        self.curvature = p * (1 - p) * self.trust / self.train.count

    def hessian(self, v: Array) -> Array:
        z = self.margins(v)
        z *= self.curvature
        column = self.train.backward(z)
        return self.add_ridge(self.b.xp.stack((-column, column), 1), v)

"""LancBiO, step for step as package bilevel does it."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Protocol, TypedDict

import numpy as np

from backends import Backend

if TYPE_CHECKING:
    from backends import Array


class Schedule(TypedDict):
    Step: float
    Decay: float
    Min: float


class Subspace(TypedDict):
    Dim: int
    Start: int
    GrowEvery: int
    Hold: int


class Settings(TypedDict):
    Outer: Schedule
    Inner: Schedule
    InnerIters: int
    Subspace: Subspace


class Problem(Protocol):
    """The results of these methods are new arrays, which the caller may overwrite."""

    def upper(self, x: Array, y: Array) -> tuple[Array | float, Array]: ...
    def linearize(self, x: Array, y: Array) -> None: ...
    def hessian(self, v: Array) -> Array: ...
    def cross(self, v: Array) -> Array: ...
    def descend(self, x: Array, y: Array, step: float, first: bool) -> None: ...


def step_size(s: Schedule, k: int) -> float:
    return max(s["Min"], s["Step"] / math.pow(k, s["Decay"]))


def epoch_length(s: Subspace, k: int) -> int:
    if s["Start"] == 0:
        return s["Dim"]
    m = s["Start"]
    for _ in range((k - 1) // s["GrowEvery"]):
        m = min(m + (m + 9) // 10, s["Dim"])
    return m


class LancBiO:
    def __init__(self, b: Backend, problem: Problem, settings: Settings, x: Array, y: Array, v: Array) -> None:
        if settings["Subspace"]["Hold"]:
            raise ValueError("the peer does not implement Subspace.Hold")
        self.b, self.problem, self.settings = b, problem, settings
        self.x, self.y, self.v = x, y, v
        dim = settings["Subspace"]["Dim"]
        self.basis = b.array(np.full((dim + 1, len(y)), 1.0))  # filled, so that its pages exist
        self.t = np.zeros((dim + 1, dim + 1))
        self.k = 0
        self.dim = 0  # steps in this epoch; 0 starts a new one

    def step(self) -> None:
        self.k += 1
        grad_x, grad_y = self.problem.upper(self.x, self.y)
        self.problem.linearize(self.x, self.y)
        self.estimate(grad_y)
        self.b.axpy(self.x, -step_size(self.settings["Outer"], self.k), grad_x - self.problem.cross(self.v))
        for t in range(self.settings["InnerIters"]):
            self.problem.descend(self.x, self.y, step_size(self.settings["Inner"], self.k), t == 0)

    def estimate(self, r: Array) -> None:
        """Extend the subspace and solve for v in it. r is ∇y f, and is overwritten."""
        b, q, t = self.b, self.basis, self.t
        if self.dim >= epoch_length(self.settings["Subspace"], self.k):
            self.dim = 0
        j = self.dim
        if j == 0:
            self.base, self.w = self.v, self.problem.hessian(self.v)
        b.axpy(r, -1.0, self.w)
        if j == 0:
            b.xp.multiply(r, 1 / math.sqrt(float(r @ r)), out=q[0])

        u = self.problem.hessian(q[j])
        if j > 0:
            b.axpy(u, -t[j, j - 1], q[j - 1])
        t[j, j] = float(u @ q[j])
        self.dim = n = j + 1
        if n < epoch_length(self.settings["Subspace"], self.k + 1):  # an epoch's last vector is never used
            b.axpy(u, -t[j, j], q[j])
            t[n, j] = t[j, n] = math.sqrt(float(u @ u))
            b.xp.multiply(u, 1 / t[n, j], out=q[n])

        if np.linalg.eigvalsh(t[:n, :n])[0] <= 0:
            self.dim = 0  # drift made T indefinite: keep v and start again
            return
        self.v = b.array(np.linalg.solve(t[:n, :n], np.asarray(q[:n] @ r))) @ q[:n]
        b.axpy(self.v, 1.0, self.base)

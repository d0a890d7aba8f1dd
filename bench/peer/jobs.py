"""Turns a job from the Go side into work that can be timed."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Callable, TypedDict

import numpy as np
import scipy.sparse
from scipy.linalg import blas

from backends import Backend, NumPy, PyTorch
from learning import FeatureReg, HyperClean, Learner, Rows, dense_products, sparse_products
from solver import LancBiO, Problem, Settings
from synthetic import Synthetic, random_matrix
from twoclass import TwoClassHessian

if TYPE_CHECKING:
    from backends import Array


class Job(TypedDict):
    Task: str
    Features: int
    Classes: int
    Penalty: float
    Shift: float
    Scale: float
    Solver: Settings | None


@dataclass
class Work:
    run: Callable[[], Array | None]
    answer: Callable[[], list[Array]]
    note: str = ""


def read_matrix(folder: Path, name: str, columns: int) -> scipy.sparse.csr_matrix:
    ptr, idx = (np.fromfile(folder / f"{name}.{part}", np.int32) for part in ("ptr", "idx"))
    return scipy.sparse.csr_matrix((np.fromfile(folder / f"{name}.val"), idx, ptr), shape=(len(ptr) - 1, columns))


def read_rows(b: Backend, job: Job, folder: Path, name: str, form: str) -> Rows:
    x = read_matrix(folder, name, job["Features"])
    centre = None
    if job["Scale"]:
        x *= job["Scale"]
        centre = np.append(np.full(job["Features"], job["Shift"] * job["Scale"]), 0.0)  # none for the bias
    if job["Task"] == "hyperclean":
        x = scipy.sparse.hstack((x, scipy.sparse.csr_matrix(np.ones((x.shape[0], 1)))), format="csr")
    if form == "dense":
        products = dense_products(b, x.toarray() if centre is None else x.toarray() - centre)
    else:
        products = sparse_products(b, x, centre)
    return Rows(b, products, np.fromfile(folder / f"{name}.labels", np.int32))


def read_learner(b: Backend, job: Job, folder: Path, form: str) -> Learner:
    val = read_rows(b, job, folder, "val", form) if job["Solver"] else None
    task = HyperClean if job["Task"] == "hyperclean" else FeatureReg
    if task is HyperClean and job["Classes"] == 2 and not job["Solver"]:
        task = TwoClassHessian
    return task(b, read_rows(b, job, folder, "train", form), val, job["Classes"], job["Penalty"])


def read_synthetic(b: Backend, folder: Path, form: str) -> Synthetic:
    d1, d2 = np.fromfile(folder / "d1"), np.fromfile(folder / "d2")
    d = len(d1)
    g = np.fromfile(folder / "g").reshape(d, d) if (folder / "g").exists() else random_matrix(d)
    if form == "dsymv":  # g.T is in Fortran order, so it is not copied
        return Synthetic(b, d1, d2, lambda v: blas.dsymv(1.0, g.T, v))
    return Synthetic(b, b.array(d1), b.array(d2), b.array(g).__matmul__)


def open_work(job: Job, folder: Path, peer: str, form: str) -> Work:
    if peer == "jax":
        from shapes import compiled

        result = compiled(job["Task"], form, folder)
        return Work(result, lambda: [np.asarray(result())])
    if job["Task"] == "csr":
        m, u = read_matrix(folder, "train", job["Features"]).asformat(form), np.fromfile(folder / "v")
        return Work(lambda: m @ u, lambda: [m @ u])

    if form == "autograd":
        from autograd import double_backward  # it needs PyTorch

        rows = read_matrix(folder, "train", job["Features"]).toarray()
        product, note = double_backward(job["Task"], rows, job["Penalty"], folder)
        return Work(product, lambda: [product()], note)

    b: Backend = PyTorch() if peer == "pytorch" else NumPy()
    x, y, v = (b.array(np.fromfile(folder / name)) for name in "xyv")
    problem: Problem
    if job["Task"] == "synthetic":
        problem, note = read_synthetic(b, folder, form), ""
    else:
        learner = read_learner(b, job, folder, form)
        problem, note = learner, learner.tune(x, y)
    if job["Solver"] is None:
        problem.linearize(x, y)
        return Work(lambda: problem.hessian(v), lambda: [problem.hessian(v)], note)
    solver = LancBiO(b, problem, job["Solver"], x, y, v)
    return Work(solver.step, lambda: [solver.x, solver.y, solver.v], note)

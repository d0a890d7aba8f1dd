"""Hessian-vector products by PyTorch's double backward.

The gradient's graph is built once and kept, so a product is one backward
sweep through it.
"""

from __future__ import annotations

import timeit
from pathlib import Path
from typing import Callable

import numpy as np
import torch
from torch.nn.functional import cross_entropy, mse_loss

from backends import Floats

Formula = Callable[[torch.Tensor], torch.Tensor]
Product = Callable[[], torch.Tensor]


def read(folder: Path, name: str) -> torch.Tensor:
    return torch.from_numpy(np.fromfile(folder / name))


def ridge(times: Formula, folder: Path) -> Formula:
    """Return g as a function of y, given the product with the data."""
    x, targets = read(folder, "x"), read(folder, "targets")
    return lambda y: mse_loss(times(y), targets) + x.exp() @ y.square()


def hyperclean(
    times: Formula, folder: Path, features: int, penalty: float
) -> Formula:
    x = read(folder, "x")
    given = np.fromfile(folder / "train.labels", np.int32)
    labels = torch.from_numpy(given).long()

    def g(y: torch.Tensor) -> torch.Tensor:
        w = y.view(features + 1, -1)
        logits = times(w[:-1]) + w[-1]
        losses = cross_entropy(logits, labels, reduction="none")
        return (x.sigmoid() / len(x)) @ losses + penalty * (y @ y)

    return g


def linearize(g: Formula, folder: Path) -> Product:
    y, v = read(folder, "y").requires_grad_(), read(folder, "v")
    with torch.enable_grad():
        (gradient,) = torch.autograd.grad(g(y), y, create_graph=True)
    return lambda: torch.autograd.grad(gradient, y, v, retain_graph=True)[0]


def transposed(mt: torch.Tensor) -> Formula:
    return lambda w: (w.t() @ mt).t()


def double_backward(
    task: str, rows: Floats, penalty: float, folder: Path
) -> tuple[Product, str]:
    """Return the product in the fastest of four layouts, and its name."""
    products: dict[str, Product] = {}
    stored = {"row-major": rows, "column-major": np.asfortranarray(rows)}
    for order, array in stored.items():
        m = torch.from_numpy(array)
        for form, times in (("X·W", m.matmul), ("Wᵀ·Xᵀ", transposed(m.t()))):
            if task == "ridge":
                g = ridge(times, folder)
            else:
                g = hyperclean(times, folder, rows.shape[1], penalty)
            products[f"{order} {form}"] = linearize(g, folder)

    def seconds(name: str) -> float:
        return min(timeit.repeat(products[name], number=1, repeat=4))

    best = min(products, key=seconds)
    return products[best], best

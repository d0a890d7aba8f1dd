"""The few operations in which NumPy and PyTorch differ.

Everything else is written once, in the syntax that the two share. Each method
is the fastest that its library's public interface offers, and works in place.
"""

from __future__ import annotations

from types import ModuleType
from typing import TYPE_CHECKING, Union

import numpy as np
import scipy.sparse
from numpy.typing import NDArray
from scipy.linalg import blas

try:
    import torch
except ImportError:
    HAVE_TORCH = False
else:
    HAVE_TORCH = True
    torch.set_num_threads(1)
    torch.set_grad_enabled(False)

Floats = NDArray[np.float64]
if TYPE_CHECKING:
    Array = Union[Floats, torch.Tensor]
    Sparse = Union[scipy.sparse.spmatrix, torch.Tensor]


class NumPy:
    """NumPy, with SciPy's sparse matrices and BLAS."""

    xp: ModuleType = np

    def __init__(self) -> None:
        self.scratch: dict[tuple[int, ...], Floats] = {}

    def array(self, a: NDArray[np.generic]) -> Array:
        return a

    def sparse_forms(self, m: scipy.sparse.spmatrix) -> dict[str, Sparse]:
        return {"CSR": m.tocsr(), "CSC": m.tocsc()}

    def axpy(self, y: Array, a: float, x: Array) -> None:
        """y += a x, for contiguous vectors."""
        blas.daxpy(x, y, a=a)

    def add_product(self, y: Array, a: Array, x: Array) -> None:
        """y += a * x, where x has y's shape."""
        if x.shape not in self.scratch:
            self.scratch[x.shape] = np.empty(x.shape)
        y += np.multiply(a, x, out=self.scratch[x.shape])

    def row_dots(self, a: Array, b: Array) -> Array:
        return np.einsum("ij,ij->i", a, b)

    def softmax(self, z: Array) -> Array:
        """The softmax of each row, in z's layout. It may overwrite z."""
        z -= z.max(axis=1, keepdims=True)
        np.exp(z, out=z)
        z *= 1 / np.einsum("ij->i", z)[:, None]
        return z


class PyTorch:
    """PyTorch with analytic derivatives, which beat its autograd."""

    def __init__(self) -> None:
        self.xp: ModuleType = torch

    def array(self, a: NDArray[np.generic]) -> Array:
        return torch.from_numpy(a)

    def sparse_forms(self, m: scipy.sparse.spmatrix) -> dict[str, Sparse]:
        m = m.tocsr()
        parts = (torch.from_numpy(a) for a in (m.indptr, m.indices, m.data))
        return {"CSR": torch.sparse_csr_tensor(*parts, size=m.shape)}

    def axpy(self, y: Array, a: float, x: Array) -> None:
        y.add_(x, alpha=a)

    def add_product(self, y: Array, a: Array, x: Array) -> None:
        y.addcmul_(a, x)

    def row_dots(self, a: Array, b: Array) -> Array:
        return (a * b).sum(1)

    def softmax(self, z: Array) -> Array:
        return torch.softmax(z, 1) if z.is_contiguous() else torch.softmax(z.T, 0).T


Backend = Union[NumPy, PyTorch]

"""The forms of suite_shapes.go, compiled by JAX in float64, on one core."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

Data = dict[str, Array]

jax.config.update("jax_enable_x64", True)
# XLA sizes its pools by the cores that it may use when it starts.
os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def times(data: Data, w: Array) -> Array:
    return data["data"] @ w


def cross_entropy(logits: Array, labels: Array) -> Array:
    own = jnp.take_along_axis(logits, labels[:, None], axis=1)
    return jnp.mean(jax.nn.logsumexp(logits, axis=1) - own[:, 0])


def poisson(y: Array, data: Data) -> Array:
    z = times(data, y)
    return jnp.mean(jnp.exp(z) - z * data["targets"])


def network(y: Array, data: Data) -> Array:
    inner, outer = jnp.split(y, [784 * 128])
    hidden = jnp.tanh(times(data, inner.reshape(784, 128)))
    return cross_entropy(hidden @ outer.reshape(128, 10), data["first"])


def image(y: Array, data: Data) -> Array:
    u = y.reshape(round(len(y) ** 0.5), -1)
    steps = (jnp.diff(u, axis=axis) for axis in (0, 1))
    variation = sum(jnp.sum(jnp.sqrt(d * d + 0.01**2)) for d in steps)
    return jnp.sum(jnp.square(y - data["targets"])) + variation


def factors(y: Array, data: Data) -> Array:
    u = y.reshape(-1, 16)
    guess = jnp.sum(u[data["first"]] * u[data["second"]], axis=1)
    return jnp.mean(jnp.square(guess - data["targets"]))


def transport(y: Array, data: Data) -> Array:
    a, b = jnp.split(y, 2)
    return jnp.mean(jnp.exp(a[:, None] + b - data["data"]))


def logistic(y: Array, data: Data) -> Array:
    return jnp.mean(jax.nn.softplus(times(data, y)))


def softmax(y: Array, data: Data) -> Array:
    return cross_entropy(times(data, y.reshape(768, 100)), data["first"])


LOSSES = {
    f.__name__: f
    for f in (logistic, poisson, softmax, network, image, factors, transport)
}


def compiled(name: str, work: str, folder: Path) -> Callable[[], Array]:
    """Return the gradient or the Hessian-vector product of a form."""
    arrays = {path.name: np.fromfile(path) for path in folder.iterdir()}
    for key in {"first", "second"} & arrays.keys():
        arrays[key] = arrays[key].astype(np.int32)
    if "data" in arrays:
        ny = len(arrays["y"])
        widths = {"softmax": 768, "network": 784, "transport": ny // 2}
        arrays["data"] = arrays["data"].reshape(-1, widths.get(name, ny))
    data = {key: jnp.asarray(array) for key, array in arrays.items()}
    y, v = data.pop("y"), data.pop("v")

    def g(y: Array, data: Data) -> Array:
        return LOSSES[name](y, data) + jnp.exp(data["x"][0]) * (y @ y)

    gradient = jax.jit(jax.grad(g))
    if work == "gradient":
        return lambda: gradient(y, data).block_until_ready()
    # As in our Linearize, what depends on y alone is computed once.
    linear = jax.linearize(lambda at: gradient(at, data), y)[1]
    product = jax.jit(lambda f, u: f(u))
    return lambda: product(linear, v).block_until_ready()

"""Runs SciPy's L-BFGS-B on functions that the parent process evaluates.

Every message is a line of words, and the first is SciPy's version. The parent
sends a problem as three lines: the name of the settings, the start, and the
lower bounds (empty for none). This process then asks "evaluate X...", which is
answered by "VALUE GRADIENT...", and ends with "success X..." or
"failure X...".
"""

import os
import sys
from typing import Iterable

import numpy as np
import scipy
from numpy.typing import NDArray
from scipy.optimize import minimize

Vector = NDArray[np.float64]

# All keep SciPy's limits of 15,000 iterations and evaluations. Its tolerances
# are absolute for a small f, so only zero is tight at every scale.
SETTINGS: dict[str, dict[str, float]] = {
    "default": {},
    "tight": {"ftol": 0, "gtol": 0},
    "thorough": {"ftol": 0, "gtol": 0, "maxcor": 50, "maxls": 100},
}

# SciPy's Fortran prints remarks of its own, so main() silences the standard
# output, and the messages go through a copy of it.
PARENT = os.fdopen(os.dup(sys.stdout.fileno()), "w")


def send(word: str, numbers: Iterable[float]) -> None:
    print(word, *(repr(float(v)) for v in numbers), file=PARENT, flush=True)


def receive() -> Vector:
    line = sys.stdin.readline()
    if not line:
        sys.exit("peer.py: the input ended within a problem")
    return np.array([float(word) for word in line.split()])


def evaluate(x: Vector) -> tuple[float, Vector]:
    send("evaluate", x)
    reply = receive()
    return float(reply[0]), reply[1:]


def main() -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    send(scipy.__version__, [])
    while name := sys.stdin.readline().strip():
        start, lower = receive(), receive()
        result = minimize(
            evaluate,
            start,
            jac=True,
            method="L-BFGS-B",
            bounds=[(least, np.inf) for least in lower] or None,
            options=SETTINGS[name],
        )
        send("success" if result.success else "failure", result.x)


if __name__ == "__main__":
    main()

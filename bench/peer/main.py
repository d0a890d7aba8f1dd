"""Serves the benchmark's requests, a line of JSON each, until its input ends."""

from __future__ import annotations

import json
import platform
import signal
import sys
import time
import traceback
import warnings
from importlib.util import find_spec
from pathlib import Path
from typing import TypedDict

import numpy as np
import scipy

from backends import HAVE_TORCH
from jobs import Job, Work, open_work
from synthetic import random_matrix


class Request(TypedDict):
    op: str
    id: int
    count: int
    folder: str
    peer: str
    form: str
    job: Job


class Reply(TypedDict, total=False):
    ID: int
    Seconds: float
    Vectors: int
    Note: str
    Skipped: str
    Error: str


def versions() -> str:
    parts = [platform.python_version(), f"NumPy {np.__version__}", f"SciPy {scipy.__version__}"]
    parts.append(f"PyTorch {sys.modules['torch'].__version__}" if HAVE_TORCH else "no PyTorch")
    try:
        from threadpoolctl import threadpool_info
    except ImportError:
        return ", ".join([*parts, "BLAS unknown (install threadpoolctl)"])
    for lib in threadpool_info():
        if lib["user_api"] == "blas":
            core = lib.get("architecture", "unknown")
            parts.append(f"{lib['internal_api']} {lib['version']} (core type {core}, threads: {lib['num_threads']})")
    return ", ".join(parts)


def serve(q: Request, works: list[Work]) -> Reply:
    folder = Path(q["folder"])
    if q["op"] == "open":
        if q["peer"] == "pytorch" and not HAVE_TORCH or q["peer"] == "jax" and not find_spec("jax"):
            return {"Skipped": "not installed"}
        works.append(open_work(q["job"], folder, q["peer"], q["form"]))
        return {"ID": len(works) - 1, "Note": works[-1].note}
    if q["op"] == "run":
        run = works[q["id"]].run
        start = time.perf_counter()
        for _ in range(q["count"]):
            run()
        return {"Seconds": time.perf_counter() - start}
    if q["op"] == "answer":
        vectors = works[q["id"]].answer()
        for i, v in enumerate(vectors):
            np.asarray(v).tofile(folder / f"answer{i}")
        return {"Vectors": len(vectors)}
    if q["op"] == "close":  # the work that was opened last
        works.pop()
        if not works:
            random_matrix.cache_clear()
        return {}
    if q["op"] == "clear":
        works.clear()
        random_matrix.cache_clear()
        return {}
    raise ValueError(f"unknown request {q['op']!r}")


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides when to stop
    warnings.filterwarnings("ignore", message="Sparse CSR tensor support is in beta")
    works: list[Work] = []
    print(json.dumps({"Note": versions()}), flush=True)
    for line in sys.stdin:
        try:
            reply = serve(json.loads(line), works)
        except Exception as error:  # it fails one row, and the others go on
            traceback.print_exc()
            reply = {"Error": repr(error)}
        print(json.dumps(reply), flush=True)


if __name__ == "__main__":
    main()

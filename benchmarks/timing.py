"""Timing for the benchmarks, which report ratios measured side by side in one run."""

import os
import platform
import statistics
import time
from pathlib import Path

import jax

DATA = Path(os.environ.get("SEAFORM_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))


def once(job):
    """The job's result and the seconds that it took."""
    start = time.perf_counter()
    result = jax.block_until_ready(job())
    return result, time.perf_counter() - start


def warm(job, seconds=2.0, at_least=3):
    """The median time of the job, repeated for about `seconds`, after one untimed call."""
    once(job)
    times = []
    while len(times) < at_least or sum(times) < seconds:
        times.append(once(job)[1])
    return statistics.median(times)


def machine():
    """One line on what the figures were measured with."""
    return (
        f"{os.cpu_count()} {platform.machine()} cores, JAX {jax.__version__} on "
        f"{jax.default_backend()}, Python {platform.python_version()}"
    )

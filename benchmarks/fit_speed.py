"""The default fit's time beside virocon's, and how its time and memory grow with the record."""

import tracemalloc
from functools import partial

import numpy as np
import virocon
from fit_sites import HOURS, SITES
from timing import machine, warm

import seaform as sf

ROWS = 120_000


def by_virocon(rows):
    distributions, methods, _ = virocon.get_OMAE2020_Hs_Tz()
    virocon.GlobalHierarchicalModel(distributions).fit(rows, methods)


def by_seaform(rows):
    sf.fit(sf.Record({"hs": rows[:, 0], "tz": rows[:, 1]}, state_hours=1))


def peak_memory(job):
    """In MB. The default fit is all NumPy, whose arrays are traced."""
    tracemalloc.start()
    job()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1e6


def main():
    site = SITES["exp. Weibull (OMAE's structure)"]
    long = np.column_stack(site.simulate(10 * ROWS / HOURS, seed=0)).round(4)
    short = long[:ROWS]
    theirs = warm(partial(by_virocon, short))
    ours, ours_long = (warm(partial(by_seaform, rows)) for rows in (short, long))
    memory, memory_long = (peak_memory(partial(by_seaform, rows)) for rows in (short, long))
    print(machine())
    print(f"{ROWS:,} rows: {ours * 1e3:.0f} ms and {memory:.0f} MB")
    print(f"virocon's OMAE2020 fit: {theirs * 1e3:.0f} ms; ours takes {ours / theirs:.2f} of that")
    print(
        f"10 × the rows: {ours_long / ours:.2f} × the time, {memory_long / memory:.2f} × the memory"
    )


if __name__ == "__main__":
    main()

"""Each method's error and cost on Giske's 24 cases. Run with `python benchmarks/accuracy.py`."""

import itertools

import jax
import numpy as np
from numpy_baselines import squared_gain

import seaform as sf

jax.config.update("jax_enable_x64", True)

SITE = sf.presets.giske()
CASES = list(itertools.product([10, 100, 1000], [0.5, 1, 1.5, 2, 2.5, 4, 6, np.inf]))
OMEGA = np.geomspace(0.03, 300, 1000)
NOISE_SEEDS = 10


def sdof(omega_n):
    return sf.LinearResponse(sf.SDOF(omega_n, 0.05), sf.PiersonMoskowitz())


def hidden(omega_n, noise=0.0, rng=None):
    kernel = squared_gain(OMEGA, omega_n, 0.05) * OMEGA * np.log(OMEGA[1] / OMEGA[0])

    def solve(state):
        x = OMEGA * state["tz"] / (2 * np.pi)
        hs = state["hs"] * (1 + noise * rng.normal()) if noise else state["hs"]
        density = kernel * hs**2 * state["tz"] / (8 * np.pi**2) * x**-5 * np.exp(-(x**-4) / np.pi)
        return sf.GaussianProcess(density.sum(), density @ OMEGA**2)

    return sf.ExternalResponse(solve)


def run(analysis, response=sdof, **options):
    return [analysis(SITE, response(w), years, throw=False, **options) for years, w in CASES]


def column(results, name="value"):
    return np.array([getattr(result, name) for result in results])


def report(name, results, exact):
    errors = 100 * (column(results) / exact - 1)
    print(
        f"{name:32} {errors.min():+.2g}% to {errors.max():+.2g}%, "
        f"{column(results, 'evaluations').mean():.1f} evaluations"
    )


def main():
    exact = column(run(sf.long_term, points=100_000))
    report("quadrature", run(sf.long_term), exact)
    report("inverse FORM", run(sf.inverse_form), exact)
    for name, analysis in [("peak", sf.long_term), ("inverse FORM", sf.inverse_form)]:
        quiet = run(analysis, hidden)
        report(f"{name}, external", quiet, exact)
        rng = np.random.default_rng(0)
        noisy = [
            result
            for _ in range(NOISE_SEEDS)
            for result in run(analysis, lambda w, rng=rng: hidden(w, 0.02, rng))
        ]
        report(f"  2% noise, {len(noisy)} runs", noisy, np.tile(column(quiet), NOISE_SEEDS))
    for solver in ("quasi-newton", "backtracking", "fixed-step", "li-foschi"):
        results = run(sf.inverse_form, solver=solver, scan=False, gradients="forward")
        done = [result for result in results if result.converged]
        trials = np.mean([result.history.length for result in done])
        print(
            f"{solver:32} {len(done)} of 24 converge, {trials:.1f} trial points, "
            f"{column(done, 'evaluations').mean():.1f} sea states"
        )


if __name__ == "__main__":
    main()

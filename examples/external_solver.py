"""The 100-year response from a command-line solver, in parallel and safe against interruption.

    python examples/external_solver.py [FOLDER]

Stop it and start it again: it repeats no finished run. The runs are kept in FOLDER, by default
`solver-runs`. So that the example needs nothing else, this file is also the solver; for your own,
change the command and nothing more.
"""

import json
import math
import sys
from concurrent.futures import ThreadPoolExecutor


def solve(hs, tz, omega_n=1.0, zeta=0.05, step=0.002):
    """The stand-in solver: the spectral moments of an oscillator in a Pierson–Moskowitz sea."""
    m0 = m2 = 0.0
    for k in range(50, 10_000):
        omega = k * step
        x = omega * tz / (2 * math.pi)
        sea = hs**2 * tz / (8 * math.pi**2) * x**-5 * math.exp(-(x**-4) / math.pi)
        variance = (
            step * sea / ((1 - (omega / omega_n) ** 2) ** 2 + (2 * zeta * omega / omega_n) ** 2)
        )
        m0, m2 = m0 + variance, m2 + omega**2 * variance
    print(json.dumps({"m0": m0, "m2": m2}))


def analyse(folder="solver-runs"):
    import seaform as sf

    site = sf.presets.giske()
    command = sf.Command([sys.executable, __file__, "--solve", "{hs}", "{tz}"])
    # The program does the work, so threads are enough to run several at once.
    with ThreadPoolExecutor(4) as pool:
        heave = sf.ExternalResponse(
            command, executor=pool, timeout=600, cache=folder, name="oscillator-rev-A"
        )
        form = sf.inverse_form(site, heave, return_period=100)
        print(f"Inverse FORM: {form.value:.2f} m, after {heave.calls} new runs")
        full = sf.long_term(site, heave, return_period=100, method="peak")
        print(
            f"All sea states: {full.value:.2f} ± {full.error:.2f} m, after {heave.calls} new runs"
        )


if __name__ == "__main__":
    if sys.argv[1:2] == ["--solve"]:
        solve(*map(float, sys.argv[2:]))
    else:
        analyse(*sys.argv[1:])

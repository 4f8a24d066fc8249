"""How often the bootstrap's 90% interval holds the true 100-year response of a synthetic site."""

import jax
import numpy as np
import pandas as pd
from fit_sites import SDOF_PERIODS, SITES, ZETA, Oscillators

import seaform as sf

YEARS, STATE_HOURS, RECORDS, REPLICATES = 15, 3, 8, 50


def main():
    jax.config.update("jax_enable_x64", True)
    omega = 2 * np.pi / np.array(SDOF_PERIODS)

    @jax.jit
    def levels(site):
        def level(omega_n):
            response = sf.LinearResponse(sf.SDOF(omega_n, ZETA), sf.PiersonMoskowitz())
            return sf.long_term(site, response, 100, points=3000, rtol=0.05).value

        return jax.vmap(level)(omega)

    table = {}
    for number, (name, site) in enumerate(SITES.items()):
        truth = Oscillators().of_model(site.from_normal, [100])[:, 0]
        sides = []
        for seed in range(100 * number, 100 * number + RECORDS):
            hs, tz = site.simulate(YEARS, seed)
            record = sf.Record({"hs": hs[::STATE_HOURS], "tz": tz[::STATE_HOURS]}, STATE_HOURS)
            bootstrap = sf.fit(record).bootstrap(REPLICATES, seed=seed, progress=False)
            found = bootstrap.interval(levels, batched=False)
            sides.append([truth < found.lower, truth > found.upper])
        below, above = 100 * np.mean(sides, axis=(0, 2))
        table[name] = {"covered": 100 - below - above, "truth below": below, "truth above": above}
    frame = pd.DataFrame(table).T
    frame.loc["all"] = frame.mean()
    print(
        f"{RECORDS} records of {YEARS} years each, {REPLICATES} replicates, four oscillators; in %"
    )
    print(frame.round(0))


if __name__ == "__main__":
    main()

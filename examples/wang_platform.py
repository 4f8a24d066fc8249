"""The study of Wang et al. (2025, §4): a wind platform's heave in the South China Sea.

The site is theirs, but the hull is ours, built to their Table 6: their RAO is not published. So
their levels are shown for scale, and only the pattern among the methods should carry over.
"""

import jax
import numpy as np
import pandas as pd

import seaform as sf

jax.config.update("jax_enable_x64", True)

SITE, YEARS = sf.presets.wang(), [10, 100, 1000]

# As in their §4.2, the RAO is sampled once at 488 frequencies.
omega = np.linspace(0.1, 1.7, 488)
rao = sf.TabulatedRAO(omega, sf.presets.semisubmersible().rao("heave", heading=0)(omega))
print(f"The heave RAO peaks at {2 * np.pi / omega[rao.amplitude.argmax()]:.1f} s.")
heave = sf.LinearResponse(rao, sf.PiersonMoskowitz())

table = {model: sf.long_term(SITE, heave, YEARS, model=model).value for model in ("B1", "B2", "C")}
iform = sf.inverse_form(SITE, heave, YEARS, formulation="approximate")
table |= {"inverse FORM": iform.value, "Hs": iform.state["hs"], "Tp": iform.state["tp"]}
table["Hs on the contour"] = SITE.from_normal(np.outer(iform.beta, [1, 0]))["hs"]
paper = {
    "B1": [13.62, 15.98, np.nan],
    "B2": [13.05, 15.68, 18.25],
    "C": [13.62, 15.98, np.nan],
    "inverse FORM": [13.08, 15.69, 18.26],
    "Hs": [10.88, 12.44, 13.82],
    "Tp": [15.52, 16.53, 17.39],
}
frames = {"our hull": pd.DataFrame(table, YEARS).T, "their hull": pd.DataFrame(paper, YEARS).T}
print(pd.concat(frames, axis=1).to_string(float_format="{:.2f}".format, na_rep=""))

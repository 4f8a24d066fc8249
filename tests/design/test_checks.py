import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np
import pytest
from support import sdof, short_scatter

import seaform as sf
from seaform.design.audit import audit_design_point
from seaform.design.gradient_check import check_gradient
from seaform.design.optimization import optimize
from seaform.design.sensitivity import sensitivities
from seaform.presets.hull import semisubmersible
from seaform.waves.spectra import JONSWAP

SITE = sf.presets.giske()
SCATTER = sf.Scatter({"hs": [3.0, 9.0], "tp": [9.0, 15.0]}, [[900, 500], [1, 4]], state_hours=3)
BUOY = semisubmersible().only("heave")


def heave(damping):
    rao = BUOY.adding(damping={"heave": damping}).rao("heave", heading=0)
    return sf.LinearResponse(rao, JONSWAP())


@short_scatter
def test_elasticities_obey_the_scaling_laws_of_a_linear_body():
    found = sensitivities(SCATTER, heave(1e6), 100)
    table, body = found.to_frame(), "response.rao.body."
    elasticity = table.elasticity.rename(lambda name: name.removeprefix(body))
    assert elasticity["waves.excitation[*]"] == pytest.approx(1)
    assert elasticity.filter(like="site.axes.hs").sum() == pytest.approx(1)
    impedance = elasticity.filter(regex="mass|damping|hydrostatics|mooring")
    assert len(impedance) == 6
    assert impedance.sum() == pytest.approx(-1)
    assert elasticity["damping[heave]"] < 0
    assert "response.spectrum.gamma" in table.index
    assert len(found.plot(top=5).patches) == 5
    plt.close("all")


def test_elasticities_of_a_function_are_its_exponents():
    found = sensitivities(lambda p: p["a"] ** 2 / p["b"].prod() ** 3, {"a": 2, "b": np.ones(2)})
    assert found.to_frame().elasticity.to_dict() == {"b[0]": -3, "b[1]": -3, "a": 2}


def test_a_singular_system_met_by_the_optimiser_is_named():
    def level(mass):
        rao = BUOY.adding(mass={"heave": mass}).rao("heave", heading=0)
        return sf.LinearResponse(rao, JONSWAP()).process({"hs": 3.0, "tp": 9.0}).sigma

    result = optimize(level, -BUOY.mass[0, 0], throw=False)
    assert "equations are singular" in result.message
    assert result.parameters == -BUOY.mass[0, 0]


def test_an_optimisation_can_be_plotted():
    result = optimize(lambda x: x, 2.0, limits={"inverse": (lambda x: 1 / x, 4)}, bounds=(0.1, 9))
    assert result.plot().axes[0].lines[0].get_ydata()[-1] == pytest.approx(0.25, rel=1e-3)
    plt.close("all")


def test_the_gradient_of_a_level_passes_and_a_wrong_one_does_not():
    def level(p):
        return sf.long_term(SITE, sdof(p["omega_n"], p["zeta"]), 100)

    start = {"omega_n": 2.0, "zeta": 0.05}
    slopes = [
        (level({**start, k: x * 1.0001}).value - level({**start, k: x * 0.9999}).value) / x / 2e-4
        for k, x in start.items()
    ]
    right = dict(zip(start, slopes, strict=True))
    wrong = {**right, "zeta": 1.01 * right["zeta"]}
    check = check_gradient(level, start, references={"right": right, "wrong": wrong})
    assert check.disagreements == {"wrong": ["zeta"]}
    # Forward differences err in proportion to the step, and central ones to its square.
    forward, central = check.error(check.forward)[:, 1], check.error(check.central)[:, 1]
    assert forward[1] / forward[2] == pytest.approx(10, rel=0.05)
    assert central[1] / central[2] == pytest.approx(100, rel=0.05)
    assert len(check.plot().lines) == 5
    plt.close("all")


def test_a_kink_fails_and_the_edge_of_a_domain_or_an_idle_parameter_does_not():
    assert not check_gradient(lambda x: abs(x - 1) + x, 1.0).passed
    edge = check_gradient(lambda p: jnp.where(p[0] < 0, jnp.nan, 1 / (1e6 + p[0])), np.zeros(2))
    assert edge.passed
    assert np.isnan(edge.best["central"][0])


def test_the_check_passes_in_float32(float32):
    assert check_gradient(lambda p: jnp.exp(p[0] / 1e6) * jnp.sin(p[1]), [2e6, 0.3]).passed


def test_a_nan_is_explained():
    with pytest.raises(sf.SeaformError, match="zeta must be positive"):
        check_gradient(lambda zeta: sdof(2.0, zeta).process({"hs": 1.0, "tz": 5.0}).sigma, -0.1)


def test_an_audit_passes_a_good_point_and_says_what_is_wrong_with_others():
    best = sf.inverse_form(SITE, sdof(), 100)
    good = audit_design_point(SITE, sdof(), 100, state=best.state, level=40.59)
    assert good.passed
    assert abs(good.distance) < 2e-3 and good.angle < 0.1

    short = audit_design_point(SITE, sdof(), 100, u=0.9 * best.u, level=40.59)
    assert short.distance == pytest.approx(-0.44983, abs=1e-4)
    assert "inside" in short.findings[0] and "not 40.59" in short.findings[1]

    # Giske et al. (2017, §6.1) give 38.125 at this point, with Tz held at its median.
    early = audit_design_point(SITE, sdof(), 100, u=[4.176, 0, 1.671], level=38.125)
    assert early.missed == pytest.approx(1 - 38.125 / 40.59, abs=5e-4)
    assert early.angle > 5
    assert len(early.findings) == 1 and "stopped early" in early.findings[0]
    assert "stopped early" in early._repr_html_() and not early.to_frame()["passed"].item()


def test_an_audit_needs_a_whole_point():
    with pytest.raises(sf.SeaformError, match="level="):
        audit_design_point(SITE, sdof(), 100, state={"hs": 8, "tz": 3})
    with pytest.raises(sf.SeaformError, match="one coordinate for each"):
        audit_design_point(SITE, sdof(), 100, u=[4, 1])


def test_the_sensitivities_of_a_function_keep_its_warnings():
    with pytest.warns(sf.SeaformWarning, match="rarest cell"):
        sf.sensitivities(lambda zeta: sf.long_term(SCATTER, sdof(1.0, zeta), 100), 0.05)

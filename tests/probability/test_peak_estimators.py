import numpy as np
import pytest
from scipy import stats

from seaform.probability.peak_estimators import gumbel_tail, pareto_tail, weibull_tail


def test_gumbel_matches_scipy():
    sample = stats.gumbel_r(3, 0.5).rvs(300, random_state=0)
    fit = gumbel_tail(sample, 0.0, 300).distribution
    assert (fit.loc, fit.scale) == pytest.approx(stats.gumbel_r.fit(sample))


@pytest.mark.parametrize("shape", [-0.6, -0.2, 0.0, 0.3, 1.0])
def test_pareto_approaches_scipys_likelihood_fit_in_large_samples(shape):
    sample = stats.genpareto(shape, 5, 2).rvs(5000, random_state=0)
    fit = pareto_tail(sample, 5.0, 5000).distribution
    assert (fit.shape, fit.loc, fit.scale) == pytest.approx(
        stats.genpareto.fit(sample, floc=5), abs=0.01
    )


def test_pareto_does_not_underrate_a_small_samples_extreme_as_likelihood_does():
    truth = stats.genpareto(-0.2)
    samples = truth.rvs((100, 50), random_state=0)
    fits = [pareto_tail(x, 0.0, 50).distribution for x in samples]
    ours = np.median([stats.genpareto.isf(0.01, fit.shape, 0, fit.scale) for fit in fits])
    theirs = np.median(
        [stats.genpareto.isf(0.01, *stats.genpareto.fit(x, floc=0)) for x in samples]
    )
    assert 0 <= ours - truth.isf(0.01) < truth.isf(0.01) - theirs


@pytest.mark.parametrize("shape", [0.6, 1.0, 2.0, 4.0])
@pytest.mark.parametrize("count", [60, 2000])
def test_weibull_is_at_least_as_likely_as_scipys_censored_fit(shape, count):
    sample = stats.weibull_min(shape, 5, 2).rvs(count, random_state=1)
    threshold = np.median(sample)
    above = sample[sample > threshold]
    censored = stats.CensoredData(above, left=np.full(count // 2, threshold))

    def likelihood(*parameters):
        weibull = stats.weibull_min(*parameters)
        return weibull.logpdf(above).sum() + count // 2 * weibull.logcdf(threshold)

    fit, described = weibull_tail(above, threshold, count // 2)
    theirs = stats.weibull_min.fit(censored, shape, loc=5, scale=2)
    assert described == count
    assert likelihood(fit.shape, fit.loc, fit.scale) > likelihood(*theirs) - 0.02
    assert fit.isf(1 / count) == pytest.approx(stats.weibull_min(*theirs).isf(1 / count), rel=0.01)

import numpy as np
import pytest
from gaussian_records import gaussian_record, rice_level
from scipy import stats

import seaform as sf
from seaform.response.peaks import fit_maxima

MAXIMA = [1510.0, 1475, 1590, 1532, 1498, 1641]


def test_gaussian_seeds_give_rices_median():
    random = np.random.default_rng(0)
    seeds, rates = zip(*(gaussian_record(random, seconds=3700) for _ in range(200)), strict=True)
    fit = fit_maxima(np.array(seeds), 0.25, transient=100)
    assert fit.duration == pytest.approx(3600, abs=1)
    for duration in (3600, 10_800):
        expected = rice_level(rates[0], duration)
        assert fit.extreme(duration).ppf(0.5) == pytest.approx(expected, rel=0.03)
    low = fit_maxima(seeds, 0.25, transient=100, minima=True)
    assert low.observed.tolist() == [seed[400:].min() for seed in seeds]
    assert low.extreme(3600).ppf(0.1) == pytest.approx(-rice_level(rates[0], 3600, 0.9), rel=0.03)


def test_six_seeds_are_unbiased_and_their_interval_is_exact():
    truth = stats.gumbel_r(1500, 60)
    samples = truth.rvs((1000, 6), random_state=0)
    fits = [fit_maxima(sample, duration=3600) for sample in samples]
    assert np.mean([fit.distribution.scale for fit in fits]) == pytest.approx(60, rel=0.04)
    target = truth.ppf(0.9 ** (1 / 3))
    covered = [low < target < high for low, high in (fit.interval(10_800, 0.9) for fit in fits)]
    assert np.mean(covered) == pytest.approx(0.9, abs=0.03)


def test_the_plot_shows_every_seed():
    import matplotlib.pyplot as plt

    figure = fit_maxima(MAXIMA, duration=3600).plot()
    assert list(figure.axes[0].lines[-1].get_xdata()) == sorted(MAXIMA)
    plt.close(figure)


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (MAXIMA[:3], {"duration": 60}, "Too few seeds"),
        ([7.0] * 6, {"duration": 60}, "seeds differ"),
        ([*MAXIMA, np.nan], {"duration": 60}, "must be finite"),
        (MAXIMA, {}, "with their `duration`"),
        ([MAXIMA] * 6, {"duration": 60}, "one number for each seed"),
        ([np.sin(np.arange(99 * k)) for k in range(1, 7)], {"time": 1}, "Cut them to one length"),
    ],
)
def test_what_cannot_be_fitted_is_explained(values, options, message):
    with pytest.raises(sf.SeaformError, match=message):
        fit_maxima(values, **options)


def test_a_masked_maximum_is_not_read_through_its_mask():
    maxima = np.ma.masked_equal([1510, 1475, 1590, 1532, 1498, -999], -999)
    with pytest.raises(sf.SeaformError, match="must be finite"):
        sf.fit_maxima(maxima, duration=10_800)

"""The 95% intervals cover the truth in about 95% of samples, also for skewed values."""

import numpy as np
import pytest
from gnuradio.issac.experiments import intervals


def coverage(statistic, truth, repeats=400):
    rng = np.random.default_rng(0)
    return np.mean(
        [low <= truth <= high for _, low, high in (statistic(rng) for _ in range(repeats))]
    )


@pytest.mark.parametrize("power", [1, 2], ids=["exponential", "its square"])
def test_a_ratio_of_skewed_sums(power):
    def statistic(rng):
        return intervals.ratio(rng.exponential(size=40) ** power, rng.exponential(size=40))

    assert 0.93 <= coverage(statistic, power) <= 0.99


@pytest.mark.parametrize("chance", [0.005, 0.2])
def test_a_share(chance):
    assert coverage(lambda rng: intervals.share(rng.random(100) < chance), chance) >= 0.94


def test_a_median_of_values_that_depend_on_each_other():
    def statistic(rng):
        return intervals.median(np.exp(rng.normal(size=(50, 1)) + 0.3 * rng.normal(size=(50, 4))))

    assert 0.92 <= coverage(statistic, 1) <= 0.98


def test_many_trials_give_the_normal_interval():
    values = np.random.default_rng(0).exponential(size=50_000)
    value, low, high = intervals.ratio(values, np.ones(len(values)))
    assert value == pytest.approx(values.mean())
    assert high - low == pytest.approx(2 * 1.96 / len(values) ** 0.5, rel=0.1)


def test_values_that_are_all_alike_or_too_few():
    assert intervals.ratio(np.zeros(20), np.ones(20)) == (0, 0, 0)
    assert intervals.median(np.full((20, 2), 3.0)) == (3, 3, 3)
    assert np.isnan(intervals.ratio(np.ones(2), np.ones(2))[1:]).all()
    assert np.isnan(intervals.median(np.full((20, 2), np.nan))).all()

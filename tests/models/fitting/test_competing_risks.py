import numpy as np
import pytest
from scipy import integrate

from relopt.models.fitting.competing_risks import ModeSample, fit_modes
from relopt.models.lifetimes import Lognormal, Weibull
from relopt.models.lifetimes.competing import CompetingModes
from relopt.models.replacement import Replacement


@pytest.mark.parametrize(
    ("name", "mode", "shape", "scale", "interval"),
    [
        ("DeviceG", "Surge", 0.67099273456, 449.46890867, 228.2745453),
        ("TurbineDevice", "Crack", 11.133520083, 175.82988565, 128.29185606),
    ],
)
def test_published_records(name, mode, shape, scale, interval, public_rows):
    rows = [list(row.values()) for row in public_rows(name)]
    modes = [row[1] for row in rows]
    failed = np.isin(modes, ["Surge", "Wearout", "Crack", "Fixture"])
    fit = fit_modes(ModeSample.of([float(row[0]) for row in rows], failed, modes=modes))
    assert fit.fits[mode].parameters == pytest.approx({"shape": shape, "scale": scale}, rel=1e-9)
    best = Replacement(fit.life, preventive_cost=1, corrective_cost=5).optimum()
    assert best.interval == pytest.approx(interval, rel=1e-8)


def test_a_batch_of_products_against_quadrature():
    early, late = Weibull(shape=[0.4, 3], scale=300), Lognormal(mu=5, sigma=0.1)
    life = CompetingModes({"early": early, "late": late}, {"late": [1, 0]})
    times = np.array([[1e-3], [90.0], [160.0], [400.0]])
    assert life.time_at_hazard(life.cumulative_hazard(times)) == pytest.approx(
        np.tile(times, 2), 1e-11
    )

    def first(t):
        return np.exp(-((t / 300) ** 0.4)) * late.survival(t)

    for time, (both, one) in zip(times[:, 0], life.restricted_mean(times), strict=True):
        assert both == pytest.approx(
            integrate.quad(first, 0, time, epsabs=0, epsrel=1e-11)[0], 1e-9
        )
        assert one == pytest.approx(early.restricted_mean(time)[1], 1e-10)


def test_a_rare_mode_keeps_a_constant_rate_and_its_share_of_resamples():
    sample = ModeSample.of([20, 410, 620, 750, 800], modes=["surge"] + 4 * ["wear"])
    fit = fit_modes(sample)
    assert fit.fits["surge"].parameters == pytest.approx({"rate": 1 / 2600})
    assert "weibull distribution, so it is given a constant rate" in fit.warnings[0]
    assert "fix a lognormal" in fit_modes(sample, by_mode={"surge": Lognormal}).warnings[0]
    rng = np.random.default_rng(1)
    draws = [sample.resampled(rng) for _ in range(20)]
    batch = CompetingModes.stacked([fit.refit(draw) for draw in draws])
    drawn = [draw.failures_of("surge").failures > 0 for draw in draws]
    assert batch.present["surge"].tolist() == drawn
    assert not all(drawn)


def test_inspected_modes_recover_the_distributions_whose_expected_counts_they_are():
    distributions = {"a": Weibull(shape=0.7, scale=30), "b": Weibull(shape=4, scale=12)}
    unit = CompetingModes(distributions)
    rows = [(15, 0, 15, "", float(unit.survival(15)))]
    for mode, distribution in distributions.items():
        for start, end in [(0, 5), (5, 9), (9, 9.5), (9.5, 15)]:
            probability = integrate.quad(
                lambda t, distribution=distribution: distribution.hazard(t) * unit.survival(t),
                start,
                end,
            )
            rows.append((end, 1, start, mode, probability[0]))
    time, failed, seen, modes, probabilities = zip(*rows, strict=True)
    counts = np.round(1e7 * np.array(probabilities))
    fit = fit_modes(ModeSample.of(time, failed, count=counts, last_seen=seen, modes=modes))
    for mode, distribution in distributions.items():
        assert fit.fits[mode].parameters == pytest.approx(
            {"shape": float(distribution.shape), "scale": float(distribution.scale)}, rel=3e-6
        )
    # In so large a sample the two kinds of bounds agree.
    wear = fit.fits["b"]
    assert wear.bounds()["shape"] == pytest.approx(wear.intervals["shape"], rel=1e-5)

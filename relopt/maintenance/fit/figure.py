"""An asset's probability plot, or a log's mean cumulative function."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from relopt.arrays import Array, Indices
from relopt.maintenance.figure import asset_panels
from relopt.maintenance.fit.estimates import Ranking
from relopt.models.fitting import Fit, Sample
from relopt.models.fitting.nonparametric import plotting_positions
from relopt.models.lifetimes import Lifetime
from relopt.models.lifetimes.probability_plot import Paper
from relopt.models.repairable.log import RepairLog, mean_cumulative
from relopt.models.repairable.power_law import PowerLawFit
from relopt.problem.fits import FittedAsset
from relopt.report.figure import COLORS, label, mark_times, new_figure
from relopt.report.rounding import rounded

# These four keep a plot legible and its file small.
_MOST_MODES = 5
_MOST_POINTS = 300
_MOST_STEPS = 2000
_POINTS_ON_A_CURVE = 60
_MOST_TICKS = 12
_FARTHEST_SHARE = 1e-15  # The scale is infinite at 0 and 1.
# In the order in which they get a place on the axis.
_TICK_SHARES = (
    *(0.1, 0.5, 0.9, 0.01, 0.99, 0.999, *(10.0**-power for power in range(3, 13)), 0.9999),
    *(0.99999, 0.05, 0.2, 0.02, 0.7, 0.3, 0.95, 0.8, 0.005, 0.002, 0.0005, 0.0002, 0.4, 0.6),
)


def records_figure(
    assets: Sequence[FittedAsset], unit: str | None, rankings: Mapping[str, Ranking]
) -> Figure:
    """Return a panel for each asset that has a fit, with the rivals of any ranking of it."""
    fitted = [asset for asset in assets if not asset.error]
    with new_figure() as figure:
        for axes, asset in zip(asset_panels(figure, len(fitted)), fitted, strict=True):
            ranked = rankings.get(asset.name, {}).values()
            own = asset.fit.life.name if asset.fit else None
            rivals = [fit.life for fit in ranked if isinstance(fit, Fit) and fit.life.name != own]
            draw_asset(axes, asset, unit, rivals=rivals)
    return figure


def draw_asset(
    axes: Axes, asset: FittedAsset, unit: str | None, *, rivals: Sequence[Lifetime] = ()
) -> None:
    """Draw a fitted asset's records against its fit, and against any `rivals` of that fit.

    Call it inside `new_figure`. The title is the asset's name, or says what the plot is.
    """
    if asset.log and asset.power_law:
        title = _draw_log(axes, asset.log, asset.power_law)
    else:
        title = _draw_lives(axes, asset, rivals)
    axes.set_title(label(asset.name) or title)
    axes.set_xlabel(label(f"age ({unit})") if unit else "age")
    axes.legend(loc="upper left", fontsize="small")


def _draw_log(axes: Axes, log: RepairLog, fit: PowerLawFit) -> str:
    found = mean_cumulative(log, fit.confidence)
    start, end = float(log.start.min()), float(log.end.max())
    kept = _thinned(found.age, _MOST_STEPS)
    steps = np.concatenate([[start], found.age[kept], [end]])
    mean, low, high = (
        np.concatenate([[0], values[kept], values[-1:]])
        for values in (found.mean, found.low, found.high)
    )
    axes.step(steps, mean, where="post", color="black", linewidth=1.2, label="observed mean")
    band = f"its {100 * fit.confidence:g}% band"
    axes.fill_between(steps, low, high, step="post", color="grey", alpha=0.2, lw=0, label=band)
    # Squared, so that there are more points early, where the curve bends most.
    ages = start + (end - start) * np.linspace(0, 1, 200) ** 2
    expected = fit.life.cumulative_hazard(ages) - fit.life.cumulative_hazard(start)
    axes.plot(ages, expected, label="power law")
    axes.set(ylabel="failures per system" + (f" since age {rounded(start)}" if start else ""))
    axes.set(xlim=(start, None), ylim=(0, None))
    mark_times(axes)
    return "Mean cumulative function"


def _draw_lives(axes: Axes, asset: FittedAsset, rivals: Sequence[Lifetime]) -> str:
    assert asset.sample and asset.fit
    sample, fit = asset.sample, asset.fit
    paper = fit.life.paper()
    seen_ages, shares = plotting_positions(sample, asset.life)
    ages = _ages_to_draw(sample, seen_ages, paper)
    line = fit.life.failure_probability(ages)
    _set_probability_scale(axes, paper, ages, _share_limits(paper, shares, line))
    estimate = "Turnbull's estimate" if sample.has_intervals else "failures"
    _draw_points(axes, paper, seen_ages, shares, color="black", name=estimate)
    if asset.nonparametric:
        axes.plot(ages, line, ":", color="grey", label=f"{fit.life.title}, rejected")
        covered = np.geomspace(ages[0], asset.nonparametric.oldest, _MOST_POINTS)
        axes.plot(covered, asset.life.failure_probability(covered), label="nonparametric life")
    else:
        _draw_fit(axes, fit, ages, pooled=bool(asset.modes))
    if asset.modes:
        _draw_modes(axes, asset, paper, ages)
    else:
        for rival in rivals:
            axes.plot(ages, rival.failure_probability(ages), "--", linewidth=1, label=rival.name)
    return f"Probability plot on {paper.name} paper"


def _draw_fit(axes: Axes, fit: Fit, ages: Array, *, pooled: bool) -> None:
    level = f"{100 * fit.confidence:g}%"
    name = fit.life.title + (", modes pooled" if pooled else " fit")
    if fit.is_bound:
        name = f"no failures: {level} upper bound on the share"
    [line] = axes.plot(ages, fit.life.failure_probability(ages), label=name)
    # Matplotlib leaves a label that starts with "_" out of the legend.
    band = "_" if fit.is_bound else f"its {level} band"
    axes.fill_between(ages, *fit.band(ages), color=line.get_color(), alpha=0.15, lw=0, label=band)


def _draw_modes(axes: Axes, asset: FittedAsset, paper: Paper, ages: Array) -> None:
    if asset.product:
        shares = asset.product.failure_probability(ages)
        axes.plot(ages, shares, color="black", linewidth=1.2, label="product of the modes")
    modes = [
        (name, mode.sample, mode.fit.life)
        for name, mode in asset.modes.items()
        if mode.sample and mode.fit
    ]
    modes.sort(key=lambda mode: -mode[1].failures)
    for color, (name, sample, life) in zip(COLORS[1:], modes[:_MOST_MODES], strict=False):
        shares = life.failure_probability(ages)
        axes.plot(ages, shares, "--", color=color, linewidth=1, label=label(f"{name:.30} alone"))
        _draw_points(axes, paper, *plotting_positions(sample, life), color=color)


def _draw_points(
    axes: Axes, paper: Paper, ages: Array, shares: Array, *, color: str, name: str = "_"
) -> None:
    if ages.size:
        kept = _thinned(paper.height(shares), _MOST_POINTS)
        if kept.size < ages.size and name != "_":
            name += " (thinned)"
        axes.plot(ages[kept], shares[kept], "o", color=color, markersize=3, zorder=3, label=name)


def _thinned(places: Array, most: int) -> Indices:
    """Return indices of evenly spread `places`, so that the sparse tails keep every point."""
    if places.size <= most:
        return np.arange(places.size)
    wanted = np.searchsorted(places, np.linspace(places[0], places[-1], most))
    return np.unique(np.minimum(wanted, places.size - 1))


def _ages_to_draw(sample: Sample, seen_ages: Array, paper: Paper) -> Array:
    """Return ages from a little before the first failure to a little beyond the oldest unit."""
    oldest = float(sample.informative().time.max())
    first = seen_ages[0] if seen_ages.size and seen_ages[0] < oldest else oldest / 10
    if not paper.log_time:
        return np.linspace(oldest / 1000, 1.1 * oldest, _POINTS_ON_A_CURVE)
    margin = (oldest / first) ** 0.08
    return np.geomspace(first / margin, oldest * margin, _POINTS_ON_A_CURVE)


def _share_limits(paper: Paper, shares: Array, line: Array) -> tuple[float, float]:
    """Return limits that hold every point, and the fitted line unless it runs far beyond."""
    heights = paper.height(np.clip(line, 1e-9, 0.999))
    low, high = heights.min(), heights.max()
    if shares.size:
        lowest, highest = paper.height(shares[[0, -1]])
        low = min(lowest, max(low, paper.height(shares[:1] / 3)[0]))
        high = max(highest, high)
    margin = max(0.06 * (high - low), 0.01)
    ends = paper.probability(np.array([low - margin, high + margin]))
    bottom, top = np.clip(ends, 10 * _FARTHEST_SHARE, 1 - 10 * _FARTHEST_SHARE)
    return float(bottom), float(top)


def _set_probability_scale(
    axes: Axes, paper: Paper, ages: Array, limits: tuple[float, float]
) -> None:
    """Scale the axes so that what is drawn on them is in ages and shares."""

    def height(shares: Array) -> Array:
        return paper.height(np.clip(shares, _FARTHEST_SHARE, 1 - _FARTHEST_SHARE))

    axes.set_yscale("function", functions=(height, paper.probability))
    if paper.log_time:
        axes.set_xscale("log")
        decades = math.log10(ages[-1] / ages[0])
        if decades < 0.8:
            axes.xaxis.set_major_locator(MaxNLocator(5))
        else:
            multiples = (1, 2, 5) if decades < 2.2 else (1,)
            axes.xaxis.set_major_locator(LogLocator(subs=multiples, numticks=6))
        axes.xaxis.set_minor_formatter(NullFormatter())
    else:
        axes.xaxis.set_major_locator(MaxNLocator(6))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda age, _: rounded(age, 6)))
    ticks = _ticks(paper, limits)
    axes.set_yticks(ticks, [f"{rounded(100 * share, 6)}%" for share in ticks])
    axes.set(xlim=(ages[0], ages[-1]), ylim=limits, ylabel="share failed")


def _ticks(paper: Paper, limits: tuple[float, float]) -> list[float]:
    """Return round shares whose labels do not crowd each other."""
    bottom, top = limits
    least_gap = float(np.ptp(paper.height(np.array(limits)))) / (1.3 * _MOST_TICKS)
    digits = 1 if top > 3 * bottom else 2
    evenly = [float(f"{share:.{digits}g}") for share in np.linspace(bottom, top, 8)]
    inside = [share for share in _TICK_SHARES if bottom <= share <= top]
    if len(inside) < 3:
        inside += [share for share in evenly if bottom <= share <= top]
    heights: dict[float, float] = {}
    for share, height in zip(inside, paper.height(np.array(inside)), strict=True):
        if all(abs(height - other) >= least_gap for other in heights.values()):
            heights[share] = height
    return sorted(heights)

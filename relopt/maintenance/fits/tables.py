"""Fitted lifetimes as tables, JSON and a plot."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from relopt.arguments import argument
from relopt.errors import InputError
from relopt.maintenance.fits.fleet import Asset
from relopt.models.fitting import Fit, Sample, fit_lifetime
from relopt.models.lifetimes import LIFETIMES
from relopt.report.table import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_PANELS = 12

# Each law's name -> its fit, or the reason why it has none.
Ranking = Mapping[str, Fit | str]


class FitPanel(NamedTuple):
    """What the plot shows of one asset."""

    title: str
    sample: Sample
    fits: Sequence[Fit]


def rank_by_aic(sample: Sample) -> dict[str, Fit | str]:
    """Every distribution's fit, best first, then the reasons for those that have none."""
    fits: dict[str, Fit] = {}
    reasons: dict[str, str] = {}
    for name in (name for name, law in LIFETIMES.items() if law.comparable_by_aic):
        try:
            fits[name] = fit_lifetime(sample, name)
        except InputError as error:
            reasons[name] = str(error)
    best_first = sorted(fits, key=lambda name: fits[name].aic)
    return {**{name: fits[name] for name in best_first}, **reasons}


def fit_json(asset: Asset, ranking: Ranking | None = None) -> dict[str, Any]:
    answer: dict[str, Any] = {}
    if asset.fit:
        answer |= _described(asset.fit)
        answer |= {"confidence": asset.fit.confidence, "intervals": asset.fit.intervals}
        answer |= {"mean_life": asset.fit.life.mean(), "warnings": asset.fit.warnings}
    if asset.sample:
        answer |= {"failures": asset.sample.failures, "running": asset.sample.running}
    if ranking:
        answer["ranking"] = [
            _described(fit) if isinstance(fit, Fit) else {"distribution": name, "error": fit}
            for name, fit in ranking.items()
        ]
    return answer


def _described(fit: Fit) -> dict[str, Any]:
    return {
        "distribution": fit.life.name,
        "parameters": fit.parameters,
        "log_likelihood": fit.log_likelihood,
        "aic": fit.aic,
    }


def fit_table(fit: Fit) -> Table:
    percent = f"{100 * fit.confidence:g}%"
    rows = [[name, value, *fit.intervals[name]] for name, value in fit.parameters.items()]
    note = f"Mean life {float(fit.life.mean()):.6g}, log-likelihood {fit.log_likelihood:.7g}."
    columns = ["parameter", "estimate", f"{percent} from", "to"]
    return Table(columns, rows, title=f"{fit.life.name.capitalize()} fit", notes=[note], digits=7)


def fleet_fit_table(assets: Sequence[Asset], distribution: str) -> Table:
    names = LIFETIMES[distribution].parameter_names
    estimates = [f"{name}{end}" for name in names for end in ("", "_low", "_high")]
    rows = []
    for asset in assets:
        counts = [asset.sample.failures, asset.sample.running] if asset.sample else [None, None]
        values = _estimates(asset.fit) if asset.fit else [None] * len(estimates)
        rows.append([asset.name, *counts, *values, _status(asset)])
    columns = ["asset", "failures", "running", *estimates, "status"]
    return Table(columns, rows, digits=5, saved_whole=True)


def _estimates(fit: Fit) -> list[float]:
    """Each parameter's estimate, followed by the ends of its interval."""
    values: list[float] = []
    for name, estimate in fit.parameters.items():
        values += [estimate, *fit.intervals[name]]
    return values


def _status(asset: Asset) -> str:
    if asset.fit is None:
        return f"error: {asset.error}"
    return "barely fixed" if asset.fit.warnings else "ok"


def ranking_table(name: str, ranking: Ranking) -> Table:
    fits = [fit for fit in ranking.values() if isinstance(fit, Fit)]
    rows = [
        [
            fit.life.name,
            fit.aic,
            round(fit.aic - fits[0].aic, 2),
            ", ".join(f"{k} {v:.6g}" for k, v in fit.parameters.items()),
        ]
        for fit in fits
    ]
    notes = [f"{law}: {fit}" for law, fit in ranking.items() if isinstance(fit, str)]
    notes.append("A law less than about 2 behind fits as well as the first.")
    title = f"Ranking by AIC: {name}" if name else "Ranking by AIC"
    return Table(
        ["distribution", "AIC", "behind", "parameters"], rows, title=title, notes=notes, digits=7
    )


def asset_panels(figure: "Figure", count: int) -> list["Axes"]:
    """A panel for each asset, three to a row."""
    if not 0 < count <= _MOST_PANELS:
        raise InputError(
            f"{argument('plot')} draws 1 to {_MOST_PANELS} assets that have an answer, "
            f"and there are {count}"
        )
    across = min(count, 3)
    down = math.ceil(count / across)
    if count > 1:
        figure.set_size_inches(4.2 * across, 3.4 * down)
    return [figure.add_subplot(down, across, index + 1) for index in range(count)]


def fit_figure(panels: Sequence[FitPanel]) -> "Figure":
    """For each asset, its fitted survival curves over the Kaplan-Meier estimate."""
    from relopt.report.figure import label, new_figure

    with new_figure() as figure:
        for axes, (name, sample, fits) in zip(
            asset_panels(figure, len(panels)), panels, strict=True
        ):
            times, survival = sample.kaplan_meier()
            # With late entry the records say nothing of ages before the first unit was seen.
            start, end = sample.entry[sample.count > 0].min(), sample.time.max()
            steps = [start, *times, end], [1, *survival, survival[-1]]
            axes.step(*steps, where="post", color="black", linewidth=1.2, label="Kaplan-Meier")
            ages = start + (end - start) * np.linspace(0, 1, 400) ** 2
            for fit in fits:
                hazard = fit.life.cumulative_hazard(ages) - fit.life.cumulative_hazard(start)
                axes.plot(ages, np.exp(-hazard), label=fit.life.name)
            given = f", given age {start:g}" if start else ""
            axes.set(title=label(name), xlabel="age", ylabel=f"share surviving{given}")
            axes.legend()
    return figure

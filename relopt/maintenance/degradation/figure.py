"""Each unit's degradation path, over the band in which the model expects it."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from relopt.maintenance.degradation.history import DegradationHistory, ReadingScale
from relopt.models.degradation.gamma_process import GammaProcess
from relopt.report.figure import COLORS, label, mark_times, new_figure


def wear_figure(
    process: GammaProcess,
    reading_scale: ReadingScale,
    history: DegradationHistory | None,
    failure_level: float | None,
    threshold: float | None,
    *,
    unit: str | None,
) -> Figure:
    end = float(history.readings.time.max()) if history else 0.0
    if failure_level is not None:  # Go on until nine units in ten have failed.
        end = max(end, float(process.life_quantile(0.9, reading_scale.wear(failure_level))))
    times = np.linspace(0, 1.03 * end, 120)
    low, high = (reading_scale.reading(process.wear_quantile(share, times)) for share in (0.1, 0.9))
    with new_figure() as figure:
        axes = figure.add_subplot()
        axes.fill_between(times, low, high, alpha=0.2, linewidth=0, label="model: 80% of units")
        axes.plot(times, reading_scale.reading(process.mean_rate * times), label="model: mean")
        if history:
            points = np.column_stack([history.readings.time, history.readings.reading])
            paths = [points[path] for path in history.paths]
            axes.add_collection(LineCollection(paths, colors="0.35", linewidths=0.7, label="units"))
            axes.plot(*points[history.last].T, ".", color="0.2")
        if failure_level is not None:
            axes.axhline(failure_level, color=COLORS[1], label="failure level")
        if threshold is not None:
            axes.axhline(threshold, color=COLORS[2], linestyle="--", label="threshold")
        mark_times(axes)
        axes.set(
            title="Wear readings and the fitted model" if history else "Expected wear",
            xlabel=label(f"age ({unit})" if unit else "age"),
            ylabel=label(history.readings.reading_name if history else "reading"),
            xlim=(0, times[-1]),
        )
        axes.legend(
            loc="lower right" if reading_scale.direction > 0 else "upper right", fontsize="small"
        )
    return figure

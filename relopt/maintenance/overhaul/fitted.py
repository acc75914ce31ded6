"""The result of fitting a repair log: the table of its fits, and their profile likelihoods."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from scipy import special

from relopt.errors import quote
from relopt.maintenance.layout import SCREEN_WIDTH, wrapped, wrapped_lines
from relopt.maintenance.overhaul.log_fits import MINIMAL, MODEL_WORDS, FittedLog, LogFits
from relopt.models.repairable.imperfect_repair.fit import RepairFit
from relopt.report.blocks import Block, Note
from relopt.report.result import Result
from relopt.report.rounding import percent, rounded
from relopt.report.table import Figures, Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MEANING = (
    "Effectiveness is the share of age that a repair removes: of the last run (Kijima I, "
    "kijima-1), or of the whole age (Kijima II, kijima-2). It is the effectiveness that the "
    "utility model takes, with the same virtual_age."
)


class RepairFits(Result):
    """A repair log's fits: the power law, and the effectiveness under both of Kijima's rules.

    Attributes
    ----------
    fits : dict
        For "minimal", "kijima-1" and "kijima-2": the `shape`, `scale`, `effectiveness`, its
        profile interval as `effectiveness_ranges`, its `peaks` and the `log_likelihood`; or why
        the fit was `refused`.
    basis : str
        The one to go by. If the log has several asset types, these two raise InputError; use
        `to_frame` or `to_dict`.

    Examples
    --------
    >>> import relopt
    >>> ages = [120, 340, 410, 480, 480, 500]
    >>> log = {"system": ["pump"] * 6, "age": ages, "event": ["failure"] * 5 + ["end"]}
    >>> fitted = relopt.overhaul(log, data="repair-log")
    >>> fitted.basis, round(fitted.fits["minimal"]["shape"], 1)
    ('minimal', 2.4)
    """

    def __init__(self, log: FittedLog) -> None:
        self._log = log

    @property
    def fits(self) -> dict[str, dict[str, Any]]:
        return self._log.only().fit_data()

    @property
    def basis(self) -> str:
        return self._log.only().basis

    def _title(self) -> str:
        file = self._log.file
        return f"Effectiveness of repairs: {file.name}" if file else "Effectiveness of repairs"

    def _data(self) -> dict[str, object]:
        log = self._log
        shared = {"confidence": log.confidence, "unit": log.unit, "reading": log.reading_notes}
        if len(log.assets) == 1:
            return {**log.only().data(), **shared}
        fitted = [{"asset": name, **found.data()} for name, found in log.log_fits.items()]
        failed = [{"asset": name, "error": error} for name, error in log.errors.items()]
        pooled = {"pooled": log.pooled.data()} if log.pooled else {}
        return {"assets": [*fitted, *failed], **pooled, **shared}

    def _blocks(self) -> list[Block]:
        log = self._log
        blocks: list[Block] = [Note(wrapped_lines(log.reading_notes))]
        for log_fits in log.log_fits.values():
            blocks += fit_blocks(log_fits, log.confidence)
        blocks += [f"No fit for {quote(name)}: {error}." for name, error in log.errors.items()]
        return [*blocks, Note("For an interval, give the costs of an overhaul and of a repair.")]

    def _table(self) -> Table:
        numbers = ["shape", "scale", "effectiveness", "log_likelihood"]
        columns = ["asset", "model", *numbers, "effectiveness_low", "effectiveness_high", "refused"]
        rows = [{"asset": name, "refused": error} for name, error in self._log.errors.items()]
        for name, log_fits in self._log.log_fits.items():
            for model, fit in log_fits.fit_data().items():
                if ranges := fit.get("effectiveness_ranges"):
                    fit |= {"effectiveness_low": ranges[0][0], "effectiveness_high": ranges[-1][1]}
                rows.append({"asset": name, "model": model, **fit})
        cells = [list(map(row.get, columns)) for row in rows]
        return Table(columns, cells, title=self._title(), saved_whole=True)

    def _figure(self) -> "Figure":
        return fits_figure(self._log, list(self._log.log_fits))


def fit_blocks(log_fits: LogFits, confidence: float) -> list[Block]:
    """Return the table of one asset type's fits, its notes, and which fit to go by."""
    columns = ["model", "shape", "scale", "effectiveness", f"{percent(confidence, 4)} range"]
    rows = [[MODEL_WORDS[model], *_fit_cells(fit)] for model, fit in log_fits.fits.items()]
    notes = []
    for reason in dict.fromkeys(log_fits.refusals.values()):
        models = [MODEL_WORDS[model] for model, own in log_fits.refusals.items() if own == reason]
        notes.append(f"No fit of {' or '.join(models)}: {reason}.")
    for model, fit in log_fits.fits.items():
        # Another peak matters only if the log supports it.
        rivals = [at for at in fit.peaks[1:] if any(low <= at <= high for low, high in fit.ranges)]
        if others := ", ".join(map(rounded, rivals)):
            notes.append(f"{MODEL_WORDS[model]} also peaks, lower, at effectiveness {others}.")
    if trend := log_fits.trend:
        notes.append(
            f"Laplace's test of a trend: Z = {rounded(trend.z)}, p = {rounded(trend.p, 2)}. "
            "A Z above 0 means that failures come faster with age."
        )
        if trend.dispersion > 1:
            notes.append("The failures come in bursts, which the test allows for.")
    if log_fits.fits.keys() != {MINIMAL}:
        notes.append(_MEANING)
    title = f"Fits to the log of {log_fits.name}" if log_fits.name else "Fits to the log"
    return [
        Table([*columns, "log-likelihood"], rows, title=title),
        Note(wrapped_lines(notes)),
        wrapped(f"Go by {MODEL_WORDS[log_fits.basis]}: {log_fits.basis_reason}.", SCREEN_WIDTH),
    ]


def _fit_cells(fit: RepairFit) -> list[Figures]:
    numbers = float(fit.life.shape), float(fit.life.scale), fit.effectiveness
    ranges = ", ".join(f"{rounded(low)} to {rounded(high)}" for low, high in fit.ranges)
    return list(map(Figures, [*map(rounded, numbers), ranges, f"{fit.log_likelihood:.2f}"]))


def fits_figure(log: FittedLog, names: Sequence[str]) -> "Figure":
    """Return the profile likelihoods of the effectiveness, or without any the log itself."""
    from relopt.maintenance.figure import asset_panels
    from relopt.maintenance.fit.figure import draw_asset
    from relopt.report.figure import new_figure

    assets = [asset for asset in log.assets if asset.name in names]
    with new_figure() as figure:
        for axes, asset in zip(asset_panels(figure, len(assets)), assets, strict=True):
            log_fits = log.log_fits[asset.name]
            if any(fit.profile for fit in log_fits.fits.values()):
                _draw_profiles(axes, log_fits, log.confidence)
            else:
                draw_asset(axes, asset, log.unit)
    return figure


def _draw_profiles(axes: "Axes", log_fits: LogFits, confidence: float) -> None:
    from relopt.report.figure import label

    # By Wilks's theorem, the interval ends where the log-likelihood has fallen this far.
    drop = special.chdtri(1, 1 - confidence) / 2
    for model, fit in log_fits.fits.items():
        if fit.profile:
            values, heights = fit.profile
            axes.plot(values, heights - fit.log_likelihood, label=MODEL_WORDS[model])
    words = label(f"the {percent(confidence, 4)} range is above this")
    axes.axhline(-drop, color="grey", linestyle="--", label=words)
    axes.set(
        title=label(log_fits.name or "How effective are the repairs?"),
        xlabel="effectiveness (0: as bad as old, 1: as good as new)",
        ylabel="log-likelihood, less its peak",
        xlim=(0, 1),
        ylim=(-4 * drop, drop / 4),
    )
    axes.legend(frameon=True)

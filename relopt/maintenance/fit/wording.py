"""Fitted assets as a reader sees them: rounded to what the records support, and with units."""

import math
from collections.abc import Callable, Mapping, Sequence
from decimal import ROUND_FLOOR, Context
from functools import partial

from relopt.errors import quote
from relopt.maintenance.fit.estimates import AssetEstimates, Estimates, Ranking
from relopt.maintenance.fit.fleet import is_significant
from relopt.maintenance.layout import SCREEN_WIDTH, FleetRow, LegendEntry, fleet_table, wrapped
from relopt.models.fitting import Estimate, Fit
from relopt.models.lifetimes import Lifetime
from relopt.models.repairable.log import RepairLog
from relopt.models.repairable.power_law import PowerLawFit
from relopt.models.repairable.trend import laplace_trend
from relopt.plurals import counted
from relopt.problem.fits import FittedAsset
from relopt.problem.groups import p_value
from relopt.report.blocks import Block
from relopt.report.rounding import per, percent, rounded, supported_digits, with_unit
from relopt.report.table import Figures, Table

# A label, and the estimate and its two bounds as text.
Lines = dict[str, tuple[str, str, str]]

_DIGITS_OF_A_BOUND = 3  # A one-sided bound has no range to say how many it supports.
_UNKNOWN = "past the records"
_MOST_ESTIMATES_ACROSS = 3
# Of the bounds of three estimates, in characters: what a screen leaves beside names and counts.
_ROOM_FOR_BOUNDS = 44


def asset_blocks(asset: FittedAsset, estimates: AssetEstimates, unit: str | None) -> list[Block]:
    """Return the tables of one asset. With modes, their product and each one's fit come first."""
    assert estimates.pooled
    if asset.log and asset.power_law:
        return _log_blocks(asset.log, asset.power_law, estimates, unit)
    assert asset.fit and asset.sample
    if asset.fit.is_bound:
        return [_bound_table(asset.fit, estimates.pooled, unit)]
    blocks: list[Block] = [wrapped(note, SCREEN_WIDTH) for note in asset.model_notes()]
    if asset.nonparametric:
        return [*blocks, _nonparametric_table(asset, estimates.pooled, unit)]
    title = f"{asset.fit.life.title} fit"
    remarks = ["The bounds are from the likelihood ratio."]
    if asset.product and estimates.product:
        blocks += _mode_blocks(asset, estimates, unit)
        title += " with the modes pooled, for comparison"
        remarks.append("Those of the whole unit are combined from its modes'.")
    answers = estimates.product or estimates.pooled
    ages = [*answers.reliabilities, *(age.estimate for age in answers.b_lives.values())]
    if max(ages) > (oldest := float(asset.sample.informative().time.max())):
        remarks.append(
            f"The records end at {with_unit(oldest, unit)}; past that, this is extrapolation."
        )
    return [*blocks, _fit_table(title, asset.fit, estimates.pooled, unit), "\n".join(remarks)]


def _nonparametric_table(asset: FittedAsset, found: Estimates, unit: str | None) -> Table:
    assert asset.sample and asset.nonparametric
    title = "Turnbull's estimate" if asset.sample.has_intervals else "Kaplan-Meier estimate"
    mean, end = with_unit(float(asset.life.mean()), unit, 2), with_unit(asset.oldest, unit)
    note = f"Mean life {mean}. The records end at {end}."
    return _table(title, _answer_lines(found, unit), asset.nonparametric.confidence, [note])


def _mode_blocks(asset: FittedAsset, estimates: AssetEstimates, unit: str | None) -> list[Block]:
    assert asset.fit and asset.product and estimates.product
    title = f"The whole unit: the product of its {len(asset.modes)} failure modes' reliabilities"
    note = f"Mean life {_mean_life(asset.product, estimates.product, unit)}."
    lines = _answer_lines(estimates.product, unit)
    blocks: list[Block] = [_table(title, lines, asset.fit.confidence, [note])]
    for name, mode in asset.modes.items():
        assert mode.sample and mode.fit
        failures = counted(mode.sample.failures, "failure")
        title = f"Mode {quote(name)} alone: {mode.fit.life.title} fit to {failures}"
        blocks.append(_fit_table(title, mode.fit, estimates.modes[name], unit))
    return blocks


def _fit_table(title: str, fit: Fit, found: Estimates, unit: str | None) -> Table:
    lines = _parameter_lines(fit.life, found, unit) | _answer_lines(found, unit)
    note = (
        f"Mean life {_mean_life(fit.life, found, unit)}, log-likelihood {fit.log_likelihood:,.2f}."
    )
    return _table(title, lines, fit.confidence, [note])


def _bound_table(fit: Fit, found: Estimates, unit: str | None) -> Table:
    lines = _parameter_lines(fit.life, found, unit) | _answer_lines(found, unit)
    rows = [[label, Figures(texts[0])] for label, texts in lines.items()]
    title = f"{fit.life.title} life: no failure, so bounds and no estimates"
    return Table(["", f"{100 * fit.confidence:g}% lower bound"], rows, title=title)


def _table(title: str, lines: Lines, confidence: float, notes: Sequence[str]) -> Table:
    rows = [[label, *map(Figures, texts)] for label, texts in lines.items()]
    return Table(["", "estimate", f"{100 * confidence:g}% from", "to"], rows, title, notes)


def _parameter_lines(life: Lifetime, found: Estimates, unit: str | None) -> Lines:
    lines: Lines = {}
    for name, value in found.parameters.items():
        parameter = life.inputs[name]
        spell = partial(_in_unit, unit) if parameter.is_time else _plain_number
        if value.low == value.high:
            lines[f"{name} (given)"] = (
                _in_unit(unit if parameter.is_time else None, value.estimate, 10),
                "",
                "",
            )
        else:
            is_rate = unit and life.constant_rate() is not None and not parameter.is_time
            label = f"{name} {per(unit)}" if is_rate else name
            lines[label] = _estimate_texts(value, spell)
    return lines


def _answer_lines(found: Estimates, unit: str | None) -> Lines:
    lines = {
        f"B{rounded(share, 10)} life": _estimate_texts(age, partial(_in_unit, unit))
        for share, age in found.b_lives.items()
    }
    for age, share in found.reliabilities.items():
        lines[f"reliability at {with_unit(age, unit, 10)}"] = _share_texts(share)
    return lines


def _in_unit(unit: str | None, value: float, digits: int) -> str:
    return with_unit(value, unit, digits)


def _plain_number(value: float, digits: int) -> str:
    """Return a number with its last zeros: an estimated shape of 2.0 is not a known one of 2."""
    return f"{value:#.{digits}g}" if 0.1 <= abs(value) < 9.9 else rounded(value, digits)


def _estimate_texts(value: Estimate, spell: Callable[[float, int], str]) -> tuple[str, str, str]:
    """Return an estimate and its bounds, to the digits that the bounds support."""
    if math.isnan(value.estimate):
        return _UNKNOWN, spell(value.low, _DIGITS_OF_A_BOUND), "no bound"
    digits = supported_digits(*value)
    if value.estimate == value.low and value.high == math.inf:
        digits = _DIGITS_OF_A_BOUND
        value = value._replace(estimate=_rounded_down(value.low, digits))

    def bound(end: float) -> str:
        # A bound just short of 1 must not read as 1: for a shape, that is the whole question.
        is_lost = end != 1 and rounded(end, digits) == "1"
        return spell(end, digits + 1 if is_lost else digits) if math.isfinite(end) else "no bound"

    return spell(value.estimate, digits), bound(value.low), bound(value.high)


def _rounded_down(value: float, digits: int) -> float:
    """Round down, since a lower bound rounded up would promise more than the records do."""
    return float(Context(digits, ROUND_FLOOR).create_decimal(repr(value)))


def _share_texts(share: Estimate) -> tuple[str, str, str]:
    """Return a probability and its bounds as percentages."""
    if math.isnan(share.estimate):
        return _UNKNOWN, percent(share.low), percent(share.high)
    # With no failure the estimate is itself a lower bound.
    if 0 < share.estimate == share.low < share.high:
        digits = max(_DIGITS_OF_A_BOUND, 1 - math.floor(math.log10(1 - share.low)))
        bound = percent(_rounded_down(share.low, digits), digits)
        return bound, bound, percent(share.high)
    digits = supported_digits(*share)
    return percent(share.estimate, digits), percent(share.low, digits), percent(share.high, digits)


def _mean_life(life: Lifetime, found: Estimates, unit: str | None) -> str:
    """Return the mean life, to as many digits as the least certain of the B-lives has."""
    digits = min(supported_digits(*age) for age in found.b_lives.values())
    return with_unit(float(life.mean()), unit, digits)


def _log_blocks(
    log: RepairLog, fit: PowerLawFit, estimates: AssetEstimates, unit: str | None
) -> list[Block]:
    assert estimates.pooled
    lines = _parameter_lines(fit.life, estimates.pooled, unit)
    for age, count in estimates.expected_failures.items():
        lines[f"failures per system by {with_unit(age, unit, 10)}"] = rounded(count, 2), "", ""
    notes = [
        "A system is expected to fail (age / scale) ^ shape times by a given age.",
        f"The bounds are from the likelihood ratio. Log-likelihood {fit.log_likelihood:,.2f}.",
    ]
    return [_table("Power-law fit", lines, fit.confidence, notes), _trend_sentence(log)]


def _trend_sentence(log: RepairLog) -> str:
    trend = laplace_trend(log)
    if trend is None:
        return "There are too few failures for Laplace's test of a trend."
    verdict = "There is no clear trend in the failures"
    if is_significant(trend):
        verdict = f"Failures come {'faster' if trend.z > 0 else 'slower'} with age"
    sentence = f"{verdict} (Laplace's test: Z = {trend.z:.2f}, {p_value(trend.p)})."
    if trend.dispersion > 1:
        factor = rounded(trend.dispersion, 2)
        sentence += (
            f"\nThey come in bursts, so the test and bounds take {factor} times the variance."
        )
    return sentence


def ranking_table(name: str, ranking: Ranking, unit: str | None) -> Table:
    """Return the distributions in the order of their AIC, with why any has no fit."""
    fits = [fit for fit in ranking.values() if isinstance(fit, Fit)]
    rows = [
        [
            fit.life.name,
            Figures(f"{fit.aic:,.2f}"),
            Figures(f"{fit.aic - fits[0].aic:,.2f}"),
            _parameters_text(fit, unit),
        ]
        for fit in fits
    ]
    notes = [f"{family}: {fit}" for family, fit in ranking.items() if isinstance(fit, str)]
    notes.append("A distribution less than about 2 behind fits as well as the first.")
    title = f"Ranking by AIC: {name}" if name else "Ranking by AIC"
    columns = ["distribution", "AIC", "behind", "parameters"]
    return Table(columns, rows, title, [wrapped(note, SCREEN_WIDTH) for note in notes])


def _parameters_text(fit: Fit, unit: str | None) -> str:
    texts = []
    for name, value in fit.parameters.items():
        digits = supported_digits(value, *fit.intervals[name])
        spell = partial(_in_unit, unit) if fit.life.inputs[name].is_time else _plain_number
        texts.append(f"{name} {spell(value, digits)}")
    return ", ".join(texts)


def fleet_blocks(
    assets: Sequence[FittedAsset],
    estimates: Sequence[AssetEstimates],
    family: type[Lifetime],
    unit: str | None,
    *,
    width: int | None,
) -> list[Table]:
    """Return a table with a row for each asset type, and more for estimates that do not fit."""
    pairs = list(zip(assets, estimates, strict=True))
    texts = [_estimate_cells(asset, found) for asset, found in pairs]
    names = list(dict.fromkeys(name for cells in texts for name in cells))
    fits = [fit for asset in assets if (fit := asset.pooled_fit)]
    level = f"{100 * fits[0].confidence:g}% " if fits else ""
    are_logs = any(asset.log for asset in assets)
    others = "systems" if are_logs else "running"
    if any(asset.changed_as_planned for asset in assets):
        others = "suspended"
    model = "Power-law" if are_logs else family.title
    if any(asset.rejected for asset in assets):
        model = "Lifetime"
    method = "" if any(asset.nonparametric for asset in assets) else "likelihood-ratio "
    bounds = LegendEntry(f"Under each estimate are its {level}{method}bounds.")
    times = f", with times in {unit}" if unit else ""
    tables = []
    for start in range(0, max(len(names), 1), _MOST_ESTIMATES_ACROSS):
        columns = names[start : start + _MOST_ESTIMATES_ACROSS]
        rows = [
            FleetRow(
                asset.name, _counts(asset, others) | cells, [] if start else _notes(asset, found)
            )
            for (asset, found), cells in zip(pairs, _narrowed(texts, columns), strict=True)
        ]
        legend = [bounds]
        if any(name.startswith("R(") for name in columns):
            legend.append(LegendEntry("R(age) is the reliability."))
        tables.append(
            fleet_table(
                rows,
                columns if start else ["failures", others, *columns],
                title=f"Continued{times}" if start else f"{model} fits{times}",
                legend=legend,
                spare=[others, "failures"],
                width=width,
            )
        )
    return tables


def _counts(asset: FittedAsset, others: str) -> dict[str, str]:
    counts = (f"{count:,}" for count in asset.counts.values())
    return dict(zip(("failures", others), counts, strict=False))


def _estimate_cells(asset: FittedAsset, estimates: AssetEstimates) -> dict[str, str]:
    if not estimates.pooled:
        return {}
    if asset.fit is None:
        return _power_law_cells(estimates.pooled, estimates.expected_failures)
    parameters, answers = estimates.pooled.parameters, estimates.product or estimates.pooled
    lines = {name: _estimate_texts(value, _plain_number) for name, value in parameters.items()}
    for share, life in answers.b_lives.items():
        lines[f"B{rounded(share, 10)}"] = _estimate_texts(life, rounded)
    for age, reliability in answers.reliabilities.items():
        lines[f"R({rounded(age, 10)})"] = _share_texts(reliability)
    cells = {}
    for name, (estimate, low, high) in lines.items():
        if name in asset.fit.known:
            cells[name] = f"{rounded(asset.fit.known[name], 10)}\ngiven"
        elif asset.fit.is_bound:
            cells[name] = f"{estimate}\nor more"
        else:
            cells[name] = f"{estimate}\n{low} to {high}"
    return cells


def _power_law_cells(found: Estimates, expected: Mapping[float, float]) -> dict[str, str]:
    cells = {}
    for name, value in found.parameters.items():
        estimate, low, high = _estimate_texts(value, _plain_number)
        is_given = value.low == value.high
        cells[name] = f"{estimate}\ngiven" if is_given else f"{estimate}\n{low} to {high}"
    for age, count in expected.items():
        cells[f"failures by {rounded(age, 10)}"] = rounded(count)
    return cells


def _narrowed(texts: Sequence[dict[str, str]], columns: Sequence[str]) -> list[dict[str, str]]:
    """Return these columns, with each pair of bounds on two lines if one is too long."""
    kept = [{name: cells.get(name, "") for name in columns} for cells in texts]
    needed = sum(max(len(cells[name].split("\n")[-1]) for cells in kept) for name in columns)
    if needed <= _ROOM_FOR_BOUNDS:
        return kept
    return [{name: text.replace(" to ", " to\n") for name, text in cells.items()} for cells in kept]


def _notes(asset: FittedAsset, estimates: AssetEstimates) -> list[str]:
    if asset.error:
        return [f"No fit: {asset.error}."]
    notes = [f"{sentence[:1].upper()}{sentence[1:]}." for sentence in asset.warnings]
    notes += asset.model_notes()
    if estimates.product:
        notes.append(
            "The parameters pool the failure modes; B-lives and reliabilities are from the "
            "product of the modes' fits."
        )
    return notes

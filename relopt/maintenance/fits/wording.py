"""Fitted assets as a reader sees them: rounded to what the records support, and with units."""

import math
from collections.abc import Callable, Sequence
from functools import partial

from relopt.errors import quote
from relopt.maintenance.answers.fleet_table import SCREEN_WIDTH, FleetRow, fleet_table, wrapped
from relopt.maintenance.fits.findings import AssetFindings, Findings
from relopt.maintenance.fits.fleet import Asset
from relopt.maintenance.fits.ranking import Ranking
from relopt.models.fitting import Estimate, Fit
from relopt.models.lifetimes import Lifetime
from relopt.models.power_law import PowerLawFit
from relopt.models.repair_log import RepairLog, laplace_trend
from relopt.problem.fit_doubts import p_value
from relopt.report.blocks import Block
from relopt.report.rounding import percent, rounded, supported_digits, with_unit
from relopt.report.table import Figures, Table

# A label, and the estimate and its two bounds as text.
Lines = dict[str, tuple[str, str, str]]

_TREND_LEVEL = 0.05


def asset_blocks(asset: Asset, findings: AssetFindings, unit: str | None) -> list[Block]:
    """The fit of all rows together, and then each mode's and their product."""
    assert findings.pooled
    if asset.log and asset.power_law:
        return _log_blocks(asset.log, asset.power_law, findings, unit)
    assert asset.fit
    law = asset.fit.life.name.capitalize()
    title = f"{law} fit, all modes pooled" if asset.modes else f"{law} fit"
    blocks: list[Block] = [_fit_table(title, asset, findings.pooled, unit)]
    for name, mode in asset.modes.items():
        assert mode.sample and mode.fit
        failures = (
            "1 failure" if mode.sample.failures == 1 else f"{mode.sample.failures:,} failures"
        )
        title = f"Mode {quote(name)}: {mode.fit.life.name.capitalize()} fit to {failures}"
        blocks.append(_fit_table(title, mode, findings.modes[name], unit))
    if asset.product and findings.product:
        mean = _mean_life(asset.product, findings.product, unit)
        notes = [f"Mean life {mean}. Go by this table rather than by the pooled fit."]
        lines = _answer_lines(findings.product, unit)
        title = "The whole unit: the product of the modes' reliabilities"
        blocks.append(_table(title, lines, asset.fit.confidence, notes))
        blocks.append("The bounds are from the likelihood ratio; the product's combine the modes'.")
    elif not asset.fit.is_bound:
        blocks.append("The bounds are from the likelihood ratio.")
    return blocks


def _fit_table(title: str, asset: Asset, found: Findings, unit: str | None) -> Table:
    assert asset.fit
    fit = asset.fit
    lines = _parameter_lines(fit.life, found, unit) | _answer_lines(found, unit)
    if fit.is_bound:
        level = f"{100 * fit.confidence:g}%"
        rows = [[label, Figures(texts[0])] for label, texts in lines.items()]
        title = f"{fit.life.name.capitalize()} life: no failure, so bounds and no estimates"
        return Table(["", f"{level} lower bound"], rows, title=title)
    note = (
        f"Mean life {_mean_life(fit.life, found, unit)}, log-likelihood {fit.log_likelihood:,.2f}."
    )
    return _table(title, lines, fit.confidence, [note])


def _table(title: str, lines: Lines, confidence: float, notes: Sequence[str]) -> Table:
    rows = [[label, *map(Figures, texts)] for label, texts in lines.items()]
    return Table(["", "estimate", f"{100 * confidence:g}% from", "to"], rows, title, notes)


def _parameter_lines(life: Lifetime, found: Findings, unit: str | None) -> Lines:
    lines: Lines = {}
    for name, value in found.parameters.items():
        parameter = life.inputs[name]
        spell = partial(_in_unit, unit if parameter.is_time else None)
        if value.low == value.high:
            lines[f"{name} (given)"] = spell(value.estimate, 10), "", ""
        else:
            is_rate = unit and life.constant_rate() is not None and not parameter.is_time
            label = f"{name} per {with_unit(1, unit).removeprefix('1 ')}" if is_rate else name
            lines[label] = _texts(value, spell)
    return lines


def _answer_lines(found: Findings, unit: str | None) -> Lines:
    lines = {
        f"B{rounded(share, 10)} life": _texts(age, partial(_in_unit, unit))
        for share, age in found.b_lives.items()
    }
    for age, share in found.reliabilities.items():
        lines[f"reliability at {with_unit(age, unit, 10)}"] = _share_texts(share)
    return lines


def _in_unit(unit: str | None, value: float, digits: int) -> str:
    return with_unit(value, unit, digits)


def _texts(value: Estimate, spell: Callable[[float, int], str]) -> tuple[str, str, str]:
    digits = supported_digits(*value)

    def bound(end: float) -> str:
        # A bound just short of 1 must not read as 1: for a shape, that is the whole question.
        is_lost = end != 1 and rounded(end, digits) == "1"
        return spell(end, digits + 1 if is_lost else digits) if math.isfinite(end) else "no bound"

    return spell(value.estimate, digits), bound(value.low), bound(value.high)


def _share_texts(share: Estimate) -> tuple[str, str, str]:
    digits = supported_digits(*share)
    return percent(share.estimate, digits), percent(share.low, digits), percent(share.high, digits)


def _mean_life(life: Lifetime, found: Findings, unit: str | None) -> str:
    """To as many digits as the least certain of the B-lives has."""
    digits = min(supported_digits(*age) for age in found.b_lives.values())
    return with_unit(float(life.mean()), unit, digits)


def _log_blocks(
    log: RepairLog, fit: PowerLawFit, findings: AssetFindings, unit: str | None
) -> list[Block]:
    assert findings.pooled
    lines = _parameter_lines(fit.life, findings.pooled, unit)
    for age, count in findings.expected_failures.items():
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
    if trend.p < _TREND_LEVEL:
        verdict = f"Failures come {'faster' if trend.z > 0 else 'slower'} with age"
    return f"{verdict} (Laplace's test: Z = {trend.z:.2f}, {p_value(trend.p)})."


def fleet_block(
    assets: Sequence[Asset],
    findings: Sequence[AssetFindings],
    law: type[Lifetime],
    unit: str | None,
    *,
    width: int | None = SCREEN_WIDTH,
) -> Table:
    """A row for each asset type, within `width` characters."""
    rows = [_fleet_row(asset, found) for asset, found in zip(assets, findings, strict=True)]
    columns = list(dict.fromkeys(name for row in rows for name in row.cells))
    level = next((f"{100 * asset.fit.confidence:g}% " for asset in assets if asset.fit), "")
    legend = f"Under each estimate are its {level}likelihood-ratio bounds."
    title = f"{law.name.capitalize()} fits" + (f", with times in {unit}" if unit else "")
    return fleet_table(rows, columns, title=title, legend=legend, spare=["running"], width=width)


def _fleet_row(asset: Asset, findings: AssetFindings) -> FleetRow:
    cells = {}
    if asset.sample:
        cells = {"failures": f"{asset.sample.failures:,}", "running": f"{asset.sample.running:,}"}
    if not (asset.fit and findings.pooled):
        return FleetRow(asset.name, cells, [f"No fit: {asset.error}."])
    lines = {name: _texts(value, rounded) for name, value in findings.pooled.parameters.items()}
    answers = findings.product or findings.pooled
    for share, life in answers.b_lives.items():
        lines[f"B{rounded(share, 10)}"] = _texts(life, rounded)
    for age, reliability in answers.reliabilities.items():
        lines[f"R({rounded(age, 10)})"] = _share_texts(reliability)
    for name, (estimate, low, high) in lines.items():
        if name in asset.fit.known:
            cells[name] = f"{rounded(asset.fit.known[name], 10)}\n(given)"
        elif asset.fit.is_bound:
            cells[name] = f"at least\n{estimate}"
        else:
            cells[name] = f"{estimate}\n({low} to\n{high})"
    notes = [f"{sentence[:1].upper()}{sentence[1:]}." for sentence in asset.warnings]
    if findings.product:
        notes.append(
            "The parameters pool the failure modes; B-lives and reliabilities are from the "
            "product of the modes' fits."
        )
    return FleetRow(asset.name, cells, notes)


def ranking_table(name: str, ranking: Ranking, unit: str | None) -> Table:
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
    notes = [f"{law}: {fit}" for law, fit in ranking.items() if isinstance(fit, str)]
    notes.append("A law less than about 2 behind fits as well as the first.")
    title = f"Ranking by AIC: {name}" if name else "Ranking by AIC"
    columns = ["distribution", "AIC", "behind", "parameters"]
    return Table(columns, rows, title, [wrapped(note, SCREEN_WIDTH) for note in notes])


def _parameters_text(fit: Fit, unit: str | None) -> str:
    texts = []
    for name, value in fit.parameters.items():
        digits = supported_digits(value, *fit.intervals[name])
        own_unit = unit if fit.life.inputs[name].is_time else None
        texts.append(f"{name} {with_unit(value, own_unit, digits)}")
    return ", ".join(texts)

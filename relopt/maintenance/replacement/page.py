"""The page that `interval` writes, for one asset or for a fleet."""

from collections.abc import Sequence
from functools import partial

from relopt.maintenance.layout import Section, curve_heading, page_to_forward
from relopt.maintenance.replacement import wording
from relopt.maintenance.replacement.advice import Advice
from relopt.maintenance.replacement.figure import interval_figure, records_figure
from relopt.maintenance.replacement.question import Question
from relopt.maintenance.replacement.tables import readers_table
from relopt.report.blocks import Block, Facts


def asset_page(question: Question, advice: Advice, warnings: Sequence[str]) -> list[Block]:
    figures = Facts(wording.key_figures(question, advice))
    life = "\n".join(wording.life_lines(question, advice))
    curve = Section(
        curve_heading(question.aim.measure), partial(interval_figure, question, [advice]), [figures]
    )
    fit = Section("The life", None, [life])
    if advice.case.evidence:
        fit = Section(_fit_heading(question), partial(records_figure, question, [advice]), [life])
    return page_to_forward(
        wording.sentence(question, advice),
        [curve, fit],
        inputs=wording.given_inputs(question, advice.case.inputs),
        account=question.account,
        warnings=warnings,
    )


def fleet_page(
    question: Question, advice: Sequence[Advice], warnings: Sequence[str]
) -> list[Block]:
    sections = [
        Section("Each asset", None, [readers_table(question, advice, None)]),
        Section(curve_heading(question.aim.measure), partial(interval_figure, question, advice)),
    ]
    if any(item.case.evidence for item in advice):
        sections.append(Section(_fit_heading(question), partial(records_figure, question, advice)))
    shared = {
        name: value
        for name, value in advice[0].case.inputs.items()
        if all(item.case.inputs[name] == value for item in advice)
    }
    return page_to_forward(
        _fleet_sentence(advice),
        sections,
        inputs=wording.given_inputs(question, shared),
        account=question.account,
        warnings=warnings,
    )


def _fleet_sentence(advice: Sequence[Advice]) -> str:
    paying = sum(item.near is not None for item in advice)
    sentence = f"Preventive work pays for {paying:,} of {len(advice):,} assets"
    if unanswered := sum(item.error is not None for item in advice):
        sentence += f"; there is no answer for {unanswered:,}"
    return f"{sentence}."


def _fit_heading(question: Question) -> str:
    return "Mean cumulative function" if question.is_overhaul else "Probability plot"

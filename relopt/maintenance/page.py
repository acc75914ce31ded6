"""The HTML page of advice: the answer first, then its pictures, the inputs and the warnings."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from relopt.errors import InputError
from relopt.report.blocks import Answer, Block, Bullets, Facts, Heading, Note

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_PANELS = 12  # In one figure. More would not be legible.
# In inches. Shrunk to a phone's width, a larger figure's labels could not be read.
_PANEL_SIZE = 5.0, 3.7


class Section(NamedTuple):
    """A picture under its heading, and the figures that go with it."""

    heading: str
    draw: "Callable[[], Figure] | None"
    blocks: Sequence[Block] = ()


def curve_heading(measure: str) -> str:
    """Return a heading such as "Cost curve"."""
    return f"{measure.split('_')[0].capitalize()} curve"


def advice_page(
    sentence: str,
    sections: Sequence[Section],
    *,
    inputs: Mapping[str, str],
    reading_notes: Sequence[str],
    warnings: Sequence[str],
    inputs_heading: str = "What was given",
) -> list[Block]:
    """Return the blocks of the page, in the order in which its reader wants them."""
    blocks: list[Block] = [Answer(sentence)]
    if warnings:
        blocks.append(Note("Before you act on this, read the warnings at the foot of the page."))
    for section in sections:
        blocks += [Heading(section.heading), *_picture(section), *section.blocks]
    if inputs:
        blocks += [Heading(inputs_heading), Facts(inputs)]
    if reading_notes:
        blocks += [Heading("How the file was read"), "\n".join(reading_notes)]
    if warnings:
        sentences = [text[:1].upper() + text[1:] for text in warnings]
        blocks += [Heading("Warnings"), Bullets(sentences, "warnings")]
    return blocks


def _picture(section: Section) -> list[Block]:
    from relopt.report.figure import picture

    if section.draw is None:
        return []
    try:
        figure = section.draw()
    except InputError as error:
        return [Note(f"No picture: {error}.")]
    if len(figure.axes) == 1:
        figure.set_size_inches(*_PANEL_SIZE)
    return [picture(figure, section.heading)]

"""The source papers' printed figures beside recomputed ones."""

from importlib import import_module

from relopt.errors import unknown
from relopt.papers.findings import Reproduction

PAPERS = ("garg", "prawar", "waziri", "information", "parveen")


def reproduce(name: str) -> Reproduction:
    if name.lower() not in PAPERS:
        raise unknown("paper", name, PAPERS)
    reproduction: Reproduction = import_module(f"{__name__}.{name.lower()}").reproduce()
    return reproduction

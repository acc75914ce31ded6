"""State diagrams with exponential rates and general clocks."""

from relopt.models.states.diagram import Transition
from relopt.models.states.model import StateModel

__all__ = ["StateModel", "Transition"]

"""Optimizer: a search function, with its settings and what it can take."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from relopt.errors import at, unknown
from relopt.optimizers.contract.setting import Setting
from relopt.optimizers.contract.task import Task

_MOST_POPULATION_NUMBERS = 20_000_000

Objectives = Literal["one", "several", "any"]
Generators = Sequence[np.random.Generator]


@dataclass(frozen=True)
class Optimizer:
    """A search function with its name and settings.

    `solve` takes a bare function too, and reads `settings`, `objectives`,
    `uses_global_generators` and `shares_calls` from its attributes.

    Parameters
    ----------
    name
        What results call it.
    search
        A function of `(task, rng, **settings)`, given a `Task` and a NumPy generator.
    settings
        Each name's `Setting`, or its plain default if any value will do.
    objectives
        How many objectives it takes: "one", "several" or "any".
    objection
        A function of the task, which may give a reason why it does not suit.
    check
        A function of the settings' values, which raises InputError if they cannot be used. It is
        called before any run, if some were chosen.
    stacked
        Given a Counter for several runs and a generator for each, it must give the same runs as
        `search` does one by one.
    uses_global_generators
        Whether it may draw from `np.random` or `random`. They are then seeded for each run, and
        runs in different threads take turns. Give False if it draws from `rng` alone.
    shares_calls
        Whether a study may interleave its runs, to evaluate their points in one call. Give False
        if runs could disturb each other, as through a compiled library's own state.
    chosen
        Values that replace the settings' defaults; see `configured`.
    built_with
        For an optimizer that was given as an object, the arguments that it is seen to hold. They
        are only listed, in a study's table of settings.

    Examples
    --------
    >>> import relopt
    >>> def sample(task, rng, *, batch):
    ...     while task.remaining:
    ...         task.evaluate(rng.uniform(task.low, task.high, (batch, task.dimensions)))
    >>> batch = {"batch": relopt.Setting(50, low=1, high=1000)}
    >>> sampler = relopt.Optimizer("sampler", sample, settings=batch, uses_global_generators=False)
    >>> relopt.solve("standby-mtsf", sampler, budget=120).evaluations
    120
    """

    name: str
    search: Callable[..., object]
    settings: Mapping[str, Any] = field(default_factory=dict, kw_only=True)
    objectives: Objectives = field(default="one", kw_only=True)
    objection: Callable[[Task], str | None] | None = field(default=None, kw_only=True)
    check: Callable[[Mapping[str, Any]], None] | None = field(default=None, kw_only=True)
    stacked: Callable[..., object] | None = field(default=None, kw_only=True)
    uses_global_generators: bool = field(default=True, kw_only=True)
    shares_calls: bool = field(default=True, kw_only=True)
    chosen: Mapping[str, Any] = field(default_factory=dict, kw_only=True)
    built_with: Mapping[str, Any] | None = field(default=None, kw_only=True)

    @property
    def values(self) -> dict[str, Any]:
        """Every setting's value: the chosen one, or else the default."""
        defaults = {
            name: declared.default if isinstance(declared, Setting) else declared
            for name, declared in self.settings.items()
        }
        return defaults | dict(self.chosen)

    def configured(self, settings: Mapping[str, Any] | None) -> "Optimizer":
        """Choose values for some settings.

        Parameters
        ----------
        settings
            The values by name.

        Returns
        -------
        Optimizer
            A copy that runs with them.

        Raises
        ------
        InputError
            If a name is unknown, or a value is out of range.

        Examples
        --------
        >>> from relopt.optimizers.algorithms.cuckoo import OPTIMIZER
        >>> OPTIMIZER.configured({"pa": 0.5}).values
        {'population': 25, 'pa': 0.5, 'step': 0.01}
        """
        chosen = dict(self.chosen)
        for key, value in (settings or {}).items():
            if key not in self.settings:
                raise unknown(f"{self.name} setting", str(key), self.settings)
            declared = self.settings[key]
            with at(self.name, key):
                chosen[key] = declared.check(value) if isinstance(declared, Setting) else value
        return replace(self, chosen=chosen)

    def refusal(self, task: Task) -> str | None:
        """Why this optimizer cannot take a task, if it cannot.

        Parameters
        ----------
        task
            The task, of which no evaluation is spent.

        Returns
        -------
        str or None
            The reason, which `solve` raises and a study lists.

        Examples
        --------
        >>> import relopt
        >>> from relopt.optimizers.counter import Counter
        >>> from relopt.optimizers.algorithms.cuckoo import OPTIMIZER
        >>> OPTIMIZER.refusal(relopt.Task(Counter(relopt.load("standby-front"), budget=100)))
        'it takes one objective, and the problem has several (try nsga2)'
        """
        if self.objectives == "one" and task.objective_count > 1:
            return "it takes one objective, and the problem has several (try nsga2)"
        if self.objectives == "several" and task.objective_count == 1:
            return "it is for several objectives, and the problem has one"
        size = self.values.get("population")
        if isinstance(size, int) and (reason := population_objection(task, size)):
            return reason
        return self.objection(task) if self.objection else None


def population_objection(task: Task, size: float) -> str | None:
    """The reason to refuse a population that would take too much memory, if it would."""
    if size * task.dimensions > _MOST_POPULATION_NUMBERS:
        return f"population times variables is over the limit of {_MOST_POPULATION_NUMBERS:,}"
    return None

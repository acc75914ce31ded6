"""What a name in a paper's table means in a problem: r₁ is r1, Rs the reliability, and so on."""

import re
from collections import defaultdict
from collections.abc import Container, Mapping
from decimal import Decimal
from difflib import get_close_matches
from typing import Literal, NamedTuple

from relopt.errors import InputError, OpenQuestion, quote, unknown
from relopt.problem.kinds import states, system, utility
from relopt.problem.problem import Problem
from relopt.records.ambiguity_errors import answer, ask
from relopt.records.cells import BRACKETS, phrases, time_unit
from relopt.records.printed import spelling
from relopt.records.printed.spelling import symbol

Kind = Literal["input", "measure", "slack", "mpi", "statistic", "time", "label", "aside"]

# A single letter counts only in this case, since r and a are mostly parameters.
_ALIASES = {
    "reliability": "R, rs, rsys, rel, rsystem",
    "unreliability": "Q, qs",
    "availability": "A, as, av, avail, ass, asys, a0, ssa",
    "unavailability": "U",
    "mtsf": "mttf, mttff, t0, meantimetofailure, meantimetosystemfailure",
    "cost": "cs, csys",
    "weight": "ws, wsys",
    "volume": "vs, vsys",
}
# What papers call the variables that the built-in problems have for each subsystem.
_SERIES_ALIASES = {
    "n": "components, units, redundancy, redundancylevel, redundancylevels, redundancies",
    "r": "componentreliability, componentreliabilities",
    "type": "choice, designchoice, componentchoice, componenttype",
}
_OBJECTIVE = phrases(
    """f, fx, z, value, claimed, claimedvalue, objective, objectivevalue, objectivefunction, obj,
    objectivefunctionvalue, fitness, reported, printed, result, optimum"""
)
_QUALIFIERS = re.compile(
    r"^((system|total|overall|optimal|optimum|steady.state|long.run|point|instantaneous)\s+)+"
    r"|\s+of (the )?(system|plant)$",
    re.IGNORECASE,
)
STEADY_STATE = re.compile(r"steady|long.run|∞|^A_?\{?ss", re.IGNORECASE)
_SLACK = re.compile(
    r"(?:slacks?|unused)(?:[\s_]+(?:of|in|for)\b)?(.*)|(.*?)[\s_]slack", re.IGNORECASE
)
PROBABILITIES = ("reliability", "availability", "unreliability", "unavailability")
# Further than this factor from the problem's own limit, a C or a Vmax is an optimizer's setting.
_NEAR_LIMIT = 3


class Meaning(NamedTuple):
    """What a row or a column holds. A slack's `name` is its constraint's text."""

    kind: Kind
    name: str = ""

    def __str__(self) -> str:
        if self.kind == "slack":
            return f"slack of {self.name}"
        return "MPI" if self.kind == "mpi" else self.name or self.kind


class Assignment(NamedTuple):
    """A value that a caption, a heading or a label states, as in "β2 = 0.3"."""

    title: str
    value: Decimal
    parameter: str | None
    """The problem's name for it, if it has one."""


class Vocabulary:
    """A problem's names, and the user's own choices: role -> a name in the table, or "none"."""

    def __init__(self, problem: Problem, columns: Mapping[str, str]) -> None:
        self.problem = problem
        self.objective = problem.objectives[0].text if len(problem.objectives) == 1 else None
        self.curves: tuple[str, ...] = ()
        """The measures that the model can give at any time."""
        if isinstance(problem.model, states.Spec | system.Spec):
            self.curves = PROBABILITIES
        elif isinstance(problem.model, utility.Spec):
            self.curves = ("reliability", "utility")
        mission = getattr(getattr(problem.model, "mission_time", None), "text", None)
        clocks = (name for name in (mission, "t", "time") if name in problem.parameter_names)
        self.clock = next(clocks, None)
        """The parameter that is the model's time, if there is one."""
        if self.curves and self.clock != mission:
            self.clock = None
        self._own = {name: Meaning("measure", name) for name in self.curves}
        self._own |= {name: Meaning("measure", name) for name in problem.measure_names}
        self._own |= {o.text: Meaning("measure", o.text) for o in problem.objectives}
        self._own |= {name: Meaning("input", name) for name in problem.parameter_names}
        self._spelled: dict[str, list[Meaning]] = defaultdict(list)
        self._folded: dict[str, list[Meaning]] = defaultdict(list)
        self._series: dict[str, dict[int, str]] = defaultdict(dict)
        for name, meaning in self._own.items():
            self._spelled[symbol(name)].append(meaning)
            self._folded[symbol(name).casefold()].append(meaning)
            if meaning.kind == "input" and (parts := re.fullmatch(r"(.*\D)(\d+)", symbol(name))):
                self._series[parts[1]][int(parts[2])] = name
        self._roles = self._other_roles() | self._own
        self._chosen_series = {
            symbol(title).casefold(): stem
            for stem, title in columns.items()
            if stem in self._series and stem not in self._roles
        }
        self._columns = {k: v for k, v in columns.items() if k not in self._chosen_series.values()}
        self._known: dict[str, Meaning | None] = {}

    def _other_roles(self) -> dict[str, Meaning]:
        roles = {"label": Meaning("label"), "mpi": Meaning("mpi"), "time": Meaning("time")}
        roles |= {name: Meaning("statistic", name) for name in ("mean", "median", "worst", "sd")}
        for place, constraint in enumerate(self.problem.constraints, 1):
            roles[f"slack{place}"] = Meaning("slack", constraint.text)
        if self.objective:
            roles["claimed"] = Meaning("measure", self.objective)
        return roles

    def check_choices(self, titles: list[str]) -> None:
        """Refuse a choice of the user's that names no role, or nothing in the table."""
        for role, title in self._columns.items():
            if title.casefold() == "none" and any(_same(role, each) for each in titles):
                continue
            if role not in self._roles:
                raise unknown("column role", role, self._roles)
            if title.casefold() != "none" and not any(_same(title, each) for each in titles):
                raise unknown("column", title, filter(None, titles))

    def meaning(self, title: str) -> Meaning | None:
        """Return what a row or a column of this name holds; None if that is unknown."""
        if title not in self._known:
            self._known[title] = self._chosen(title)
        return self._known[title]

    def _chosen(self, title: str) -> Meaning | None:
        given = sorted(self._columns.items(), key=lambda choice: title not in choice)
        for role, name in given:
            if name.casefold() == "none":
                if role == title or (role not in self._roles and _same(role, title)):
                    return Meaning("aside")
            elif name == title or (title not in self._own and _same(name, title)):
                return self._roles.get(role)
        parts = re.fullmatch(r"(.*\D)(\d{1,4})", symbol(title).casefold())
        if parts and (stem := self._chosen_series.get(parts[1])):
            return self._own.get(self._series[stem].get(int(parts[2]), ""))
        found = self._own.get(title) or self._recognized(title)
        # A role that the user gave to another column, or to none, is not this one's.
        is_taken = any(
            self._roles.get(role) == found for role in self._columns if role != "claimed"
        )
        return Meaning("aside") if found and is_taken else found

    def _recognized(self, title: str) -> Meaning | None:
        text = spelling.unmarked(title)
        name, power = spelling.split_positive_scale(text)
        if power:
            # Only a true value can show which way the power goes.
            found = self._recognized(name)
            return found if found and found.kind in ("measure", "aside") else None
        # A bracket with a digit, as in R(100), changes the meaning, so it stays.
        bare = re.sub(
            r"\([^()0-9]*\)|\[[^\[\]0-9]*\]|\((1/\w+|\w+\^-1)\)|\^[a-z]$", "", text
        ).strip()
        word = symbol(bare).casefold()
        if found := self._named(text) or self._named(bare):
            return found
        if slack := _SLACK.fullmatch(text):
            return self._slack(slack[1] or slack[2] or "")
        if word.startswith("mpi") or word == "maximumpossibleimprovement":
            return Meaning("mpi")
        if kind := spelling.statistic(text):
            return self._statistic(kind)
        if found := self._named(_QUALIFIERS.sub("", bare)):
            return found
        if bare.startswith("1") and (of := self._named(re.sub("^1 ?- ?", "", bare))):
            return self._own.get(f"un{of.name}")
        if word in _OBJECTIVE and self.objective:
            return Meaning("measure", self.objective)
        if word in spelling.METHOD_WORDS:
            return Meaning("label")
        if word in spelling.TIME_WORDS and (self.clock or self.curves):
            return Meaning("time")
        if spelling.is_aside(text):
            return Meaning("aside")
        # "Failure rate (α1)" and "Failure rate α1" explain a symbol.
        inner = [part[1:-1] for part in BRACKETS.findall(text) if not time_unit(part)]
        last = [each for each in bare.split()[1:][-1:] if re.search(r"[0-9_]|[α-ω]", each)]
        found = next(filter(None, map(self._named, inner + last)), None)
        return found if found and (found.kind == "input" or self._named(bare.split()[0])) else None

    def _named(self, text: str) -> Meaning | None:
        spelled = symbol(text)
        if re.search(r"[-+*/^] ?\w", text) and not re.fullmatch(
            r"[A-Za-z]{2,}([- ][A-Za-z]+)+", text
        ):
            return None  # 1/λ and -cost are not λ and cost
        if len(found := self._spelled.get(spelled, [])) == 1:
            return found[0]
        key = spelled if len(spelled) == 1 else spelled.casefold()
        aliased = [
            self._own[n] for n, a in _ALIASES.items() if n in self._own and key in phrases(a)
        ]
        folded = self._folded.get(spelled.casefold(), [])
        found = aliased or folded if len(spelled) == 1 else folded or aliased
        return found[0] if len(found) == 1 else None

    def _slack(self, which: str) -> Meaning | None:
        """Find a constraint by its number, as in g2, by its text, or by the measure it limits."""
        constraints = self.problem.constraints
        key = symbol(which).casefold()
        for place, ordinal in enumerate(("first", "second", "third", "fourth"), 1):
            key = key.replace(ordinal, str(place))
        if number := re.fullmatch(
            r"(?:the|g|c|constraint)?([0-9]{1,4})(?:st|nd|rd|th)?(?:constraint)?", key
        ):
            return self._roles.get(f"slack{int(number[1])}")
        found = [c for c in constraints if c.text == which.strip()] or [
            c
            for c in constraints
            for text in (c.text, c.smaller.text, c.larger.text)
            if key in (symbol(text).casefold(), "") or (len(key) == 1 and text[0] == key)
        ]
        return Meaning("slack", found[0].text) if len({c.text for c in found}) == 1 else None

    def _statistic(self, kind: str) -> Meaning | None:
        if self.objective is None:
            return None
        if kind in ("best", "max" if self.problem.objectives[0].maximize else "min"):
            return Meaning("measure", self.objective)
        return Meaning("statistic", "worst" if kind in ("min", "max") else kind)

    def series(self, title: str, *, any_case: bool = False) -> list[str]:
        """Return the names that one stands for: n1, n2 and so on, for n, nᵢ or (n1, ..., n5)."""
        text = spelling.unmarked(title)
        aliased = (
            s for s, names in _SERIES_ALIASES.items() if spelling.keyword(text) in phrases(names)
        )
        stem = self._chosen_series.get(symbol(title).casefold()) or next(aliased, "")
        if stem in self._series and title not in self._own:
            return self._members(stem)
        entries = [entry.strip() for entry in text.strip("()[]").split(",")]
        if len(entries) > 1 and all(map(self._named, entries)):
            return entries
        if text.casefold().startswith("slack") and not self.meaning(title):
            return [f"Slack (g{place + 1})" for place in range(len(self.problem.constraints))]
        if self.meaning(title) and not any_case:
            return []
        first = re.sub(r"[0-9]+\s*([-~,].*)$", "", text.lstrip("(["))
        inner = [part[1:-1] for part in BRACKETS.findall(text)]
        for each in (text, BRACKETS.sub("", text), first, *inner, *text.split()[-1:]):
            for stem in (symbol(each), symbol(each).lower(), re.sub("[ij]$", "", symbol(each))):
                if stem in self._series:
                    return self._members(stem)
        is_design = symbol(text).casefold() in ("x", "solution", "design", "variables")
        return [variable.name for variable in self.problem.variables] if is_design else []

    def _members(self, stem: str) -> list[str]:
        return [name for _, name in sorted(self._series[stem].items())]

    def parameter(self, title: str, value: Decimal) -> str | None:
        """Return the parameter that is given this value. W, C or Wmax is the limit on a measure."""
        if meaning := self.meaning(title):
            return meaning.name if meaning.kind == "input" else None
        limits = [
            each.larger.text
            for each in self.problem.constraints
            if each.larger.text in self.problem.formulas.parameters
            and symbol(title).removesuffix("max") == each.smaller.text[0].upper()
        ]
        if len(limits) != 1:
            return None
        own = float(self.problem.compute(limits, {})[0])
        return limits[0] if own / _NEAR_LIMIT <= value <= own * _NEAR_LIMIT else None

    def assignments(self, text: str) -> list[Assignment]:
        """Return each value that the text states."""
        found = []
        for match in spelling.ASSIGNMENT.finditer(text := spelling.regular(spelling.plain(text))):
            # A name may have several words, as "Weight limit" has.
            words = re.split(r"[,;:(] ?", text[: match.end(1)])[-1].split()
            titles = [" ".join(words[-count:]) for count in (3, 2, 1)]
            value = Decimal(match[2].replace(",", "."))
            names = (self.parameter(title, value) for title in titles)
            found.append(Assignment(titles[0], value, next(filter(None, names), None)))
        return found

    def constants(
        self, caption: str, given: Container[str]
    ) -> tuple[dict[str, Decimal], list[str]]:
        """Return the parameters that a caption sets, besides the `given` ones, and notes on it."""
        stated = self.assignments(caption)
        names = [each.parameter for each in stated]
        values = {
            name: value
            for _, value, name in stated
            if name and names.count(name) == 1
            if name not in given and name not in self.problem.overrides
        }
        used = [f"{name} = {value}" for name, value in values.items()]
        unused = [f"{title.split()[-1]} = {value}" for title, value, name in stated if not name]
        notes = {"From the caption": used, "In the caption, but no parameter": unused}
        return values, [f"{what}: {', '.join(each)}." for what, each in notes.items() if each]

    def measure_in(self, text: str) -> Meaning | None:
        """Return the one measure that a caption names, if there is just one."""
        words = " ".join(re.findall(r"[a-z0-9]+", text.casefold()))
        words = re.sub(r"\w+ (limit|constraint|budget)s?\b", "", words)
        names = {*self.problem.measure_names, *self.curves}
        found = [name for name in names if f" {name.replace('_', ' ').casefold()} " in f" {words} "]
        # "mean availability" also holds the word "availability".
        found = [name for name in found if not any(other.endswith(f"_{name}") for other in found)]
        return Meaning("measure", found[0]) if len(found) == 1 else None

    def question(
        self, title: str, taken: set[Meaning], *, kinds: Container[Kind] = ()
    ) -> OpenQuestion:
        """Return the question for a name that holds numbers and matches nothing.

        No answer offers what is `taken`, nor anything but the `kinds`, if any are given.
        """
        free = {
            symbol(role).casefold(): role
            for role, meaning in self._roles.items()
            if meaning not in {*taken, Meaning("label")}
            and (meaning.kind in kinds if kinds else meaning.kind != "statistic" or len(title) > 1)
        }
        key = symbol(title).casefold()
        near = get_close_matches(key, free, cutoff=0.5) or [k for k in free if k[:1] == key[:1]][:3]
        # λ1 is as likely to be alpha1 as beta1, though it looks more like one.
        if (index := re.search("[0-9]+$", key)) and not title.isascii():
            near = [k for k in free if re.fullmatch(rf"\D+{index[0]}", k)][:4] or near
        if re.fullmatch("g[0-9]+", key) and f"slack{key[1:]}" in free:
            near = [f"slack{key[1:]}"]
        choices = {
            answer(column={free[k]: title}): f"if it is {self._roles[free[k]]}" for k in near
        }
        # Where a whole series of variables is missing, one answer can name them all.
        variables = {variable.name for variable in self.problem.variables}
        missing = variables - {meaning.name for meaning in taken}
        stems = [
            s
            for s, names in self._series.items()
            if len(names) > 1 and {*names.values()} <= missing
        ]
        letters = re.sub(r"[\W_]*\d+\W*$", "", spelling.regular(title))
        if stems and letters and (len(missing) < len(variables) or key.endswith("1")):
            firsts = {stem: ", ".join(self._members(stem)[:2]) for stem in stems}
            each = {answer(column={s: letters}): f"if it gives {firsts[s]}, ..." for s in stems}
            choices = each if key.endswith("1") else choices | each
        return ask(
            f"{quote(title)} holds numbers, and is no parameter or measure of {self.problem.name}",
            choices | {answer(column={title: "none"}): "to leave it out"},
        )

    def measure(self, name: str) -> Meaning:
        """Return the measure that the user named."""
        found = self._own.get(name) or self._recognized(name)
        if found is None:
            raise unknown("measure", name, self.problem.measure_names)
        if found.kind != "measure":
            raise InputError(f"{quote(name)} is no measure of {self.problem.name}")
        return found


def _same(given: str, title: str) -> bool:
    keys = (symbol(title).casefold(), spelling.keyword(title))
    return given == title or (symbol(given).casefold() or None) in keys

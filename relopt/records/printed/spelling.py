"""How journals spell numbers and names: powers of ten, footnote marks, Greek, subscripts."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from relopt.records.cells import BRACKETS, is_absent, phrases
from relopt.records.markup import latex_as_text
from relopt.records.numbers import as_python_number

# No number or name is longer, and the patterns below are slow on long text.
_LONGEST = 400
_LATEX = re.compile(r"\$.+\$|\\[A-Za-z]+ ?\{|[_^]\{|^\\[A-Za-z]|\\%|\\(times|pm)\b")
_RAISED = re.compile("[⁺⁻⁰¹²³⁴-⁹ᵃᵇᶜᵈᵉ]+")
_MINUS = str.maketrans("−–—‐‑∗", "-----*")
_POWER_OF_TEN = r" ?(?:[×x*·⋅] ?10 ?\^? ?|[eE] ?)([-+]? ?[0-9]{1,3})"
# A footnote's mark, a citation, or the sign of a test against the first method.
_MARK = r"\^?[*†‡§¶#]+|\^[a-z0-9,]{1,3}| ?[a-d]| ?\[\^?\w{1,9}\]| ?\^?\(?[-+=≈~↑↓]\)?"
_NUMBER = re.compile(rf"\**([-+]?) ?([0-9.,' ’]*[0-9]\.?)(?:{_POWER_OF_TEN})?( ?%)?(?:{_MARK})*")
# A mean and its SD may be followed by a rank in brackets, or by the sign of a test.
_WITH_SPREAD = re.compile(
    r"(.+?) ?(?:(?:±|\+/?-) ?(.+?)(?: ?\([0-9]{1,2}\))?|\(([^()]+)\)(?: ?[-+=≈~])?)"
)
_SCALE = re.compile(r" ?[(\[][×x*·]? ?(?:10 ?\^?|1?[eE])- ?([0-9]{1,2})[)\]]")
_POSITIVE_SCALE = re.compile(
    r" ?[(\[](?:[×x*·] ?10 ?\^?|10 ?\^|[×x*·]? ?1?[eE]\+?0?)\+?([1-9][0-9]?)[)\]]"
)
_CAPTION = re.compile(r"(table|tab\.) ?([A-Z]?\.?[0-9]+|[IVXL]+\b)", re.IGNORECASE)

# A name with one value, as in β2 = 0.3. A range, as in W = 159-191, is none.
ASSIGNMENT = re.compile(
    r"([^\s,;:=()]+) ?= ?((?>[-+]?[0-9]*[.,]?[0-9]+(?:[eE][-+]?[0-9]{1,3})?))"
    r"(?![\w/^]| ?(?:-|to|\.{2,3}) ?[0-9])"
)
METHOD_WORDS = phrases(
    """label, name, algorithm, algorithms, alg, algo, method, methods, optimizer, optimiser, source,
    paper, author, authors, approach, technique, solver, study, design, solution"""
)
PROBLEM_WORDS = phrases(
    """problem, problems, function, functions, func, fun, fn, f, instance, instances, benchmark,
    case, test, testfunction, testproblem, example, dataset, no, id, dim, dimension, d"""
)
SETTING_WORDS = phrases(
    """pop, population, populationsize, popsize, np, swarmsize, particles, nests, iter, iters, itr,
    iteration, iterations, maxiter, gen, gens, generation, generations, evaluations, budget"""
)
TIME_WORDS = phrases("t, time, missiontime, hours, days, weeks, months, years")
# What papers print beside their results, and no model computes.
_ASIDE = re.compile(
    r"\b(year|date|ref|refs|references?|citation|page|table|rank|ranks|ranking|cpu|runtime|elapsed"
    r"|nfes?|fes?|nffes?|evals?|evaluations?|iter|iterations?|generations?|pop|population|runs?"
    r"|trials?|seed|success|sr|p ?value|wilcoxon|notes?|remarks?|comments?|unnamed|w t l"
    r"|(run|running|execution|computation|computational|computing|avg|average|mean) time)\b"
    r"|^((s|sl|sr|serial|case|row) )?(no|number|id|index|row|case|time|sec|seconds|i)$"
)
_STATISTICS = {
    "best": "best, bst",
    "worst": "worst, wst",
    "min": "min, minimum, lowest",
    "max": "max, maximum, highest",
    "mean": "mean, average, avg, ave, aver, meanbest, meansd, meanstd",
    "median": "median, med",
    "sd": "sd, std, stdev, stddev, stdv, standarddeviation, stddeviation, standarddev",
}
_STATISTIC_OF = {word: name for name, words in _STATISTICS.items() for word in phrases(words)}


class Numeral(NamedTuple):
    """A printed number in parts. Its `digits` have the table's own decimal mark."""

    digits: str
    exponent: int
    is_percent: bool


def plain(cell: str) -> str:
    """Return a cell without any LaTeX that it was copied with."""
    if len(cell) >= _LONGEST or not _LATEX.search(cell):
        return cell
    # Between two formulas, a backslash is a corner cell's and not a space.
    return latex_as_text(re.sub(r"\$ ?\\+ ?\$", r"\\backslash ", cell))


def regular(text: str) -> str:
    """Return text with one kind of minus, digit and space, and a caret before what is raised."""
    text = _RAISED.sub(lambda raised: f"^{raised[0]}", text)
    return " ".join(unicodedata.normalize("NFKC", text).translate(_MINUS).split())


@lru_cache(maxsize=4096)
def numeral(cell: str) -> Numeral | None:
    """Split a number such as 6.84 × 10−2, 93.2% or 0.93* into its parts; None if it is none."""
    text = re.sub(r"^([-+]?)10\^(?=[-+0-9])", r"\g<1>1e", regular(cell[:_LONGEST]))
    # A run of marks has so many readings that trying them all would take too long.
    match = None if re.search(r"[^0-9]{12}", text) else _NUMBER.fullmatch(text)
    if match is None or not any(as_python_number(match[2], mark) for mark in ".,"):
        return None
    return Numeral(match[1] + match[2], int((match[3] or "0").replace(" ", "")), bool(match[4]))


def vector(cell: str) -> list[str] | None:
    """Return the numbers of (3, 2, 2), [3 2 2] or 3,2,2; None for any other cell."""
    text = regular(cell)
    inside = re.fullmatch(r"[(\[{](.*)[)\]}][*†‡]*", text)
    if not inside and numeral(text):
        return None
    text = (inside[1] if inside else text).strip()
    if re.fullmatch(r"[0-9]{1,2}(-[0-9]{1,2}){3,}", text):
        return text.split("-")
    # With decimal commas, the entries are parted by semicolons or by a comma and a space.
    for separator in (";", ", ", ",", " ", ", ?"):
        parts = [part.strip() for part in re.split(separator, text)]
        if len(parts) > 1 and all(map(numeral, parts)):
            return parts
    return None


def scaled(cell: str, exponent: int) -> str:
    """Return a cell's number, or its mean and SD, times a power of ten."""
    numbers = [numeral(text) for text in mean_and_spread(cell) or [cell]]
    texts = [f"{n.digits}e{n.exponent + exponent}{'%' * n.is_percent}" for n in numbers if n]
    return " ± ".join(texts) if texts and exponent else cell


def mean_and_spread(cell: str) -> tuple[str, str] | None:
    """Return the two numbers of 0.93 ± 0.01 or 0.93 (0.01); None for any other cell."""
    match = _WITH_SPREAD.fullmatch(regular(cell[:_LONGEST]))
    if match and numeral(match[1]) and numeral(spread := match[2] or match[3]):
        return match[1], spread
    return None


def bracketed(cell: str) -> bool:
    """Return True for one number in round brackets, as an SD below its mean is printed."""
    return cell[:1] + cell[-1:] == "()" and bool(numeral(cell[1:-1]))


def is_value(cell: str) -> bool:
    """Return True if the cell holds one number or several."""
    return bool(numeral(cell) or vector(cell) or mean_and_spread(cell))


def is_blank(cell: str) -> bool:
    """Return True if the cell is empty, or has a dash or the like in place of a value."""
    text = regular(cell).casefold()
    return not text.strip("-/") or text in ("n.a.", "nr") or (is_absent(text) and "inf" not in text)


def is_caption(text: str) -> bool:
    return bool(_CAPTION.match(text))


@lru_cache(maxsize=4096)
def symbol(name: str) -> str:
    """Return a name's letters and digits, with Greek spelled out: α₁ and alpha_1 give alpha1."""
    spelled = ""
    for letter in unicodedata.normalize("NFKD", name[:_LONGEST]):
        words = unicodedata.name(letter, "").replace("LAMDA", "LAMBDA").split()
        if words[:1] == ["GREEK"] and "LETTER" in words:
            spelled += words[-1].capitalize() if letter.isupper() else words[-1].lower()
        elif letter.isalnum():
            spelled += letter
    return spelled


def keyword(name: str) -> str:
    """Return a name's `symbol` in lower case, without what is in brackets or "No. of"."""
    bare = re.sub(r"^(no\.?|number) of |\^[a-z]$", "", BRACKETS.sub("", name[:_LONGEST]).lower())
    return symbol(bare)


def unmarked(name: str) -> str:
    """Return a name without the mark of a footnote, as in Slack (g1)a or MPI*."""
    return re.sub(r"(?<=[)\]]) ?\^?[a-e]$|(?<=.)(\^[a-e]|\^?[*†‡§]+|\[\^\w+\])$", "", regular(name))


def split_scale(name: str) -> tuple[str, int]:
    """Return "SD" and -4 for SD (×10⁻⁴). Any name with no negative power has the exponent 0."""
    match = _SCALE.search(text := regular(name[:_LONGEST]))
    return (text.replace(match[0], ""), -int(match[1])) if match else (name, 0)


def split_positive_scale(name: str) -> tuple[str, int]:
    """Return "Cost" and 4 for Cost (×10⁴), which may be the unit or a factor already applied."""
    match = _POSITIVE_SCALE.search(text := regular(name[:_LONGEST]))
    return (text.replace(match[0], ""), int(match[1])) if match else (name, 0)


def statistic(name: str) -> str | None:
    """Return best, worst, min, max, mean, median or sd if the name means one of them."""
    of_what = r"^[fr](?=best|worst|mean|avg|min|max)|(value|result|fitness|solution|reliability)s?$"
    return _STATISTIC_OF.get(re.sub(of_what, "", keyword(unmarked(name))))


def is_aside(name: str) -> bool:
    """Return True for the name of something that is no result, such as a year or a CPU time."""
    words = " ".join(re.findall(r"[^\W_]+", BRACKETS.sub("", name[:_LONGEST]).casefold()))
    return name == "#" or bool(_ASIDE.search(words))


def corner(cell: str) -> tuple[str, str] | None:
    """Return the names of the rows and of the columns in a corner cell such as α1\\β1."""
    between = r"\\+" if "\\" in cell else r"(?<!\(1)[/∖╲]|(?<=[↓→])\s*(?=\w)"
    parts = [part.strip(" ↓→") for part in re.split(between, cell)]
    if re.search("→.*↓", cell):
        parts.reverse()
    return (parts[0], parts[1]) if len(parts) == 2 and all(parts) else None

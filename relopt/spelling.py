"""Whether two names that a user typed are likely to be one name, once misspelt."""

import re
import unicodedata

_LIKE_DIGITS = str.maketrans("ol", "01")
_WORDS = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+|\d+")


def words(name: str) -> list[str]:
    """Return the words and numbers of a name such as `proofTest_2`, in lower case."""
    return [word.lower() for word in _WORDS.findall(name)]


def same_but_for_form(first: str, second: str) -> bool:
    """Return True if they differ only in case, in separators, or in signs that look the same."""
    return _plain(first) == _plain(second)


def one_edit_apart(first: str, second: str) -> bool:
    """Return True if a letter added, dropped or changed, or two swapped, gives the other name."""
    pairs = enumerate(zip(first, second, strict=False))
    shared = next((i for i, (a, b) in pairs if a != b), min(len(first), len(second)))
    one, other = first[shared:], second[shared:]
    return first != second and (
        one[1:] in (other, other[1:]) or one == other[1:] or one[1::-1] + one[2:] == other
    )


def is_typo(first: str, second: str) -> bool:
    """Return True if they differ by one slip inside a word, and not by a label or a number.

    So `brokn` is a typo of `broken`, but `failed_a` is none of `failed_b`, nor `S10` of `S1`.
    """
    own, others = _WORDS.findall(first), _WORDS.findall(second)
    pairs = [pair for pair in zip(own, others, strict=False) if pair[0] != pair[1]]
    if len(own) != len(others) or len(pairs) != 1:
        return False
    one, other = pairs[0]
    # Codes such as UUD and pumpa name different things by one letter.
    is_code = one.isupper() or one.isdigit() or one[0] != other[0] or one[:-1] == other[:-1]
    return not is_code and max(len(one), len(other)) > 3 and one_edit_apart(one, other)


def _plain(name: str) -> str:
    folded = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"[\s_-]", "", folded).translate(_LIKE_DIGITS)

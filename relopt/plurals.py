"""Counts with their nouns, and shortened lists, for messages."""

from collections.abc import Iterable


def counted(count: float, one: str, several: str | None = None) -> str:
    """Return a whole number with the words that agree with it.

    Parameters
    ----------
    count
        How many.
    one, several
        The words after 1, and after any other number. By default the second adds an s.

    Returns
    -------
    str

    Examples
    --------
    >>> from relopt.plurals import counted
    >>> counted(1, "row"), counted(1200, "row"), counted(0, "point has", "points have")
    ('1 row', '1,200 rows', '0 points have')
    """
    words = one if count == 1 else several or f"{one}s"
    return f"{int(count):,} {words}"


def listed(names: Iterable[str], most: int = 4) -> str:
    """Return the first few names, and how many more there are.

    Parameters
    ----------
    names
        All of them.
    most
        How many to show.

    Returns
    -------
    str

    Examples
    --------
    >>> from relopt.plurals import listed
    >>> listed("abc", 3), listed("abcde", 2)
    ('a, b, c', 'a, b and 3 more')
    """
    every = list(names)
    more = len(every) - most
    return ", ".join(every[:most]) + (f" and {more:,} more" if more > 0 else "")

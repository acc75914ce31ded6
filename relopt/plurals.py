"""Counts with their nouns, for messages."""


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

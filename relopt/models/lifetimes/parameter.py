"""What a law says about each of its parameters."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Parameter:
    """One parameter of a law. Flags, keys and column names are made from it.

    Parameters
    ----------
    description
        A sentence for help texts.
    aliases
        The other headers that mean it in a table of assets, in lower case.
    positive
        Whether it must be above 0. If not, it may be any finite number.
    is_time
        Whether it is in the unit of the lifetime.

    Examples
    --------
    >>> Parameter("The median life.", aliases=("b50",), is_time=True).positive
    True
    """

    description: str = ""
    aliases: tuple[str, ...] = ()
    positive: bool = True
    is_time: bool = False


SHAPE = Parameter(
    "How the failure rate changes with age.",
    aliases=("beta", "β", "weibull shape", "shape parameter"),
)
SCALE = Parameter(
    "The time that sets the length of life.",
    aliases=("eta", "η", "weibull scale", "scale parameter", "characteristic life"),
    is_time=True,
)

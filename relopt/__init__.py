"""Reliability models as optimization problems, and optimizers compared fairly on them.

Every command is a function of the same name, and returns a `Result`.

Examples
--------
>>> import relopt
>>> round(relopt.load("standby-mtsf").measures()["mtsf"], 4)
18.0541
"""

from importlib.metadata import version

import lazy_loader

# Each name of __init__.pyi is imported on first use, so `import relopt` loads no heavy library.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__version__ = version("relopt")

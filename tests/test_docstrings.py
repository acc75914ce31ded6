"""Every public name is documented. pytest runs the examples themselves as doctests."""

import inspect
import re
from importlib import import_module

import pytest

import relopt
from docs.tools import pages


def shown_in_the_manual():
    """A file that a page has its reader add to relopt may use internal names."""
    for page in pages.PAGES:
        text = "".join(block.body for block in pages.blocks(page) if not block.file)
        for module, names in re.findall(r"^from (relopt\S*) import (.*)", text, re.M):
            for name in names.split(", "):
                yield name, getattr(import_module(module), name, None)


PUBLIC = {name: getattr(relopt, name) for name in relopt.__all__} | dict(shown_in_the_manual())
CALLABLES = {name: thing for name, thing in PUBLIC.items() if callable(thing)}


@pytest.mark.parametrize("name", CALLABLES)
def test_a_public_name_has_a_full_docstring(name):
    thing = CALLABLES[name]
    text = inspect.cleandoc(thing.__doc__ or "")
    assert re.search(r"^Examples\n-+\n(.*\n)*>>> ", text, re.M)
    if inspect.isclass(thing):
        methods = [
            key
            for key, value in vars(thing).items()
            if inspect.isfunction(value) and value.__name__ == key and not key.startswith("_")
        ]
        assert [key for key in methods if not inspect.getdoc(getattr(thing, key))] == []
    else:
        assert "\nReturns\n" in text
        described = text.partition("\nParameters\n")[2].partition("\nReturns\n")[0]
        parameters = inspect.signature(thing).parameters
        assert [key for key in parameters if not re.search(rf"\b{key}\b", described)] == []

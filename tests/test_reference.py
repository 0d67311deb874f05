"""The reference page lists all that is public, and nothing else."""

import doctest
import inspect
import re
from pathlib import Path
from pkgutil import resolve_name

import pytest

import mclib as mc

PAGE = (Path(__file__).parents[1] / "chapters/reference.md").read_text("utf-8")
ENTRIES = re.findall(r"^\.\. auto\w+:: ([\w.]+).*\n(?: +:members:(.*))?", PAGE, re.M)
LISTED = {resolve_name(name): re.findall(r"\w+", members) for name, members in ENTRIES}
# The page calls these private.
DISOWNED = {"chart", "plot", "calibrate", "sample", "shows_others"}


def exported(module):
    """Yield a module and all that its ``__all__`` leads to."""
    yield module
    for item in (getattr(module, name) for name in module.__all__):
        yield from exported(item) if inspect.ismodule(item) else [item]


def shown():
    whole = [
        item for module in filter(inspect.ismodule, LISTED) for item in exported(module)
    ]
    return {*LISTED, *whole}


MODULES = set(filter(inspect.ismodule, exported(mc)))
CLASSES = set(filter(inspect.isclass, exported(mc)))


def by_name(items):
    return sorted(items, key=lambda item: item.__name__)


def test_the_page_lists_what_is_exported():
    assert shown() - MODULES == set(exported(mc)) - MODULES
    assert len(LISTED) == len(ENTRIES)


@pytest.mark.parametrize("module", by_name(MODULES), ids=lambda m: m.__name__)
def test_completion_offers_only_what_is_exported(module):
    assert dir(module) == sorted(module.__all__)


@pytest.mark.parametrize("kind", by_name(CLASSES), ids=lambda c: c.__name__)
def test_every_member_is_described(kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("mclib")]
    members = {name for c in ours for name in [*vars(c), *inspect.get_annotations(c)]}
    members = {name for name in members if not name.startswith("_")}
    if kind in LISTED:
        text, described = inspect.getdoc(kind), set(LISTED[kind])
        assert described <= members
    else:  # it comes with its module, and so does each method that has a docstring
        text = inspect.getmodule(kind).__doc__ + inspect.getdoc(kind)
        methods = inspect.getmembers(kind, inspect.isfunction)
        described = {name for name, method in methods if method.__doc__}
    for names in re.findall(r"^([\w, ]+) : ", text, re.M):
        described.update(names.split(", "))
    described.update(re.findall(r"``(\w+)", text))
    assert members - DISOWNED <= described


@pytest.mark.parametrize(
    "item",
    by_name({item for item in exported(mc) if ">>>" in (item.__doc__ or "")}),
    ids=lambda item: item.__name__,
)
def test_an_example_can_be_pasted(item):
    """Pytest lends a doctest its module's names, which a reader does not have."""
    example = doctest.DocTestParser().get_doctest(item.__doc__, {}, "it", None, 0)
    assert not doctest.DocTestRunner().run(example).failed

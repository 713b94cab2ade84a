"""Imports run one way, late ones included."""

import ast
from collections import defaultdict
from graphlib import TopologicalSorter

import pytest

from source_tree import TREES, imported_names

# The map of docs/architecture.md. A part imports only from those before it.
LAYERS = [
    *("_errors", "_types", "_core", "_signals", "_stream", "_io", "_correct", "_track"),
    *("_device", "_check", "_evaluate", "_monitor", "_cli"),
]


def home(name):
    """The project's module that this name is, or lies in."""
    while name:
        for module in (name, f"{name}.__init__"):
            if module in TREES:
                return module
        name = name.rpartition(".")[0]
    return None


def imported_by(module, tree):
    return {home(name) for name in imported_names(module, tree)} - {None, module}


def part(module):
    return ".".join(module.split(".")[:2])


MODULES = {module: imported_by(module, tree) for module, tree in TREES.items()}
PARTS = defaultdict(set)
for module, imports in MODULES.items():
    PARTS[part(module)] |= set(map(part, imports)) - {part(module)}


def reached_from(start):
    found, waiting = set(), [start]
    while waiting:
        new = PARTS[waiting.pop()] - found
        found |= new
        waiting += new
    return found


@pytest.mark.parametrize(
    "statement",
    [
        "import unblink._io.pages as pages",
        "from unblink._io import pages",
        "from .._io.pages import table",
        "def late():\n from .._io import pages",
        "if TYPE_CHECKING:\n import unblink._cli\nelse:\n from .._io import pages",
    ],
)
def test_every_way_to_import_is_seen(statement):
    assert imported_by("unblink._check.run", ast.parse(statement)) == {"unblink._io.pages"}


@pytest.mark.parametrize("graph", [MODULES, PARTS], ids=["modules", "parts"])
def test_nothing_imports_itself_through_others(graph):
    TopologicalSorter(graph).prepare()  # its error names the loop


def test_nothing_inside_goes_through_the_public_names_or_the_command_line():
    users = {name for name in PARTS if PARTS[name] & {"unblink.__init__", "unblink._cli"}}
    assert users == {"unblink.__main__"}


def test_each_part_is_on_the_map_and_builds_only_on_those_before_it():
    layers = [f"unblink.{name}" for name in LAYERS]
    found = {name for name in PARTS if name.startswith("unblink.") and ".__" not in name}
    assert found == set(layers)
    for level, name in enumerate(layers):
        assert not PARTS[name] & set(layers[level:]), name


def test_the_models_import_neither_the_bindings_nor_each_other():
    for name in PARTS:
        if name.startswith("unblink_models."):
            assert not [other for other in PARTS[name] if other.startswith("unblink.")], name
    # They share their input and the reading of the C's constants, which have no arithmetic.
    shared = {f"unblink_models.{name}" for name in ("stream", "core_source")}
    for model in ("unblink_models.reference", "unblink_models.integer"):
        assert PARTS[model] <= shared
        assert reached_from(model) <= shared | {"unblink_models.toolchain"}

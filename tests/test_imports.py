"""Imports run one way, late ones included."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
MODULES = {
    ".".join(path.relative_to(ROOT / top).with_suffix("").parts): path
    for top in ("host", "firmware_models")
    for path in (ROOT / top).rglob("*.py")
}
# The signal path, the formats and the link, which know nothing of what is built on them.
FOUNDATIONS = ("_corrector", "_signals", "_correction", "_files", "_link", "_stream")
BUILT_ON_THEM = ("_bench", "_calibration", "_devices", "_firmware", "_hil", "_monitor", "_session")


def run_time_nodes(node):
    for child in ast.iter_child_nodes(node):
        if not (isinstance(child, ast.If) and ast.unparse(child.test) == "TYPE_CHECKING"):
            yield child
            yield from run_time_nodes(child)


def imported_by(module):
    found = set()
    for node in run_time_nodes(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            package = module.split(".")[: -node.level] if node.level else []
            base = ".".join([*package, *filter(None, [node.module])])
            for alias in node.names:
                options = (
                    f"{base}.{alias.name}",
                    f"{base}.{alias.name}.__init__",
                    base,
                    f"{base}.__init__",
                )
                found.add(next((name for name in options if name in MODULES), module))
    return found - {module}


GRAPH = {module: imported_by(module) for module in MODULES}


def test_no_module_imports_itself_through_others():
    assert len(list(TopologicalSorter(GRAPH).static_order())) == len(MODULES)


def test_layers():
    for module, imports in GRAPH.items():
        top, part = module.split(".")[:2]
        for other in imports:
            other_top, other_part = other.split(".")[:2]
            assert not (top == "unblink_models" and other_top == "unblink"), (module, other)
            assert other_part != "_cli" or part in ("_cli", "__main__"), (module, other)
            assert not (part in FOUNDATIONS and other_part in BUILT_ON_THEM), (module, other)

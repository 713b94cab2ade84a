"""The project's Python modules as syntax trees, and what each imports."""

import ast
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PATHS = {
    ".".join(path.relative_to(ROOT / top).with_suffix("").parts): path
    for top in ("host", "firmware_models")
    for ending in ("pyi", "py")  # a stub stands for a binding
    for path in (ROOT / top).rglob(f"*.{ending}")
}
TREES = {module: ast.parse(path.read_text(encoding="utf-8")) for module, path in PATHS.items()}


def nodes_outside(node, guards):
    """All that is under `node`, but for the bodies of `if` statements that start with a guard."""
    guarded = isinstance(node, ast.If) and ast.unparse(node.test).startswith(guards)
    for child in node.orelse if guarded else ast.iter_child_nodes(node):
        yield child
        yield from nodes_outside(child, guards)


def imported_names(module, tree):
    """In full, late imports included. What only annotations need is left out."""
    for node in nodes_outside(tree, ("TYPE_CHECKING",)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            package = module.split(".")[: -node.level] if node.level else []
            base = ".".join([*package, *filter(None, [node.module])])
            yield from (f"{base}.{alias.name}" for alias in node.names)

"""`python -m benchmarks [NAME ...]` runs the named benchmarks, or all."""

import pkgutil
import sys
from importlib import import_module
from pathlib import Path

found = [m.name for m in pkgutil.iter_modules([str(Path(__file__).parent)]) if m.name[0] != "_"]
if unknown := set(sys.argv[1:]) - set(found):
    sys.exit(f"unknown benchmark {min(unknown)}; choose from {', '.join(found)}")
for name in sys.argv[1:] or found:
    print(f"\n== {name}", flush=True)
    import_module(f"benchmarks.{name}").main()

"""The monitor: a source fills a `History`, and the window draws from that at its own pace."""

import os

# Another binding may be installed too, and two cannot share a process.
os.environ.setdefault("PYQTGRAPH_QT_LIB", "PySide6")

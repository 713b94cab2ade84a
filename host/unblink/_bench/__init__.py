"""The evaluation bench: rival methods and metrics, in floating point, on the host only."""

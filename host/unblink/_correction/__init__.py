"""The core run over a whole recording: what it is given, its passes, and what it found."""

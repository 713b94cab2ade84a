"""Building and running C under the address and undefined-behaviour sanitizers."""

import shutil
import subprocess
from functools import cache

SANITIZERS = ("-fsanitize=address,undefined", "-fno-sanitize-recover=all")


@cache
def fixed_layout():
    """What goes before the command: its shadow memory can collide with a random address space."""
    prefix = ("setarch", "-R")
    works = shutil.which("setarch") and subprocess.run([*prefix, "true"]).returncode == 0
    return prefix if works else ()


def fuzz(*command):
    """What a fuzzer prints that finds nothing."""
    done = subprocess.run(
        [*fixed_layout(), "env", "ASAN_OPTIONS=detect_leaks=0", *command],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout

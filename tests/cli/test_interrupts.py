"""A command that is ended from outside leaves nothing behind."""

import signal
import subprocess
import sys

import pytest

STUCK_IN_WRITING = """
import sys, threading
from unblink._cli import program
from unblink._io.eeg import output

def write(raw, path):
    path.touch()
    print("writing", flush=True)
    while True:
        threading.Event().wait(0.1)

output._WRITERS[".csv"] = write
sys.exit(program())
"""


def writing(folder, *prefix):
    arguments = ["simulate", "--seconds", "2", "-o", folder / "out.csv"]
    command = [*prefix, sys.executable, "-c", STUCK_IN_WRITING, *arguments]
    process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True)
    assert process.stdout.readline() == "writing\n"
    assert len(list(folder.rglob("out.csv"))) == 1
    return process


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_it_removes_its_half_written_output_and_dies_of_the_signal(tmp_path, number):
    with writing(tmp_path, "env", "--default-signal") as process:
        process.send_signal(number)
    assert (process.returncode, list(tmp_path.iterdir())) == (-number, [])


def test_under_nohup_a_hang_up_stays_ignored(tmp_path):
    with writing(tmp_path, "nohup") as process:
        process.send_signal(signal.SIGHUP)
        process.send_signal(signal.SIGTERM)
    assert process.returncode == -signal.SIGTERM

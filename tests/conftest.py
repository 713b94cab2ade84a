import json
from dataclasses import dataclass
from pathlib import Path

import pytest

from unblink._cli import main

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings, which are read in place."""
    if not (SHARED / "data").is_dir():
        pytest.skip("the public recordings are not at ../shared/data")
    return SHARED / "data"


@dataclass
class Run:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    def assert_refused(self, *words):
        """Bad input: status 2, and one line that holds these words."""
        assert self.status == 2
        assert len(self.err.splitlines()) == 1
        for word in words:
            assert word in self.err


@pytest.fixture
def cli(capsys):
    """Runs the command line in this process."""

    def run(*arguments):
        capsys.readouterr()
        status = main([str(argument) for argument in arguments])
        return Run(status, *capsys.readouterr())

    return run

import subprocess

import pytest


@pytest.fixture
def finetti(tmp_path, monkeypatch):
    """Runs the program on the PATH in an empty folder, and checks its exit status."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        done = subprocess.run(["finetti", *arguments], capture_output=True, text=True)
        assert done.returncode == status, done.stderr
        return done.stdout

    return run

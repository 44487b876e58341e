import pytest

from qlcts_ros.cli.main import main
from qlcts_ros.process import single_threaded_blas

single_threaded_blas()


@pytest.fixture
def qlcts(capsys, tmp_path, monkeypatch):
    """Run the command in this process, from an empty folder. Gives status, output and errors."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *_: None)  # Ctrl-C stays with pytest

    def run(*arguments):
        return main([str(argument) for argument in arguments]), *capsys.readouterr()

    return run

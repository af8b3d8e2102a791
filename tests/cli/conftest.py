import pytest

from epiwerk.cli import main


@pytest.fixture
def call(capsys):
    """The exit code, the standard output and the standard error of a command."""

    def call(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return call

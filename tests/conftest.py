import pytest

import blockfactorial as bf
from blockfactorial._cli.main import main


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Runs the command line in an empty folder; gives the exit code, output and errors."""
    monkeypatch.chdir(tmp_path)

    def command(*arguments):
        capsys.readouterr()
        code = main(list(map(str, arguments)))
        return code, *capsys.readouterr()

    return command


@pytest.fixture(scope="session")
def small_catalogue(tmp_path_factory):
    folder = tmp_path_factory.mktemp("catalogues") / "small"
    bf.build(folder, runs=[4, 8, 16, 32, 64], progress=False)
    return folder


@pytest.fixture
def reactor():
    return {
        "Temperature": (150, 180),
        "Pressure": (1.5, 2.5),
        "Catalyst": ("None", "Pt"),
        "Stir rate": (200, 400),
        "Durée": (10, 30),
        "pH": (6.5, 7.5),
        "Supplier": ("NA", "EU"),
    }


@pytest.fixture
def regular_ways_only(monkeypatch):
    """Leaves `WaysOut.changes` empty, which spares a search of tables for each refusal."""
    monkeypatch.setattr("blockfactorial._planning.ways_out.trials.Trials.working", lambda *_: None)

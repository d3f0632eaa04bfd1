"""Builds that share a folder, and builds on a Dask cluster that misbehaves."""

import threading
import warnings

import pytest
from distributed import LocalCluster

import blockfactorial as bf
from blockfactorial._tables import workers
from blockfactorial._tables.folder import claimed


@pytest.fixture
def start_cluster(tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "_PATIENCE", 0.05)
    folders = {"local_directory": str(tmp_path / "dask"), "scheduler_kwargs": {"dashboard": False}}
    addresses = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": "127.0.0.1:0"}
    return lambda **options: LocalCluster(protocol="tcp://", processes=False, **addresses, **folders, **options)


def test_a_second_build_in_one_folder_is_refused(tmp_path):
    with claimed(tmp_path, [], []), pytest.raises(bf.CatalogueError, match="Another build"):
        bf.build(tmp_path, runs=8, progress=False)
    bf.build(tmp_path, runs=8, progress=False)
    assert bf.verify(tmp_path) == 7


def test_no_workers_are_reported_and_so_is_a_scheduler_that_closes(start_cluster, tmp_path, monkeypatch):
    said = []
    with start_cluster(n_workers=0) as idle:

        def close_on_warning(message, *_, **__):
            if "no workers" in str(message):
                said.append(message)
                threading.Thread(target=idle.close).start()

        monkeypatch.setattr(warnings, "warn", close_on_warning)
        with pytest.raises(bf.CatalogueError, match=r"has closed.*resume"):
            bf.build(tmp_path / "out", runs=8, scheduler=idle.scheduler_address, progress=False)
    assert len(said) == 1


def test_a_worker_with_another_release_is_refused(start_cluster, tmp_path, monkeypatch):
    answers = iter(["the client's"])
    monkeypatch.setattr(workers, "release_fingerprint", lambda: next(answers, "a worker's"))
    with start_cluster(n_workers=1) as other, pytest.raises(bf.CatalogueError, match="lacks this release"):
        bf.build(tmp_path / "out", runs=8, scheduler=other.scheduler_address, progress=False)


def test_the_release_covers_more_than_the_search(monkeypatch):
    before = workers.release_fingerprint.__wrapped__()
    read = workers.Path.read_text
    monkeypatch.setattr(workers.Path, "read_text", lambda path, **how: read(path, **how) + "#" * (path.stem == "build"))
    assert workers.release_fingerprint.__wrapped__() != before


def test_supplements_have_the_same_bytes_on_a_cluster(start_cluster, small_catalogue, tmp_path):
    with start_cluster(n_workers=1, threads_per_worker=2) as workers:
        options = {"runs": 64, "max_factors": 20, "scheduler": workers.scheduler_address}
        bf.build(tmp_path / "out", **options, progress=False)
    files = list((tmp_path / "out").glob("*.parquet"))
    assert {file.name.split("-")[0] for file in files} == {"fractions", "templates", "resolution3", "best"}
    assert all(file.read_bytes() == (small_catalogue / file.name).read_bytes() for file in files)


def test_arrays_are_searched_on_a_cluster_too(start_cluster, tmp_path):
    with start_cluster(n_workers=1) as cluster:
        bf.build(tmp_path / "out", runs=81, scheduler=cluster.scheduler_address, progress=False)
    assert bf.arrays(catalogue=tmp_path / "out").equals(bf.arrays(81))

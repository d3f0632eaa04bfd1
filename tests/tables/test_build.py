"""Building, resuming and verifying catalogues."""

import json
import shutil
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import blockfactorial as bf
from blockfactorial._tables import build, parquet
from blockfactorial._tables.estimate import estimate_cells
from blockfactorial._tables.folder import Manifest, Stored, checksum
from blockfactorial._tables.parts import plan_cells, scope_of
from blockfactorial._tables.store import open_catalogue, shipped_folder


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def wait_for(path, still_running):
    while not path.exists():
        assert still_running()
        time.sleep(0.002)


@pytest.fixture
def copy(small_catalogue, tmp_path):
    return shutil.copytree(small_catalogue, tmp_path / "copy")


@pytest.fixture(scope="module")
def medium_catalogue(tmp_path_factory):
    folder = tmp_path_factory.mktemp("medium")
    bf.build(folder, runs=128, max_factors=16, progress=False)
    return folder


def test_rebuilt_cells_equal_the_shipped_ones(small_catalogue, medium_catalogue, tmp_path):
    bf.build(tmp_path, runs=[256, 512, 1024, 2048], max_factors=12, progress=False)
    paths = [path for folder in (small_catalogue, medium_catalogue, tmp_path) for path in folder.glob("*.parquet")]
    assert len(paths) == 2 * (47 + 10 + 9) + 52 + 47 + 3 + 4
    for path in paths:
        ours, shipped = (parquet.decode(file.read_bytes()) for file in (path, shipped_folder() / path.name))
        assert ours.keys() == shipped.keys()
        assert all(np.array_equal(ours[name], shipped[name]) for name in ours), path.name


def test_family_with_a_clear_interaction_grows_alone():
    catalogue = open_catalogue()
    cell, parents = catalogue.cells[7, 33], catalogue.points(catalogue.cells[7, 32])
    assert len(set(build.extend_shard(cell, parents, 0).hash)) == 154
    assert len(build.extend_shard(cell, catalogue.points(cell), 0).hash) == 0


def test_pandas_reads_what_we_read():
    path = shipped_folder() / "templates-064-09.parquet"
    frame = pd.read_parquet(path)
    assert all(
        np.array_equal(np.stack(frame[name]), column) for name, column in parquet.decode(path.read_bytes()).items()
    )


@pytest.mark.parametrize("jobs", [1, 3])
def test_bytes_do_not_depend_on_jobs_or_shards(small_catalogue, tmp_path, monkeypatch, jobs):
    monkeypatch.setattr(build, "parents_per_shard", lambda cell: 2 + jobs)
    monkeypatch.setattr(build, "fractions_per_shard", lambda cell: 4 + jobs)
    bf.build(tmp_path, runs=[64, 32, 16, 8, 4], jobs=jobs, progress=False)
    assert contents(tmp_path) == contents(small_catalogue)


def test_killed_build_resumes(medium_catalogue, tmp_path, run):
    command = ["build", "--out", "killed", "--runs", "128", "--max-factors", "16"]
    process = subprocess.Popen([sys.executable, "-m", "blockfactorial", *command], stderr=subprocess.DEVNULL)
    wait_for(tmp_path / "killed/templates-128-11.parquet", lambda: process.poll() is None)
    process.kill()
    process.wait()
    with pytest.raises(bf.CatalogueError, match="partial"):
        bf.templates(catalogue="killed")
    kept = (tmp_path / "killed/templates-128-09.parquet").stat().st_mtime_ns
    assert run(*command)[0] == 0
    assert contents(tmp_path / "killed") == contents(medium_catalogue)
    assert (tmp_path / "killed/templates-128-09.parquet").stat().st_mtime_ns == kept


def test_cluster_build_survives_a_lost_worker(medium_catalogue, tmp_path):
    from distributed import Client, LocalCluster

    folders = {"local_directory": str(tmp_path / "dask"), "scheduler_kwargs": {"dashboard": False}}
    addresses = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **addresses, **folders) as cluster, Client(cluster) as client:
        options = {"runs": 128, "max_factors": 16, "scheduler": cluster.scheduler_address, "progress": False}
        building = threading.Thread(target=bf.build, args=[tmp_path / "out"], kwargs=options)
        building.start()
        wait_for(tmp_path / "out/templates-128-11.parquet", building.is_alive)
        cluster.workers[0].process.process._process.kill()
        assert not Manifest.read(tmp_path / "out").finished
        building.join()
        assert any(event["action"] == "remove-worker" for _, event in client.get_events("all"))
    assert contents(tmp_path / "out") == contents(medium_catalogue)


def test_build_leaves_other_files_alone(tmp_path, copy):
    for name in ("notes.txt", "manifest.json"):
        folder = tmp_path / name.replace(".", "")
        folder.mkdir()
        (folder / name).write_text("{}")
        with pytest.raises(bf.CatalogueError, match="new"):
            bf.build(folder, runs=8, progress=False)
        assert contents(folder) == {name: b"{}"}
    (copy / "templates-128-07.parquet").write_text("mine")
    with pytest.raises(bf.CatalogueError, match="not part of"):
        bf.build(copy, runs=128, max_factors=7, progress=False)
    assert (copy / "templates-128-07.parquet").read_text() == "mine"
    assert Manifest.read(copy).finished


def test_queries_use_a_given_folder(small_catalogue, run):
    assert bf.templates(64, catalogue=small_catalogue).equals(bf.templates(64))
    assert run("tables", "--runs", 128, "--catalogue", small_catalogue)[0] == 4
    assert run("verify", small_catalogue)[0] == 0
    beyond = bf.design(12, runs=128, block_size=4, catalogue=small_catalogue)
    assert (beyond.n_estimable, beyond.proven) == (48, False)


def edit_manifest(folder, **changes):
    path = folder / "manifest.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda folder: (folder / "templates-032-07.parquet").write_bytes(b"PAR1"), "checksum"),
        (lambda folder: (folder / "fractions-064-10.parquet").unlink(), "missing"),
        (lambda folder: (folder / "manifest.json").write_text("{"), "damaged"),
        (lambda folder: (folder / "manifest.json").unlink(), "not a catalogue"),
        (lambda folder: edit_manifest(folder, format_version=4), "newer format"),
        (lambda folder: edit_manifest(folder, cells=[]), "damaged"),
    ],
)
def test_damage_is_reported(copy, run, damage, message):
    bf.templates(32, 7, catalogue=copy)
    damage(copy)
    for query in (lambda: bf.templates(32, 7, catalogue=copy), lambda: bf.design(7, runs=32, catalogue=copy)):
        with pytest.raises(bf.CatalogueError, match=message):
            query()
    code, _, errors = run("verify", copy)
    assert (code, message in errors) == (1, True)


def test_build_repairs_its_own_files(copy, small_catalogue):
    (copy / "fractions-032-08.parquet").write_bytes(b"")
    (copy / "templates-032-10.parquet").unlink()
    bf.build(copy, runs=32, progress=False)
    assert contents(copy) == contents(small_catalogue)


@pytest.mark.parametrize("column", ["n_estimable", "x_columns", "aliased", "profile", "word_counts", "points"])
def test_verify_recomputes_templates(copy, column):
    manifest, path = Manifest.read(copy), copy / "templates-016-06.parquet"
    table = parquet.decode(path.read_bytes())
    table[column].reshape(len(table[column]), -1)[2, 0] += 1
    path.write_bytes(parquet.encode(table))
    cell = next(cell for cell in manifest.cells if (cell.k, cell.n) == (4, 6))
    manifest.cells[cell]["templates"] = Stored(len(table[column]), checksum(path.read_bytes()))
    manifest.write(copy)
    with pytest.raises(bf.CatalogueError, match="6 factors in 16 runs"):
        bf.verify(copy)


@pytest.mark.parametrize(("version", "proven"), [(1, False), (2, True), (3, True)])
def test_stored_catalogue_opens(version, proven):
    folder = Path(__file__).parents[1] / f"stored/catalogue-{version}"
    screening = bf.design(5, runs=8, resolution=3, catalogue=folder)
    assert (screening.word_counts, screening.proven) == ({3: 2, 4: 1}, proven)
    assert bf.verify(folder) == 9
    assert bf.templates(8, 3, 4, catalogue=folder).profile.tolist() == [(1, 1, 1), (2, 1)]
    assert bf.arrays(catalogue=folder).runs.tolist() == ([8, 27] if version >= 3 else [])


def test_dry_run(run, tmp_path):
    code, out, _ = run("build", "--out", "nothing", "--runs", 64, "--dry-run")
    assert (code, "500 fractions" in out, list(tmp_path.iterdir())) == (0, True, [])
    assert list(estimate_cells(plan_cells(scope_of(128, 20))))[-1].rows == pytest.approx(57_920, rel=0.25)

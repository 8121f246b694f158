import hashlib
import json
import os
import threading
import time

import dask
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster, Status

from suimon import batch, cli, records, report
from suimon.core.errors import ComputationError, InputError
from suimon.core.toml import toml_text

LOCAL = {
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "scheduler_kwargs": {"dashboard": False},
}


@pytest.fixture(scope="module")
def cluster():
    with LocalCluster(n_workers=2, threads_per_worker=1, **LOCAL) as running:
        yield running


def gauges(folder, names):
    for number, name in enumerate(names):
        (folder / f"{name}.csv").write_text(f"date,precip_mm\n2001-01-01,{number}\n2001-01-02,1\n")
    (folder / "jobs.toml").write_text(
        toml_text({"job": [{"files": "*.csv", "command": "records show {file}"}]})
    )
    return folder / "jobs.toml"


def test_a_failure_stops_nothing_and_a_second_run_does_what_changed(cli, cluster, tmp_path):
    jobs, out = gauges(tmp_path, ["a", "=b c", "d"]), tmp_path / "out"
    (tmp_path / "e.csv").write_text("nothing")

    def run():
        found = cli(
            "batch", jobs, "--scheduler", cluster.scheduler_address, "--out", out, "--json"
        ).json
        return found["done"], found["failed"], found["kept"]

    assert run() == (3, 1, 0)
    table = pd.read_csv(out / "summary.csv", index_col="job")
    assert "e.csv" in table.loc["e", "error"] and table.loc["b-c", "given.file"] == "'=b c.csv"
    saved = json.loads((out / "jobs/a/result.json").read_text("utf-8"))
    assert list(saved.pop("provenance")["inputs_sha256"].values()) == [
        hashlib.sha256((tmp_path / "a.csv").read_bytes()).hexdigest()
    ]
    assert saved == records.show(tmp_path / "a.csv").to_dict()
    (tmp_path / "a.csv").write_text("date,precip_mm\n2001-01-01,7\n2001-01-02,1\n")
    (out / "jobs/d/result.json").unlink()
    (tmp_path / "e.csv").write_text((tmp_path / "a.csv").read_text())
    assert [run(), run()] == [(4, 0, 1), (4, 0, 4)]


def test_a_worker_that_ends_in_mid_run_loses_no_job(cluster, tmp_path):
    jobs, out, finished = gauges(tmp_path, [f"g{n}" for n in range(40)]), tmp_path / "out", []
    worker = next(iter(cluster.workers.values())).process.process

    def end():
        while not finished:
            finished.extend(out.glob("jobs/*/job.json"))
            time.sleep(0.005)
        cluster.sync(worker.kill)

    threading.Thread(target=end, daemon=True).start()
    assert batch.run(jobs, out, cli.evaluate, scheduler=cluster.scheduler_address).done == 40
    assert 0 < len(finished) < 40 and not worker.is_alive()


def test_a_table_and_values_multiply(cluster, tmp_path):
    (tmp_path / "ponds.csv").write_text("site;Release\nup;1\ndown;oops\n")
    sweep = {
        "table": "ponds.csv",
        "each": {"p": [0, "inf"]},
        "command": "pond theory --exponent {p} --release {release} --storage 1",
    }
    jobs = {
        "folder": str(tmp_path),
        "summary": ["risk"],
        "reports": False,
        "job": [sweep, {"command": "pond theory --nonsense"}],
    }
    table = batch.run(jobs, tmp_path, cli.evaluate, scheduler=cluster.scheduler_address).table
    assert table["risk"].dropna().to_dict() == pytest.approx(
        {"up_0": 0.02765, "up_inf": 0.09796}, rel=0.002
    )
    assert "--nonsense" in table.loc["pond-theory", "error"]


@pytest.mark.parametrize(
    ("sweep", "words"),
    [
        ({"command": "runoff fit {file}", "files": "*.absent"}, "gives no job"),
        ({"command": "runoff fit {fil}", "each": {"file": ["a"]}}, "Did you mean 'file'"),
        ({"command": "runoff fit a", "each": {"seed": [1, 2]}}, "does not use {seed}"),
        ({"command": "runoff fit {a}", "each": {"a": 3}}, "must be a list"),
        ({"command": "runoff fit {file}", "files": "*", "each": {"file": ["a"]}}, "given by two"),
        ({"command": "runoff fit a --out b"}, "no --out"),
        (
            {"command": "runoff fit a", "each": dict.fromkeys("abc", tuple(range(101)))},
            "limit is 1,000,000",
        ),
    ],
)
def test_bad_input(tmp_path, sweep, words):
    with pytest.raises(InputError, match=words):
        batch.run({"job": [sweep]}, tmp_path, cli.evaluate)


def test_jobs_keep_their_folders_and_follow_links(cluster, tmp_path):
    gauges(tmp_path, ["one", "two"])
    jobs = {"folder": str(tmp_path), "reports": False}
    jobs["job"] = [
        {
            "files": "sites/*/rain.csv",
            "each": {"m": [-1]},
            "command": "records show {file} --missing={m}",
        }
    ]

    def link(site, target):
        (path := tmp_path / "sites" / site / "rain.csv").parent.mkdir(parents=True, exist_ok=True)
        path.unlink(missing_ok=True)
        path.symlink_to(tmp_path / target)
        return batch.run(jobs, tmp_path / "out", cli.evaluate, scheduler=cluster.scheduler_address)

    link("b", "one.csv")
    assert link("a", "one.csv").kept == 1
    found = link("b", "two.csv")
    assert found.kept == 1 and found.table["columns.precip.sum"].to_dict() == {
        "a-rain_-1": 1,
        "b-rain_-1": 2,
    }
    report.save(found, tmp_path / "out")
    assert pd.read_csv(tmp_path / "out/summary.csv")["given.m"].tolist() == [-1, -1]


def test_a_cluster_that_loses_all_its_workers_stops_the_batch(tmp_path, monkeypatch):
    monkeypatch.setattr("suimon.batch.cluster.PATIENCE_S", 1)
    jobs = gauges(tmp_path, [f"g{n}" for n in range(200)])
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, **LOCAL) as lone,
        pytest.raises(ComputationError) as stop,
    ):
        address = lone.scheduler_address
        batch.run(
            jobs,
            tmp_path / "out",
            cli.evaluate,
            scheduler=address,
            progress=lambda *_: lone.scale(0),
        )
    assert "no worker" in str(stop.value) and list(tmp_path.glob("out/jobs/*/job.json"))


def test_old_results_of_failed_and_dropped_jobs_are_marked(cluster, tmp_path):
    jobs, out = gauges(tmp_path, ["a", "b", "c"]), tmp_path / "out"

    def run():
        return batch.run(jobs, out, cli.evaluate, scheduler=cluster.scheduler_address)

    run()
    (tmp_path / "b.csv").write_text("nothing")
    (tmp_path / "c.csv").unlink()
    assert "2 jobs that failed or left" in " ".join(run().notes)
    for name, why in [("b", "b.csv has no table"), ("c", "not in the batch")]:
        folder = out / "jobs" / name
        assert why in (folder / "OUTDATED.txt").read_text()
        assert (folder / "earlier/result.json").exists() and not (folder / "result.json").exists()
    gauges(tmp_path, ["a", "b", "c"])
    assert (run().kept, list(out.rglob("OUTDATED.txt")), list(out.rglob("earlier"))) == (1, [], [])


def test_other_code_of_the_same_version_keeps_no_job_and_takes_none(cluster, tmp_path, monkeypatch):
    jobs, out = gauges(tmp_path, ["a"]), tmp_path / "out"
    batch.run(jobs, out, cli.evaluate, scheduler=cluster.scheduler_address)
    theirs = batch.worker.build()
    monkeypatch.setattr("suimon.batch.worker._SOURCE", "changed")
    with pytest.raises(
        InputError, match=r"The worker at .* has suimon .* this computer has .*changed"
    ):
        batch.run(jobs, out, cli.evaluate, scheduler=cluster.scheduler_address)
    assert "Its worker has suimon" in batch.worker.perform(
        cli.evaluate, ["a"], out, None, theirs
    )  # one that joins late


def set_status(cluster, count, status):
    def change(dask_worker):
        dask_worker.memory_manager.memory_pause_fraction = False  # or its monitor would undo this
        dask_worker.status = status

    with Client(cluster, set_as_default=False) as client:
        client.run(change, workers=sorted(client.nthreads())[:count])


def test_the_jobs_of_a_paused_worker_go_to_another(cluster, tmp_path):
    jobs, tasks = gauges(tmp_path, [f"g{n}" for n in range(30)]), []

    def progress(task, _):
        if not tasks:
            set_status(cluster, 1, Status.paused)
        tasks.append(task)

    try:
        result = batch.run(
            jobs,
            tmp_path / "out",
            cli.evaluate,
            scheduler=cluster.scheduler_address,
            progress=progress,
        )
    finally:
        set_status(cluster, 2, Status.running)
    assert result.done == 30


def test_workers_at_their_memory_limit_stop_the_batch(tmp_path, monkeypatch):
    monkeypatch.setattr("suimon.batch.cluster.PATIENCE_S", 2)
    with (
        dask.config.set({"distributed.worker.memory.terminate": False}),
        LocalCluster(n_workers=1, threads_per_worker=1, memory_limit="40 MB", **LOCAL) as small,
        pytest.raises(ComputationError, match="paused at its memory limit"),
    ):
        batch.run(
            gauges(tmp_path, ["a"]),
            tmp_path / "out",
            cli.evaluate,
            scheduler=small.scheduler_address,
        )


@pytest.mark.slow
def test_a_job_that_runs_out_of_memory_says_so(tmp_path):
    def greedy(words):
        if words[-1].endswith("killed.csv"):
            os._exit(137)  # as the system ends a process that takes too much
        return np.empty(2**58) if words[-1].endswith("refused.csv") else cli.evaluate(words)

    jobs = gauges(tmp_path, ["killed", "refused", "sound"])
    with dask.config.set({"distributed.scheduler.allowed-failures": 0}):
        errors = batch.run(jobs, tmp_path / "out", greedy, workers=1).table["error"]
    assert pd.isna(errors["sound"]) and "ran out of memory" in errors["refused"]
    assert "killed, as happens when a job runs out of memory" in errors["killed"]


def test_a_column_that_no_command_takes_is_said(cluster, tmp_path):
    (tmp_path / "ponds.csv").write_text("site,release,storage\nup,1,2\n")
    sweep = {
        "table": "ponds.csv",
        "command": "pond theory --exponent 1 --release {release} --storage 1",
    }
    jobs = {"folder": str(tmp_path), "job": [sweep], "reports": False}
    notes = batch.run(jobs, tmp_path, cli.evaluate, scheduler=cluster.scheduler_address).notes
    assert "Given but not used: 'storage'." in " ".join(notes)


def test_keys_of_the_summary_that_no_job_has_get_one_note(cli, cluster, tmp_path):
    jobs = gauges(tmp_path, ["a"])
    jobs.write_text('summary = ["step_s", "stepz", "nothing"]\n' + jobs.read_text())
    found = cli(
        "batch", jobs, "--scheduler", cluster.scheduler_address, "--out", tmp_path / "out", "--json"
    ).json
    [note] = [note for note in found["notes"] if "keys of summary" in note]
    assert ": stepz, nothing." in note and "others: step" in note

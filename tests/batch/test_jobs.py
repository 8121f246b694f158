"""The command lines of a batch, and how a job's error is worded. None of this needs a cluster."""

import pickle

import numpy as np
import pandas as pd
import pytest

from suimon import InputError, batch, cli
from suimon.batch.jobs import expand
from suimon.batch.summary import summed_up
from suimon.batch.worker import perform
from suimon.report.language import words_of


def jobs_of(case):
    return expand(case, case.folder)


def swept(values):
    return batch.Case(job=[batch.Sweep(command="pond theory {x}", each={"x": values})])


def test_swept_values_reach_commands_and_names_as_they_are():
    values = [1, 2.0, -1, -0.5, 1e20, 1e-20, 0.1 + 0.2, 2**60 + 1, True, "007"]
    words = ["1", "2.0", "-1", "-0.5", "1e+20", "1e-20", "0.30000000000000004"]
    words += ["1152921504606846977", "true", "007"]
    jobs = jobs_of(swept(values))
    assert [job.words[-1] for job in jobs] == words
    assert [job.name for job in jobs] == [word.replace("+", "") for word in words]


@pytest.mark.parametrize("values", [range(2), np.arange(2), pd.Series([0, 1]), [*np.arange(2)]])
def test_whole_numbers_from_python_stay_whole_and_can_be_saved(values, tmp_path):
    case = swept(values)
    assert [job.words[-1] for job in jobs_of(case)] == ["0", "1"]
    assert jobs_of(batch.Case.read(case.save(tmp_path / "jobs.toml"))) == jobs_of(case)


def test_the_summary_keeps_each_swept_number_as_it_was_given(tmp_path):
    jobs = jobs_of(swept([1, 2.5]))
    table = summed_up("", jobs, {}, tmp_path, (), 0).table
    assert table["given.x"].to_csv().split() == ["job,given.x", "1,1", "2.5,2.5"]


def test_a_case_finds_its_files_after_moving_to_another_folder(tmp_path):
    (tmp_path / "rain.csv").write_text("")
    path = tmp_path / "jobs.toml"
    path.write_text('[[job]]\nfiles = "*.csv"\ncommand = "records show {file}"\n')
    case = batch.Case.read(path).replace(reports=False)
    moved = batch.Case.read(case.save(tmp_path / "elsewhere" / "jobs.toml"))
    for each in (case, moved):
        [job] = jobs_of(each)
        assert (tmp_path / "rain.csv").samefile(job.words[-1])


def test_a_table_may_be_a_data_frame(tmp_path):
    table = pd.DataFrame({"site": ["up", "down"], "seed": [1, 2], "release": [0.5, 2]})
    case = batch.Case(job=[batch.Sweep(command="pond theory {seed} {release}", table=table)])
    jobs = jobs_of(case)
    assert {job.name: job.words[2:] for job in jobs} == {"up": ("1", "0.5"), "down": ("2", "2.0")}
    saved = batch.Case.read(case.save(tmp_path / "jobs.toml"))
    saved_again = batch.Case.read(saved.save(tmp_path / "deeper" / "jobs.toml"))
    assert jobs_of(saved) == jobs_of(saved_again) == jobs


def test_a_job_names_flags_and_its_error_can_be_translated_after_its_journey(tmp_path):
    record = tmp_path / "storm.csv"
    record.write_text("time,precip_mm,discharge_mm\n2001-01-01,5,1\n2001-01-02,0,2\n")
    words = ["runoff", "effective-rain", str(record)]

    error = perform(cli.evaluate, [*words, "--method", "model"], tmp_path / "failed", None)
    error = pickle.loads(pickle.dumps(error))
    assert error.startswith("--method model has no model")
    assert words_of("ja")(error).startswith("--method model で")

    assert perform(cli.evaluate, [*words, "--horizon", "1 d"], tmp_path / "done", None) is None
    assert "not used: --horizon" in (tmp_path / "done" / "result.json").read_text()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"workers": 0}, "^workers is the number"),
        ({"workers": "2"}, "workers cannot be '2'"),
        ({"lang": "jp"}, "Unknown language 'jp'"),
        ({"overrides": {"job.0.each.x": [[1]]}}, "It must be a number"),
    ],
)
def test_a_mistake_in_python_is_refused_before_any_job(options, words, tmp_path):
    with pytest.raises(InputError, match=words):
        batch.run(swept([1]), tmp_path, cli.evaluate, **options)

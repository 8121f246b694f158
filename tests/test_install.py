import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest

from suimon.core.errors import InputError, extra

ROOT = Path(__file__).parents[1]


def test_the_wheel_runs_outside_the_checkout_with_no_cache_beside_it(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path],
        cwd=ROOT,
        check=True,
    )
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(site := tmp_path / "site")
    for folder in [path.parent for path in site.rglob("__init__.py")]:
        (
            folder / "__pycache__"
        ).touch()  # a file in the way stops even root, as a read-only folder would not
    env = os.environ | {"PYTHONPATH": str(site), "XDG_CACHE_HOME": str(tmp_path / "cache")}
    code = (
        "import suimon.cli as c; assert 'site' in c.__file__.split(c.os.sep); c.main(['example', "
        "'runoff-simulate', '--json'])"
    )
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, env=env, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["balance"]["relative_error"] < 1e-9
    assert not list(site.rglob("*.nbi"))


def test_pip_installs_from_a_git_url(tmp_path):
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    shutil.copytree(
        ROOT / "src",
        (repository := tmp_path / "repository") / "src",
        ignore=lambda *_: ["__pycache__"],
    )
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, repository)
    for words in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "All"]):
        git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        subprocess.run([*git, *words], cwd=repository, check=True, capture_output=True)
    pip = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "--quiet",
        "--no-deps",
        "--no-index",
        "--no-build-isolation",
    ]
    subprocess.run([*pip, "--target", tmp_path / "site", f"git+{repository.as_uri()}"], check=True)
    command = [sys.executable, tmp_path / "site/bin/suimon", "example", "pumptest", "--json"]
    env = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    done = subprocess.run(
        command, cwd=tmp_path, env=env, capture_output=True, text=True, check=True
    )
    assert (
        json.loads(done.stdout)["rmse_m"] < 0.01 and (tmp_path / "pumptest/report.html").is_file()
    )


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r'pip install "suimon\[cluster\]"'):
        extra("distributed", "cluster")


@pytest.mark.slow
def test_an_upgrade_that_changes_only_an_inlined_function_changes_the_kernels(tmp_path):
    shutil.copytree(
        ROOT / "src", (tree := tmp_path / "tree") / "src", ignore=lambda *_: ["__pycache__"]
    )
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, tree)
    clean = {
        key: value
        for key, value in os.environ.items()
        if key not in ("PYTHONPATH", "NUMBA_CACHE_DIR")
    }
    subprocess.run(
        [sys.executable, "-m", "venv", "--without-pip", home := tmp_path / "venv"], check=True
    )
    python, site = home / "bin/python", next(home.glob("lib/*/site-packages"))

    def install():
        shutil.rmtree(tree / "dist", ignore_errors=True)
        subprocess.run(
            [sys.executable, "-m", "hatchling", "build", "-t", "wheel"], cwd=tree, check=True
        )
        pip = [
            sys.executable,
            "-m",
            "pip",
            "--python",
            python,
            "install",
            "-qU",
            "--no-deps",
            "--no-index",
        ]
        subprocess.run([*pip, *tree.glob("dist/*.whl")], env=clean, check=True)

    def flow():
        """LST's total flow, and whether it had to be compiled."""
        weather = site / "suimon/examples/tsunegami/weather.csv"
        env = clean | {"PYTHONPATH": f"{site}{os.pathsep}{sysconfig.get_path('purelib')}"}
        command = [
            python,
            "-m",
            "suimon",
            "runoff",
            "simulate",
            weather,
            "--model",
            "lst",
            "--json",
        ]
        done = subprocess.run(command, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)["balance"]["out"]["discharge_mm"], "Compiling" in done.stderr

    install()
    before, _ = flow()
    assert flow() == (before, False)
    first_files = set(site.glob("suimon/runoff/cores/__pycache__/long_short.*.nbc"))
    tanks = tree / "src/suimon/runoff/linear_store.py"
    project = tree / "pyproject.toml"
    tanks.write_text(
        re.sub(
            r"(?s)(def mean_level\(.*?\n    return )",
            r"\g<1>0.9 * ",
            tanks.read_text("utf-8"),
            count=1,
        )
    )
    project.write_text(re.sub(r'(?m)^version = ".*"', 'version = "99"', project.read_text("utf-8")))
    install()
    assert first_files and all(path.exists() for path in first_files)  # pip leaves them
    assert flow()[0] != pytest.approx(before, rel=1e-6)
    assert not any(path.exists() for path in first_files)

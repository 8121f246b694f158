import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from suimon.core.errors import InputError, extra

ROOT = Path(__file__).parents[1]


def test_the_wheel_runs_outside_the_checkout_with_no_cache_beside_it(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(site := tmp_path / "site")
    for folder in [path.parent for path in site.rglob("__init__.py")]:
        (folder / "__pycache__").touch()  # a file in the way stops even root, as a read-only folder would not
    env = os.environ | {"PYTHONPATH": str(site), "XDG_CACHE_HOME": str(tmp_path / "cache")}
    code = (
        "import suimon.cli as c; assert 'site' in c.__file__.split(c.os.sep); c.main(['example', "
        "'runoff-simulate', '--json'])"
    )
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["balance"]["relative_error"] < 1e-9
    assert not list(site.rglob("*.nbi"))


def test_pip_installs_from_a_git_url(tmp_path):
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    shutil.copytree(ROOT / "src", (repository := tmp_path / "repository") / "src", ignore=lambda *_: ["__pycache__"])
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, repository)
    for words in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "All"]):
        git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        subprocess.run([*git, *words], cwd=repository, check=True, capture_output=True)
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-index", "--no-build-isolation"]
    subprocess.run([*pip, "--target", tmp_path / "site", f"git+{repository.as_uri()}"], check=True)
    command = [sys.executable, tmp_path / "site/bin/suimon", "example", "pumptest", "--json"]
    env = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True, check=True)
    assert json.loads(done.stdout)["rmse_m"] < 0.01 and (tmp_path / "pumptest/report.html").is_file()


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r'pip install "suimon\[cluster\]"'):
        extra("distributed", "cluster")

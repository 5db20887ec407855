"""A built wheel holds all that it needs, and its commands work outside the checkout."""

import json
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest
from installer import install
from installer.destinations import SchemeDictionaryDestination
from installer.sources import WheelFile

ROOT = Path(__file__).parents[1]
PACKAGES = ("ryu_num", "hostagents", "topologies")


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    source = tmp_path_factory.mktemp("source")
    for package in PACKAGES:
        shutil.copytree(ROOT / package, source / package, ignore=shutil.ignore_patterns("__pycache__", ".*"))
    for name in ("setup.cfg", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    return source


@pytest.fixture(scope="module")
def wheel(source):
    command = [sys.executable, "-m", "build", "--wheel", "--no-isolation"]
    subprocess.run(command, cwd=source, check=True, stdout=subprocess.DEVNULL)
    return next(source.glob("dist/*.whl"))


@pytest.fixture(scope="module")
def run(wheel, tmp_path_factory):
    """Runs a command of a new environment, which borrows our dependencies but cannot see the checkout."""
    home = tmp_path_factory.mktemp("environment")
    venv.create(home, symlinks=True)
    folders = sysconfig.get_paths(vars={"base": str(home), "platbase": str(home)})
    Path(folders["purelib"], "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    with WheelFile.open(wheel) as opened:
        install(opened, SchemeDictionaryDestination(folders, str(home / "bin/python"), "posix"), {})

    def run(command, *words):
        done = subprocess.run([home / "bin" / command, *words], cwd=home, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    assert str(home) in run("python", "-c", "import ryu_num; print(ryu_num.__file__)")
    return run


def test_it_holds_every_file_of_the_packages_and_nothing_else(source, wheel):
    files = {str(path.relative_to(source)) for name in PACKAGES for path in (source / name).rglob("*.*")}
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == files


def test_a_bundled_scenario_is_simulated(run):
    assert json.loads(run("ryu-num", "simulate", "diamond", "--json"))["flows"]["call"]["rate_bps"] > 0


def test_the_other_commands_load(run):
    assert "ryu-num" in run("ryu-manager", "--version")
    assert "--interface" in run("ryu-num-agent", "--help")

"""The built wheel, installed in a new environment and used in an empty folder with spaces."""

import json
import math
import os
import re
import subprocess
import sys
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def run(*command, cwd):
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True)


def test_the_wheel_without_and_with_the_extra(tmp_path):
    folder, scripts = (
        tmp_path / "my work",
        tmp_path / "my env" / ("Scripts" if os.name == "nt" else "bin"),
    )
    folder.mkdir()
    subprocess.run(
        [sys.executable, "-m", "build", "-o", tmp_path, ROOT], check=True
    )  # by way of the sdist
    (wheel,) = tmp_path.glob("*.whl")
    venv.create(scripts.parent, symlinks=os.name != "nt")

    def install(extra):
        uv = [sys.executable, "-m", "uv", "pip", "install", "--python", scripts / "python"]
        uv.append("--compile-bytecode")  # or each kernel may compile its imports anew
        subprocess.run([*uv, "-c", "constraints.txt", f"{wheel}{extra}"], cwd=ROOT, check=True)

    install("")
    script = (
        "import chemostat_id as ci; tank = ci.Chemostat(ci.Haldane(1, 1, 0.1), s_in=1);"
        "loop = ci.SampledLoop(tank, s_in=1, D_min=0.02, D_max=0.2, dt=0.1, log_path='../run.csv');"
        "ci.identify(loop, s_start=0.05, s_stop=0.9, duration=100)"
    )
    subprocess.run([scripts / "python", "-c", script], cwd=folder, check=True)
    command = scripts / "chemostat-id"
    curve = json.loads(run(command, "reconstruct", "../run.csv", "--json", cwd=folder).stdout)
    assert max(curve["mu"]) == pytest.approx(1 / (1 + math.sqrt(40)), abs=1e-3)
    refused = run(command, "book", cwd=folder)
    assert (
        refused.returncode == 1 and "[book]" in refused.stderr and "Traceback" not in refused.stderr
    )

    install("[book]")
    rerun = run(command, "run", "04_continuation", "-p", "eps", "4e-3", "-o", "a rerun", cwd=folder)
    assert rerun.returncode == 0, rerun.stderr
    page = (folder / "a rerun" / "04_continuation.html").read_text(encoding="utf-8")
    assert f"after {math.log(21) / 4e-3:.0f} time units" in page

    book = run(command, "book", cwd=folder)
    assert book.returncode == 0, book.stderr
    assert Path(book.stdout.splitlines()[-1].removeprefix("Open ")).is_file()
    for name in re.findall(r"(?:root|file): (\S+)", (ROOT / "book/_toc.yml").read_text()):
        assert (folder / "_build" / "html" / f"{name}.html").is_file()

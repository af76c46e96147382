"""The loop around a reactor that we did not simulate, and the manual's own example of a rig."""

import re
import sys
import time
import types
from pathlib import Path

import numpy as np
import pytest
from reactors import Rig

import chemostat_id as ci


def test_a_libroadrunner_reactor():
    roadrunner = pytest.importorskip("roadrunner", reason="libRoadRunner is in the extra `bench`")
    from benchmarks.sbml import document

    growth = "0.53 * s / (0.12 + s + 0.4545 * s * s)"
    model = document(
        {"s": 0.5, "b": 1.0, "D": 0.1},
        rates={"s": f"D * (4 - s) - {growth} * b / 0.4", "b": f"({growth} - D) * b"},
    )

    class Foreign:
        runner, t = roadrunner.RoadRunner(model), 0.0

        def step(self, D, dt):
            self.runner["D"] = D
            if dt:
                self.t = self.runner.oneStep(self.t, dt)
            return self.runner["s"]

    loop = ci.SampledLoop(Foreign(), s_in=4, D_min=0.05, D_max=0.5, dt=0.1, progress=False)
    points = ci.trace_secant(loop, s_start=0.2, s_stop=3.5)
    assert points.mu == pytest.approx(eval(growth, {"s": points.s}), abs=2e-4)
    assert points.s[-1] == pytest.approx(3.5, abs=0.05)


def test_the_rig_in_the_manual(monkeypatch, tmp_path):
    """Its pump takes mL/h into 1.5 L, its clock runs in seconds, and the culture's in hours."""
    tank, state = Rig(ci.Haldane(0.53, 0.12, 2.2), s_in=4, s0=0.5), {"flow": 0.0, "s": 0.5}

    def sleep(seconds):
        state["s"] = tank.step(state["flow"] / 1500, seconds / 3600)

    lab = types.SimpleNamespace(
        pump=types.SimpleNamespace(set_flow=lambda flow: state.update(flow=flow)),
        sensor=types.SimpleNamespace(read=lambda: state["s"]),
    )
    monkeypatch.setitem(sys.modules, "my_lab", lab)
    monkeypatch.setattr(time, "sleep", sleep)
    monkeypatch.setattr(time, "monotonic", lambda: tank.time * 3600)
    monkeypatch.chdir(tmp_path)
    page = (Path(__file__).parents[1] / "book" / "rig.md").read_text(encoding="utf-8")
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.S)[:2]), names)
    points = names["points"]
    assert np.allclose(points.mu, ci.Haldane(0.53, 0.12, 2.2)(points.s), atol=1e-3)
    assert points.duration == pytest.approx(tank.time) and state["flow"] == pytest.approx(75)

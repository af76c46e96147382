"""Trace a chemostat's whole growth curve with feedback.

The names in `__all__` are the public interface. Everything else may change between releases.
"""

from importlib import import_module
from typing import Any

from .control import Adaptive, Drifting, Law, Proportional, Schedule
from .drift import trace_drift
from .kinetics import Aiba, Haldane, Monod
from .loop import SampledLoop
from .reactor import Chemostat
from .records import ExperimentError, Log, Points
from .sensors import Disturbance, WhiteNoise
from .simulation import Simulation
from .stepwise import trace_newton, trace_secant

_LAZY = {
    "s_loss": "competition",
    "trace_switching": "switching",
    "seek_peak": "peak",
    "identify": "lab.sweep",
    "reconstruct": "lab.estimate",
    "fit": "lab.fitting",
    "read_log": "lab.logs",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(name)
    return getattr(import_module(f"{__name__}.{_LAZY[name]}"), name)

"""Trace a chemostat's whole growth curve with feedback.

The names in `__all__` are the public interface. Everything else may change between releases.
"""

from .competition import s_loss
from .control import Adaptive, Drifting, Law, Proportional, Schedule
from .drift import trace_drift
from .kinetics import Aiba, Haldane, Monod
from .lab.curve import Curve
from .lab.estimate import reconstruct
from .lab.fitting import Fit, fit
from .lab.logs import read_log
from .lab.sweep import identify
from .loop import SampledLoop
from .peak import Peak, seek_peak
from .reactor import Chemostat
from .records import ExperimentError, Log, Points
from .sensors import Disturbance, WhiteNoise
from .simulation import Simulation
from .stepwise import trace_newton, trace_secant
from .switching import trace_switching

__all__ = [
    "Monod", "Haldane", "Aiba", "Chemostat", "Disturbance", "WhiteNoise",
    "Simulation", "SampledLoop", "ExperimentError",
    "Law", "Schedule", "Proportional", "Adaptive", "Drifting",
    "trace_drift", "trace_newton", "trace_secant", "trace_switching", "s_loss", "seek_peak",
    "identify", "reconstruct", "fit", "read_log",
    "Log", "Points", "Peak", "Curve", "Fit",
]  # fmt: skip

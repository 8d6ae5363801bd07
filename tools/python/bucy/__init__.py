"""Continuous-time Kalman filtering and smoothing.

    model = bucy.Model("car.toml")
    result = bucy.smooth(model, frame, by="id")
    result.table

Keyword arguments are the flags of the bucy command. bucy.dask does the same on a cluster.
"""

from ._errors import BucyWarning, DataError, Error, ModelError, NotConvergedWarning, NumericalError, OptionError
from ._model import Model
from ._results import Estimate, Fit, Result, State
from ._tasks import filter, fit, simulate, smooth, track

__all__ = [
    "BucyWarning",
    "DataError",
    "Error",
    "Estimate",
    "Fit",
    "Model",
    "ModelError",
    "NotConvergedWarning",
    "NumericalError",
    "OptionError",
    "Result",
    "State",
    "filter",
    "fit",
    "simulate",
    "smooth",
    "track",
]

for _name in __all__:
    # Pickles and tracebacks then name the public place, which will not move.
    globals()[_name].__module__ = __name__

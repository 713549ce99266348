"""The value of vibration monitoring of a bridge, before any sensor is bought.

    import femvoi
    result = femvoi.run(femvoi.load_study("scour"), histories=64)

docs/api.md lists what is public. Each name loads when it is first used, so that importing is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from femvoi.errors import FemvoiError, FemvoiWarning, InputError

if TYPE_CHECKING:
    from femvoi.study.evaluate import vppi
    from femvoi.study.load import load_study
    from femvoi.study.model import model
    from femvoi.study.results import Result
    from femvoi.study.run import run
    from femvoi.study.schema import Study

_HOMES = {
    "Result": "study.results",
    "Study": "study.schema",
    "load_study": "study.load",
    "model": "study.model",
    "run": "study.run",
    "vppi": "study.evaluate",
}

__all__ = [
    "FemvoiError",
    "FemvoiWarning",
    "InputError",
    "Result",
    "Study",
    "load_study",
    "model",
    "run",
    "vppi",
]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("femvoi")
    if name in _HOMES:
        return getattr(import_module(f"femvoi.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'femvoi' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__

"""The value of vibration monitoring of a bridge, before any sensor is bought.

    import femvoi
    result = femvoi.run(femvoi.load_study("scour"), histories=64)

docs/api.md lists what is public. Each name loads when it is first used, so that importing is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from femvoi.errors import FemvoiError, FemvoiWarning, InputError

if TYPE_CHECKING:
    from femvoi.decision.extensive_form import analyse as analyse
    from femvoi.files.record import read_record as read_record
    from femvoi.files.series import read_series as read_series
    from femvoi.modal.automatic import identify as identify
    from femvoi.records import Record as Record
    from femvoi.report.page import figures as figures
    from femvoi.report.page import write_report as write_report
    from femvoi.report.placement import place as place
    from femvoi.report.run import run as run
    from femvoi.study.append import append_record as append_record
    from femvoi.study.detection import detection_curves as detection_curves
    from femvoi.study.evaluate import vppi as vppi
    from femvoi.study.forecast import forecast as forecast
    from femvoi.study.forecast_file import load_forecast_model as load_forecast_model
    from femvoi.study.load import load_study as load_study
    from femvoi.study.model import model as model
    from femvoi.study.results import Result as Result
    from femvoi.study.schema import Study as Study
    from femvoi.study.simulate import simulate as simulate
    from femvoi.study.tree_file import load_tree as load_tree
    from femvoi.study.update import update as update
    from femvoi.surrogate.external import write_table as write_table

_HOMES = {
    "Record": "records",
    "Result": "study.results",
    "Study": "study.schema",
    "analyse": "decision.extensive_form",
    "append_record": "study.append",
    "detection_curves": "study.detection",
    "figures": "report.page",
    "forecast": "study.forecast",
    "identify": "modal.automatic",
    "load_forecast_model": "study.forecast_file",
    "load_study": "study.load",
    "load_tree": "study.tree_file",
    "model": "study.model",
    "place": "report.placement",
    "read_record": "files.record",
    "read_series": "files.series",
    "run": "report.run",
    "simulate": "study.simulate",
    "update": "study.update",
    "vppi": "study.evaluate",
    "write_report": "report.page",
    "write_table": "surrogate.external",
}

__all__ = ["FemvoiError", "FemvoiWarning", "InputError"]
__all__ += _HOMES


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("femvoi")
    if name in _HOMES:
        return getattr(import_module(f"femvoi.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'femvoi' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__

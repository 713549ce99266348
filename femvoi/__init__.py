"""The value of vibration monitoring of a bridge, before any sensor is bought.

    import femvoi
    result = femvoi.run(femvoi.load_study("scour"), histories=64)

docs/api.md lists what is public. Each name loads when it is first used, so that importing is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from femvoi.errors import FemvoiError, FemvoiWarning, InputError

if TYPE_CHECKING:
    from femvoi.api import place as place
    from femvoi.api import run as run
    from femvoi.companions.forecasting.forecast import forecast as forecast
    from femvoi.companions.forecasting.model_file import load_forecast_model as load_forecast_model
    from femvoi.companions.trees.extensive_form import analyse as analyse
    from femvoi.companions.trees.tree_file import load_tree as load_tree
    from femvoi.files.signals.record import read_record as read_record
    from femvoi.files.tables.series import read_series as read_series
    from femvoi.modal.automatic.identification import identify as identify
    from femvoi.records import Record as Record
    from femvoi.report.page import figures as figures
    from femvoi.report.page import write_report as write_report
    from femvoi.runs.result import Result as Result
    from femvoi.runs.result import vppi as vppi
    from femvoi.runs.stored import open_run as open_run
    from femvoi.study.load import load_study as load_study
    from femvoi.study.schema import Study as Study
    from femvoi.surrogate.external import write_table as write_table
    from femvoi.workflows.advice.append import append_record as append_record
    from femvoi.workflows.advice.update import update as update
    from femvoi.workflows.calibration.calibrate import calibrate as calibrate
    from femvoi.workflows.damage_indication import detection_curves as detection_curves
    from femvoi.workflows.model import model as model
    from femvoi.workflows.simulate import simulate as simulate

_HOMES = {
    "Record": "records",
    "Result": "runs.result",
    "Study": "study.schema",
    "analyse": "companions.trees.extensive_form",
    "append_record": "workflows.advice.append",
    "calibrate": "workflows.calibration.calibrate",
    "detection_curves": "workflows.damage_indication",
    "figures": "report.page",
    "forecast": "companions.forecasting.forecast",
    "identify": "modal.automatic.identification",
    "load_forecast_model": "companions.forecasting.model_file",
    "load_study": "study.load",
    "load_tree": "companions.trees.tree_file",
    "model": "workflows.model",
    "open_run": "runs.stored",
    "place": "api",
    "read_record": "files.signals.record",
    "read_series": "files.tables.series",
    "run": "api",
    "simulate": "workflows.simulate",
    "update": "workflows.advice.update",
    "vppi": "runs.result",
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

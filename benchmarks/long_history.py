"""Time and memory of `femvoi update` on 20,000 rows over 20 years, and on ten times as many.

Run `python -m benchmarks.long_history [CHECKOUT]` on Linux or macOS. Each case is the whole command
in a fresh process, imports included, by processor time and peak memory. With the folder of another
checkout, such as a release, the shorter history runs there too, and the ratios are to that run.
Each figure is the lesser of two.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROWS, YEARS = 20_000, 20
ROOT = Path(__file__).resolve().parents[1]
FIELD = (
    "--set=discrepancy={bias=0.02, drift=0.001, scatter=0.005, correlation=0.8}",
    "--set=temperature={mean=9, swing=10, sd=4, slope={mean=-5e-4, sd=5e-4}}",
)


def write(path: Path, rows: int, weather: bool) -> None:
    """Without `weather`, in the columns that every release reads."""
    import numpy as np

    from femvoi import load_study
    from femvoi.study.model import surrogate_of

    random, years = np.random.default_rng(1), np.arange(1, rows + 1) * YEARS / rows
    table, nodes = surrogate_of(load_study("scour")).modal, np.linspace(0, YEARS, 400)
    model = table.at(1e-3 * nodes[:, None] ** 2.2).frequencies[:, :6]
    values = np.column_stack([np.interp(years, nodes, mode) for mode in model.T])
    values *= 1 + 0.002 * random.standard_normal(values.shape)
    header, first = "year,f1,f2,f3,f4,f5,f6", np.char.mod("%.6f", years)
    if weather:
        degrees = 9 - 10 * np.cos(2 * np.pi * years) + 4 * random.standard_normal(rows)
        values = np.column_stack([0.98 * values * np.exp(-4e-4 * (degrees[:, None] - 9)), degrees])
        first = np.datetime64("2004-01-01") + (years * 365.25 * 1440).astype("timedelta64[m]")
        header = "date,f1,f2,f3,f4,f5,f6,temperature"
    cells = np.column_stack([first.astype(str), np.char.mod("%.4f", values)])
    np.savetxt(path, cells, "%s", ",", header=header, comments="")


def measured(checkout: Path, *arguments: object) -> tuple[float, float]:
    """Seconds and MB of a Python process. A child starts with its parent's peak: keep it low."""
    environment = {**os.environ, "PYTHONPATH": str(checkout), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, *map(str, arguments)]
    child = subprocess.Popen(command, cwd=checkout, env=environment, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise subprocess.CalledProcessError(status, command)
    unit = 1e6 if sys.platform == "darwin" else 1e6 / 1024
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / unit


def case(checkout: Path, rows: int, weather: bool) -> tuple[float, float]:
    """The first run may have to compile the kernels."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "history.csv")
        measured(ROOT, __file__, "--write", path, rows, int(weather))
        command = "-m", "femvoi", "update", "scour", path, *FIELD * weather
        return min(measured(checkout, *command) for _ in range(2))


def main(other: Path | None) -> None:
    print("likelihood   checkout   rows      s     MB  time / first  memory / first")
    cases = [("other", other, ROWS)] if other else []
    cases += [("this", ROOT, rows) for rows in (ROWS, 10 * ROWS)]
    for likelihood, weather in (("independent", False), ("discrepancy", True)):
        first = None
        for name, checkout, rows in cases:
            seconds, size = case(checkout, rows, weather)
            first = first or (seconds, size)
            ratios = f"{seconds / first[0]:14.3f}{size / first[1]:16.2f}"
            print(f"{likelihood:13}{name:8}{rows:7}{seconds:7.1f}{size:7.0f}{ratios}", flush=True)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--write"]:
        write(Path(sys.argv[2]), int(sys.argv[3]), sys.argv[4] == "1")
    else:
        main(Path(sys.argv[1]).resolve() if sys.argv[1:] else None)

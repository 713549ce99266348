"""What every page shares: one self-contained file, with its figures also saved beside it.

A template extends templates/frame.html. Figures are embedded as images, in which a browser runs no
script, and the page's security policy forbids every outside request.
"""

import base64
import io
import warnings
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

from femvoi.files.atomic import write_atomically
from femvoi.report.summary import amount, percent, repair_plan

_SETTINGS: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "femvoi",
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
}


def write_page(folder: Path, template: str, figures: Mapping[str, Figure], **context: Any) -> Path:
    """Writes folder/report.html, and each figure as folder/figures/NAME.svg."""
    images = {}
    for name, figure in figures.items():
        drawing = _svg(figure)
        write_atomically(folder / "figures" / f"{name}.svg", drawing)
        images[name] = "data:image/svg+xml;base64," + base64.b64encode(drawing).decode()
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("femvoi.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update(money=amount, percent=percent, repair_plan=repair_plan)
    templates.globals.update(images=images, version=version("femvoi"))
    path = folder / "report.html"
    write_atomically(path, templates.get_template(template).render(context).encode())
    return path


def _svg(figure: Figure) -> bytes:
    """The same bytes for the same figure. Text stays text, so any alphabet shows."""
    drawing = io.BytesIO()
    with matplotlib.rc_context(_SETTINGS):  # noqa: SIM117
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
            # Laid out here, at the SVG's own resolution, it is drawn once and not twice.
            figure.set_dpi(72)
            FigureCanvasSVG(figure)
            if layout := figure.get_layout_engine():
                layout.execute(figure)
                figure.set_layout_engine(None)
            figure.savefig(drawing, format="svg", metadata={"Date": None, "Creator": None})
    return drawing.getvalue()

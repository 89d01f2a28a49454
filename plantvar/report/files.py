"""Writing a study's figures and its page into its results folder."""

import io
from contextlib import AbstractContextManager
from os import PathLike
from pathlib import Path

import matplotlib.style
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from plantvar.batch.status import current_results
from plantvar.batch.sweep import MANIFEST, PAGE
from plantvar.batch.sweep_folder import SweepResults
from plantvar.case import Case
from plantvar.report.page import Picture, page
from plantvar.report.panels import inputs, layouts
from plantvar.report.picks import featured
from plantvar.report.plates import Plate, plates
from plantvar.report.sweep_page import sweep_page, sweep_plate
from plantvar.results.best_files import write_best_files
from plantvar.results.folder import Folder
from plantvar.results.results import Results, load_results

_DPI = 200
_N2 = "n2.html"


def write_report(results: Results | SweepResults | str | PathLike[str]) -> Path:
    """Write `report.html`, its figures as PNG and PDF under `figures/`, and `n2.html` unless there is one.

    Args:
        results: What `run` or `run_sweep` returned, or the path of its folder. A sweep gets a report in each
            case's folder, and one page that compares them.

    Returns:
        The path of the page.
    """
    if not isinstance(results, Results | SweepResults) and (Path(results) / MANIFEST).is_file():
        results = current_results(Path(results), gather=True)
    if isinstance(results, SweepResults):
        return _write_sweep(results)
    results = _opened(results)
    Folder(results.folder, results.case, study="").require_wake()
    folder, picks, pictures = results.folder, featured(results), []
    (folder / "figures").mkdir(exist_ok=True)
    write_best_files(results)
    with _house_style():
        for plate in plates(results, picks):
            png, pdf = _rendered(plate.figure, "png", "pdf")
            (folder / "figures" / f"{plate.name}.png").write_bytes(png)
            (folder / "figures" / f"{plate.name}.pdf").write_bytes(pdf)
            pictures.append(_picture(plate, png))
    if not (folder / _N2).exists():
        from plantvar.problem import write_n2

        write_n2(results.case, folder / _N2)
    return _write_page(folder, page(results, picks, pictures, _N2))


def _write_sweep(sweep: SweepResults) -> Path:
    for results in sweep.results.values():
        write_report(results)
    with _house_style():
        plate = sweep_plate(sweep)
        picture = _picture(plate, *_rendered(plate.figure, "png")) if plate else None
    return _write_page(sweep.folder, sweep_page(sweep, picture))


def _picture(plate: Plate, png: bytes) -> Picture:
    return Picture(plate.name, plate.title, plate.caption, png, plate.figure.get_figwidth())


def _write_page(folder: Path, html: str) -> Path:
    (folder / PAGE).write_text(html, encoding="utf-8", errors="replace")
    return folder / PAGE


def write_overview(results: Results | str | PathLike[str]) -> Path:
    """Write `overview.png`: the best layout, beside those that it is to be compared with.

    Args:
        results: What `run` returned, or the path of its folder.

    Returns:
        The path of the picture.
    """
    results = _opened(results)
    path = results.folder / "overview.png"
    with _house_style():
        path.write_bytes(_rendered(layouts(results, featured(results)), "png")[0])
    return path


def write_map(case: Case, path: Path) -> None:
    """Draw all that a case has read, in the format that the path's suffix names."""
    with _house_style():
        path.write_bytes(_rendered(inputs(case), path.suffix[1:].lower())[0])


def _opened(results: Results | str | PathLike[str]) -> Results:
    return results if isinstance(results, Results) else load_results(results)


def _house_style() -> AbstractContextManager[None]:
    """matplotlib's defaults whatever the user's are, and the TrueType fonts that journals ask for."""
    return matplotlib.style.context(["default", {"pdf.fonttype": 42}])


def _rendered(figure: Figure, *kinds: str) -> list[bytes]:
    """With no date in them, so that the same results give the same files."""
    # Laying out takes longer than drawing, so it is done once for all kinds.
    figure.set_dpi(_DPI)
    FigureCanvasAgg(figure)
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine(None)
    box, files = figure.get_tightbbox().padded(0.08), []
    for kind in kinds:
        file, dateless = io.BytesIO(), {"CreationDate": None} if kind == "pdf" else {}
        figure.savefig(file, format=kind, dpi=_DPI, bbox_inches=box, metadata=dateless)
        files.append(file.getvalue())
    return files

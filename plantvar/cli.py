"""The `plantvar` command. Each command imports what it needs, so that the quick ones stay quick."""

import atexit
import gc
import io
import json
import os
import shlex
import sys
import time
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer
from typer import Argument, Option

from plantvar.batch.launch import is_first_rank
from plantvar.errors import InputError, InputWarning

if TYPE_CHECKING:
    from plantvar.batch.sweep import Sweep
    from plantvar.case import Case
    from plantvar.design import Design
    from plantvar.results.results import Results

app = typer.Typer(
    help="Wind farm layouts with the highest mean power, and the steadiest power at or near that mean.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

CaseFile = Annotated[Path, Argument(metavar="CASE", help="A case file.")]
ResultsFolder = Annotated[Path, Argument(metavar="DIR", help="A results folder.")]
AsJson = Annotated[bool, Option("--json", help="Print JSON.")]
Starts = Annotated[int | None, Option(min=1, help="In place of the case's number of starts.")]
Seed = Annotated[int | None, Option(min=0, help="In place of the case's seed.")]
Loss = Annotated[
    str | None,
    Option(metavar="SHARE", help="Take the least risk within this loss of the highest mean: 2% or 0.02."),
]


def main() -> None:
    _tune_process()
    if isinstance(sys.stdout, io.TextIOWrapper):  # a Windows code page lacks most of the world's letters
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.showwarning = _Notices()
        warnings.simplefilter("always", InputWarning)
        try:
            app(prog_name="plantvar")
        except InputError as error:
            _fail(str(error), 2)
        except OSError as error:
            _fail(f"{error.filename}: {error.strerror}." if error.filename else str(error), 1)
        except MemoryError:
            _fail("out of memory.", 1)


def _tune_process() -> None:
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(name, "1")
    # Importing numba makes many objects and no garbage; searching them is a good part of a short command.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib import metadata

        print("plantvar", metadata.version("plantvar"))
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


@app.command()
def init(folder: Annotated[Path, Argument(metavar="DIR", help="The folder to write into.")]) -> None:
    """Write a commented case, its input files and a run script, to start a project from."""
    from plantvar.starter import write_starter

    print(f"Wrote {', '.join(write_starter(folder))} into {folder}. Next:")
    case, picture, out = (shlex.quote(str(folder / name)) for name in ("case.yaml", "site.png", "results"))
    for command in f"check {case} --map {picture}", f"run {case} --out {out}", f"report {out}":
        print(f"  plantvar {command}")


@app.command()
def check(
    case: Annotated[Path, Argument(metavar="CASE", help="A case or sweep file, or a results folder.")],
    picture: Annotated[
        Path | None, Option("--map", metavar="FILE.png", help="Draw all that was read: .png, .pdf or .svg.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Tell what was read from each file, and whether the layout keeps the rules. It runs no search."""
    from plantvar.results import inspection

    cases = _cases(case)
    if picture:
        from plantvar.report.files import write_map

        write_map(next(iter(cases.values())), _new_file(picture, ".png", ".pdf", ".svg", option="--map"))
    if as_json:
        found = [({"case": name} if name else {}) | inspection.facts(one) for name, one in cases.items()]
        print(_json(found[0] if "" in cases else found))
        return
    for name, one in cases.items():
        print(*[f"Case {name}"] * bool(name), *inspection.lines(one), sep="\n")
    if picture:
        print(f"Wrote {picture}" + ("" if "" in cases else ", of the first case"))


@app.command()
def evaluate(
    case: CaseFile,
    as_json: AsJson = False,
    layout: Annotated[Path | None, Option(metavar="FILE", help="In place of the case's layout.")] = None,
    fine: Annotated[bool, Option(help="Also score it on the fine directions.")] = True,
    turbines: Annotated[
        Path | None, Option(metavar="FILE.csv", help="Write each turbine's AEP, wake loss and turbulence.")
    ] = None,
) -> None:
    """Print the statistics of the case's layout, and whether it keeps every rule."""
    from plantvar.io.text import write_text
    from plantvar.results import scoring
    from plantvar.results.impacts import flicker_caution, impact_rows, impacts
    from plantvar.results.rules import Verdict
    from plantvar.results.turbines import turbine_table, turbines_text
    from plantvar.results.wording import aligned, figure_lines

    if turbines and turbines.is_file() and b"gross_aep_mwh" not in turbines.read_bytes()[:200]:
        raise InputError(f"--turbines names a table to write, and {turbines} holds something else.")
    loaded = _case(case, layout=layout)
    figures = scoring.evaluate(loaded, fine=fine)
    assert loaded.given
    verdict = Verdict.of(loaded, loaded.given)
    if turbines:
        path = _new_file(turbines, ".csv", option="--turbines")
        write_text(path, turbines_text(turbine_table(loaded, loaded.given)))
    if as_json:
        each = {
            "turbine_aep_mwh": figures.turbine_aep_mwh,
            "turbine_names": loaded.turbine_names(len(loaded.given)),
        }
        print(
            _json(figures.columns() | each | impacts(loaded, loaded.given) | verdict.as_json() | _crs(loaded))
        )
        return
    lines = [*figure_lines(loaded, figures), *aligned(impact_rows(loaded, loaded.given))]
    lines += [f"The layout {verdict}.", *(f"  {breach}" for breach in verdict.told())]
    print(*lines, *flicker_caution(loaded, loaded.given), *[f"Wrote {turbines}"] * bool(turbines), sep="\n")


@app.command()
def run(
    case: Annotated[Path, Argument(metavar="CASE", help="A case or sweep file, or a results folder.")],
    out: Annotated[Path | None, Option(metavar="DIR", help="The results folder.")] = None,
    starts: Starts = None,
    seed: Seed = None,
    workers: Annotated[int | None, Option(min=1, help="Cores to use; by default all.")] = None,
) -> None:
    """Run a study or a sweep. Run it again to resume."""
    from plantvar import runs
    from plantvar.batch.sweep import Sweep

    work, out = _work(case, starts, seed), _out(case, out)
    try:
        if isinstance(work, Sweep):
            studies = list(runs.run_sweep(work, out, workers=workers).results.values())
        else:
            studies = [runs.run(work, out, workers=workers)]
    except KeyboardInterrupt:
        _fail("interrupted. Finished starts are kept, and the same command resumes.", 130)
    except OSError as error:
        cause = f"{error.filename or out}: {error.strerror or error}"
        _fail(f"{cause}. Finished starts are kept, and the same command resumes.", 1)
    if unmet := [one for one in studies if not any(design.feasible for design in one.designs)]:
        where = f" in {len(unmet)} of the cases, such as {unmet[0].folder.name}" * isinstance(work, Sweep)
        _fail(f"no feasible design was found{where}{_least_breach(unmet[0])}.", 1)


@app.command()
def n2(case: CaseFile, out: Annotated[Path, Option(metavar="FILE.html", help="The page to write.")]) -> None:
    """Write the N2 diagram of the case's OpenMDAO problem."""
    from plantvar.problem import write_n2

    loaded = _case(case)
    write_n2(loaded, _new_file(out, ".html", ".htm"))
    print(f"Wrote {out}")


@app.command()
def report(folder: ResultsFolder) -> None:
    """Write report.html and its figures into a results folder. A sweep's page compares its cases."""
    from plantvar.batch.status import current_results
    from plantvar.report import write_report

    print(f"Wrote {write_report(current_results(folder, gather=True))}")


@app.command()
def status(folder: ResultsFolder, as_json: AsJson = False) -> None:
    """Show which tasks are done, failed and missing, and gather the tables."""
    from plantvar.batch.execute import gather
    from plantvar.batch.ledger import Ledger
    from plantvar.batch.status import describe, open_work, tally
    from plantvar.results.best_files import write_best_files
    from plantvar.results.results import Results

    work, folders = open_work(folder)
    ledgers = [Ledger(one) for one in folders]
    print(_json([tally(ledger) for ledger in ledgers]) if as_json else "\n".join(describe(ledgers)))
    results = gather(work, folder, ledgers)
    for one in [results] if isinstance(results, Results) else results.results.values():
        write_best_files(one)
    if not as_json and any(ledger.done for ledger in ledgers):
        print(results.summary())


@app.command()
def best(folder: ResultsFolder, loss: Loss = None, as_json: AsJson = False) -> None:
    """Print the best design, or the steadiest within a given loss of mean. Of a sweep, the best case's."""
    from plantvar.results.rows import design_values, farm_size
    from plantvar.results.summary import against_a_cap, over_given
    from plantvar.results.wording import coordinates, describe, trade

    results, design = _chosen(folder, loss, gather=True)
    case, layout = results.case, results.layout_path(design)
    of_sweep = {} if results.folder == folder else {"case": results.folder.name}
    if as_json:
        values = design_values(design) | farm_size(case, design.layout)
        print(_json(values | {"layout": str(layout)} | _crs(case) | of_sweep))
        return
    if of_sweep:
        print(f"Best case: {results.folder.name}")
    print(f"Best design: {describe(case, design)}")
    for line in over_given(results, design):
        print(f"  {line}")
    if loss is not None or (case.allowance and design.reduction):
        print(f"  Against the highest mean: {trade(case, design, results.best(0.0))}")
        for line in against_a_cap(results, design, of_top=True):
            print(f"  {line}")
    if design.note:
        print(f"  Note: {design.note}")
    print(f"  Layout: {layout}" + (f", in {coordinates(case.crs)}" if case.crs else ""))


@app.command()
def export(
    source: Annotated[Path, Argument(metavar="DIR|CASE", help="A results folder, or a case with a layout.")],
    out: Annotated[Path, Option(metavar="FILE", help="The file to write: .yaml for windIO, or .geojson.")],
    loss: Loss = None,
) -> None:
    """Write a study's best design, or a case's own layout, as a windIO system or as GeoJSON."""
    if source.is_dir():
        results, design = _chosen(source, loss, gather=False)
        case, layout, network = results.case, design.layout, design.figures.network
    else:
        case = _case(source)
        if case.given is None or loss is not None:
            raise InputError(f"{source}: there is no design to choose from yet; name a results folder.")
        if out.exists() and out.samefile(source):
            raise InputError(f"--out: {out} is the case file itself.")
        layout, network = case.given, case.network(case.given)
    if _new_file(out, ".yaml", ".yml", ".geojson").suffix.lower() == ".geojson":
        from plantvar.io.gis.export import write_geojson

        print(f"Wrote {write_geojson(case, layout, out, network)}")
        if not case.crs:
            message = "the case has no `crs`, so the positions are its own metres, which a GIS cannot place"
            warnings.warn(message, InputWarning, stacklevel=1)
    else:
        from plantvar.io.windio.export import write_windio

        print(f"Wrote {write_windio(case, layout, out, network)}")


@app.command()
def slurm(
    case: Annotated[
        Path, Argument(metavar="CASE", help="A case, a sweep, a results folder or a run script.")
    ],
    out: Annotated[Path | None, Option(metavar="DIR", help="The results folder.")] = None,
    account: Annotated[str | None, Option(help="The account to charge.")] = None,
    partition: Annotated[str | None, Option(help="The partition to run in.")] = None,
    limit: Annotated[str | None, Option("--time", help="Each array task's limit, such as 4:00:00.")] = None,
    mem: Annotated[str | None, Option(help="Each array task's memory, such as 2G.")] = None,
    tasks: Annotated[
        int | None, Option(min=1, help="Array tasks; by default one a start, up to 100.")
    ] = None,
    cpus: Annotated[int, Option(min=1, help="Each array task's cores.")] = 1,
    at_once: Annotated[int | None, Option(min=1, help="The most array tasks that may run at once.")] = None,
    rounds: Annotated[
        int | None, Option(min=1, help="Arrays to run in turn; by default one a stage.")
    ] = None,
    option: Annotated[list[str] | None, Option(metavar="NAME=VALUE", help="A further sbatch option.")] = None,
    starts: Starts = None,
    seed: Seed = None,
) -> None:
    """Write DIR/job.sh, a Slurm job array that shares out the work."""
    from plantvar.batch.slurm import Request, write_job

    if case.suffix == ".py" and not case.is_file():
        raise InputError(f"{case}: there is no such run script.")
    if case.suffix == ".py" and (starts, seed) != (None, None):
        raise InputError("--starts and --seed do not apply to a run script; set them in it.")
    work = case if case.suffix == ".py" else _work(case, starts, seed)
    request = Request(account, partition, limit, mem, tasks, cpus, at_once, rounds, option or ())
    script = write_job(work, _out(case, out), request)
    print(f"Wrote {script}\nSubmit it with: sbatch {shlex.quote(str(script))}")


def _case(path: Path, **overrides: Any) -> "Case":
    """From a case file, or as a results folder stores it."""
    from plantvar.io.case_file import load_case

    overrides = {key: value for key, value in overrides.items() if value is not None}
    if not path.is_dir():
        return load_case(path, **overrides)
    from plantvar.results.folder import open_folder

    folder = open_folder(path)
    folder.require_wake()
    return load_case(folder.case.model_dump(mode="json"), **overrides) if overrides else folder.case


def _cases(path: Path) -> "dict[str, Case]":
    """A sweep's cases by their names, or one case under no name."""
    from plantvar.batch import sweep as sweeps

    if (path / sweeps.MANIFEST).is_file():
        from plantvar.batch.sweep_folder import open_sweep

        return {one.name: one.case for one in open_sweep(path).members}
    if not path.is_dir() and sweeps.is_sweep_file(path):
        return {one.name: one.case for one in sweeps.load_sweep(path).members}
    return {"": _case(path)}


def _work(path: Path, starts: int | None, seed: int | None) -> "Case | Sweep":
    from plantvar.batch import sweep as sweeps
    from plantvar.batch.status import open_work

    overrides = {key: value for key, value in (("starts", starts), ("seed", seed)) if value is not None}
    if not path.is_dir():
        return (
            sweeps.load_sweep(path, **overrides) if sweeps.is_sweep_file(path) else _case(path, **overrides)
        )
    work, folders = open_work(path)
    if any(folder.customize for folder in folders):
        raise InputError(f"{path} was begun by a run script with code of its own. Run that script again.")
    return work.replace(**overrides)


def _out(case: Path, out: Path | None) -> Path:
    if out is None and not case.is_dir():
        raise InputError("say where the results go, with --out DIR.")
    return out or case


def _chosen(folder: Path, loss: str | None, gather: bool) -> "tuple[Results, Design]":
    from plantvar.batch.status import current_results
    from plantvar.batch.sweep_folder import SweepResults

    try:
        share = None if loss is None else float(loss.removesuffix("%")) / (100 if "%" in loss else 1)
    except ValueError:
        share = -1
    if share is not None and not 0 <= share < 1:
        raise InputError(f"--loss: give a share of the mean below 100 %, as 2% or 0.02, not {loss!r}.")
    found = current_results(folder, gather=gather)
    results = found.results[found.ranked()[0]] if isinstance(found, SweepResults) else found
    if not any(design.feasible for design in results.designs):
        _fail(f"{folder} holds no feasible design{_least_breach(results)}.", 1)
    return results, results.best(share)


def _least_breach(results: "Results") -> str:
    from plantvar.results.rules import Verdict
    from plantvar.results.study import least_breach

    found = Verdict.of(results.case, least_breach(results).layout).breaches if results.designs else []
    return f"; the nearest breaks the rule on {found[0].rule}: {found[0].text}" if found else ""


def _new_file(path: Path, *suffixes: str, option: str = "--out") -> Path:
    if path.suffix.lower() not in suffixes or path.is_dir():
        raise InputError(
            f"{option}: {path} should be the name of a file that ends in {' or '.join(suffixes)}."
        )
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{option}: {path} cannot be written: {error.strerror}.") from None
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"{option}: {path} cannot be written: Permission denied.")
    return path


def _crs(case: "Case") -> dict[str, str]:
    return {"crs": case.crs} if case.crs else {}


def _json(value: object) -> str:
    """JSON has no infinity, which is the LCOE of a farm that gives nothing."""
    return json.dumps(json.loads(json.dumps(value), parse_constant=lambda _: None), indent=2)


def _fail(message: str, status: int) -> NoReturn:
    if is_first_rank():
        print(f"error: {message}", file=sys.stderr, flush=True)
    else:
        time.sleep(2)  # mpiexec may end all ranks when one fails, and rank 0 has yet to say why
    raise SystemExit(status)


class _Notices:
    """Shows each warning once, as a plain line."""

    def __init__(self) -> None:
        self._shown: set[str] = set()

    def __call__(self, message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in self._shown and is_first_rank():
            self._shown.add(str(message))
            print(f"warning: {message}", file=sys.stderr)

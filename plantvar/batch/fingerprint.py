"""Whether a run script's own code is what it was when a study began, judged by what that code gives."""

import json
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from plantvar.batch.local import apart
from plantvar.batch.probes.layouts import NEAR_DESIGNS, ProbeLayouts
from plantvar.batch.probes.reading import Findings, Reading, attempt, difference
from plantvar.batch.probes.registered import probe_registered, uses_registered
from plantvar.batch.worker import Customize
from plantvar.case import Case
from plantvar.design import Design
from plantvar.errors import InputError, InputWarning
from plantvar.results.disk import json_text, read_json, write_atomic
from plantvar.results.folder import EDITED, has_only_failures, taken
from plantvar.results.results import Results
from plantvar.results.rows import decode_layout, encode_layout

PROBES = "probes.json"
#: The most designs that are scored again, and that constraints are probed around.
_SAMPLE = 8
_UNRECORDED = (
    "the folder does not record what the script's code gave when the study began. The stored designs keep "
    "its constraints and have the figures that it gives, but a looser constraint or another driver would "
    "not show in them"
)


@dataclass(frozen=True)
class Fingerprint:
    """What a study's own code gives at some layouts, as `probes.json` holds it."""

    layouts: ProbeLayouts
    readings: list[Reading]
    #: Whether it was first taken when the study already had designs.
    is_late: bool = False

    @classmethod
    def read(cls, folder: Path) -> "Fingerprint | None":
        """None if the file is missing or damaged."""
        data = read_json(folder / PROBES) or {}
        with suppress(KeyError, TypeError, ValueError, AttributeError):
            designs = [*map(decode_layout, data["designs"])]
            layouts = ProbeLayouts(np.array(data["box"], float).reshape(4).tolist(), designs)
            readings = [
                Reading(str(label), str(kind), [[*map(float, row)] for row in values])
                for label, kind, values in data["readings"]
            ]
            return cls(layouts, readings, bool(data["late"]))
        return None

    def write(self, folder: Path, replace: bool = True) -> None:
        data = {"late": self.is_late, "box": self.layouts.box}
        data |= {"designs": [*map(encode_layout, self.layouts.designs)], "readings": self.readings}
        write_atomic(folder / PROBES, json_text(data) + "\n", replace=replace)


@dataclass(frozen=True)
class Claim:
    """The fingerprint that a folder is to get, once it has been made."""

    folder: Path
    fingerprint: Fingerprint
    replaces: bool

    def store(self) -> None:
        """Of two scripts that begin in one folder at once, the second is refused."""
        try:
            self.fingerprint.write(self.folder, self.replaces)
        except OSError:
            if not self.fingerprint.is_late:  # a finished study may be read-only
                raise
        if first := Fingerprint.read(self.folder):
            mine, theirs = (_over_the_site(one.readings) for one in (self.fingerprint, first))
            if change := difference(theirs, mine):
                raise _refusal(self.folder, change)


def has_own_code(case: Case, customize: Customize | None) -> bool:
    return customize is not None or uses_registered(case)


def check_code(
    case: Case, customize: Customize | None, folder: Path, designs: Sequence[Design]
) -> Claim | None:
    """Refuse a folder whose `designs` are of other code. None if it has this code's fingerprint already."""
    has_file = (folder / PROBES).exists()
    before = None if has_only_failures(folder) else Fingerprint.read(folder)
    layouts = before.layouts if before else _layouts_for(case)
    found = _probe(case, customize, layouts, designs)
    if before and (change := difference(before.readings, found.readings)):
        late = f" That is against the script that first resumed it; remove its {PROBES} to forget that one."
        raise _refusal(folder, change, late * before.is_late)
    for contradiction in found.contradictions[:1]:
        raise _refusal(folder, contradiction)
    is_late = before.is_late if before else bool(designs)
    if designs and (doubts := [_UNRECORDED] * is_late + found.doubts):
        warnings.warn(
            f"{folder} is resumed, but a change to the run script cannot be ruled out: {'; '.join(doubts)}. "
            "If you have made one, choose another folder.",
            InputWarning,
            stacklevel=2,
        )
    if before:
        return None
    return Claim(folder, Fingerprint(layouts, found.readings, is_late), replaces=has_file)


def add_designs(results: Results, customize: Customize | None) -> None:
    """Probe the constraints around a study's designs too, since those stand where a constraint bites."""
    case, before = results.case, Fingerprint.read(results.folder)
    fitting = (one for one in results.designs if case.chooses or len(one.layout) == case.turbine_count)
    feasible = [one for one in fitting if one.feasible]
    if not (before and feasible and (customize or case.constraints)):
        return
    designs = [
        design.layout for design in _sample(sorted(feasible, key=lambda one: one is not results.best()))
    ]
    if json.dumps([*map(encode_layout, designs)]) == json.dumps(
        [*map(encode_layout, before.layouts.designs)]
    ):
        return
    layouts = replace(before.layouts, designs=designs)
    readings = _probe(case, customize, layouts).readings
    # Code that has changed itself by running no longer gives what the next run's will.
    if not difference(_over_the_site(before.readings), _over_the_site(readings)):
        with suppress(OSError):
            replace(before, layouts=layouts, readings=readings).write(results.folder)


def readings_of(case: Case, customize: Customize | None) -> list[Reading]:
    return _probe(case, customize, _layouts_for(case)).readings if has_own_code(case, customize) else []


def _layouts_for(case: Case) -> ProbeLayouts:
    return ProbeLayouts(list(case.site.bounds) if case.site else [0.0] * 4)


def _probe(
    case: Case, customize: Customize | None, layouts: ProbeLayouts, designs: Sequence[Design] = ()
) -> Findings:
    sets, sample = layouts.sets(case), _sample(designs)

    def customized() -> Findings | None:
        from plantvar.batch.probes.customized import probe_customized

        return attempt(probe_customized, case, customize, sets, designs, sample)

    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        found = probe_registered(case, sets, designs, sample)
        if customize:
            untried = Findings([Reading("a `customize` function that raises an error", "error")])
            untried.doubts.append("`customize` raises an error when it is tried")
            tried = apart(customized)
            found += tried or untried
    for reading in found.readings:
        if reading.values and not any(reading.values) and "Jacobian" not in reading.label:
            found.doubts.append(f"{reading.label} raises an error wherever it is tried")
    return found


def _sample(designs: Sequence[Design]) -> list[Design]:
    """The first, the last, and some between."""
    return [designs[round(at)] for at in np.linspace(0, len(designs) - 1, min(len(designs), _SAMPLE))]


def _over_the_site(readings: list[Reading]) -> list[Reading]:
    return [reading for reading in readings if not reading.kind.endswith(NEAR_DESIGNS)]


def _refusal(folder: Path, change: str, advice: str = "") -> InputError:
    return InputError(f"{taken(folder, f'{EDITED}: {change}')}{advice}")

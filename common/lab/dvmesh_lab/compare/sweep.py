"""The trials of a comparison. Each is saved as it ends, so that an interrupted sweep resumes."""

from __future__ import annotations

import base64
import hashlib
import json
import random
import re
import sys
from collections.abc import Callable, Iterable
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ..backends.job import Job
from ..experiment.scenario import Point
from ..experiment.series import Series
from ..netns import LabError
from ..report.files import write_bytes, write_text
from ..report.results import label
from .runners import Lines

TRIAL_VERSION = 1
OUTCOME_KEYS = ("began", "measures", "versions", "notes")
MAX_FAILURES_IN_A_ROW = 3


def _as_json(value: object) -> str:
    return json.dumps(value, default=vars, sort_keys=True)


@dataclass
class Trial:
    job: Job
    point: Point
    build: str  # a hash of the program, so that a rebuild does not reuse old results
    outcome: dict[str, Any] = field(default_factory=dict)
    series: Series | None = None

    def __post_init__(self) -> None:
        digest = hashlib.sha256(_as_json([self.job, self.point, self.build]).encode()).hexdigest()
        words = [self.job.contestant.name, *map(label, self.point.values())]
        readable = re.sub(r"[^\w.]+", "-", "-".join(words), flags=re.ASCII).strip("-.")[:80]
        self.name = f"{readable}-seed{self.job.seed}-{digest[:12]}"

    def load(self, folder: Path) -> None:
        """Reads the saved outcome. If that is missing or damaged, the trial is run again."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            saved = json.loads((folder / f"{self.name}.json").read_bytes())
            if saved["version"] == TRIAL_VERSION:
                self.outcome = {key: saved[key] for key in OUTCOME_KEYS}
                self.series = saved.get("series")

    def save(self, folder: Path, outcome: dict[str, Any]) -> None:
        for suffix, text in outcome.pop("files").items():
            write_bytes(folder / f"{self.name}.{suffix}", base64.b64decode(text))
        description = {key: value for key, value in self.job.description.items() if key != "files"}
        write_text(folder / f"{self.name}.json", json.dumps(
            {"version": TRIAL_VERSION, "contestant": self.job.contestant.name, "point": self.point,
             "seed": self.job.seed, "scenario": description, **outcome}, indent=1))
        self.outcome, self.series = outcome, outcome["series"]


def run_sweep(trials: list[Trial], folder: Path, runner: Callable[[Iterable[str]], Lines]) -> None:
    """Runs them in shuffled order, so that a change in the surroundings favours no contestant."""
    for trial in trials:
        trial.load(folder)
    waiting = {trial.name: trial for trial in random.sample(trials, len(trials))
               if not trial.outcome}
    if len(waiting) < len(trials):
        print(f"Reusing {len(trials) - len(waiting)} of {len(trials)} trials from {folder}",
              file=sys.stderr)
    if not waiting:
        return
    failures = 0
    with closing(runner(_as_json([name, trial.job]) for name, trial in waiting.items())) as lines, \
            tqdm(total=len(trials), initial=len(trials) - len(waiting), unit="trial", delay=1,
                 disable=None, smoothing=0) as progress:
        for name, outcome in map(json.loads, lines):
            if "error" not in outcome:
                waiting[name].save(folder, outcome)
                failures = 0
            elif (failures := failures + 1) == MAX_FAILURES_IN_A_ROW:
                raise LabError(f"{name}: {outcome['error']}\n{failures} trials in a row failed")
            else:
                progress.write(f"dvmesh-lab: {name}: {outcome['error']}", sys.stderr)
            progress.update()

"""The trials that a report can play again."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from ..experiment.replay import VERSION
from ..experiment.tables import read_text
from ..netns import LabError
from .results import Results
from .topology import lay_out
from .words import point_title

LAYOUT_METRES = 1000


def _read(path: Path) -> dict[str, Any]:
    try:
        replay: dict[str, Any] = json.loads(read_text(path))
        if replay["version"] != VERSION:
            raise LabError(f"{path}: this release reads only version {VERSION}")
        return replay
    except (ValueError, KeyError, TypeError) as error:
        raise LabError(f"{path}: not the replay of a trial: {error}") from None


def read_replays(results: Results, folder: Path) -> list[dict[str, Any]]:
    replays = []
    for trial in results.trials:
        if not (path := folder / "trials" / f"{trial.name}.replay").exists():
            continue
        replay = _read(path)
        replay["title"] = ", ".join(filter(None, (trial.contestant, f"seed {trial.seed}",
                                                  point_title(trial.point))))
        if not all(replay["tracks"]):
            places = lay_out(len(replay["names"]), tuple((a, b) for a, b in replay["links"]))
            replay["tracks"] = [[[0, round(LAYOUT_METRES * x), round(LAYOUT_METRES * y), 0]]
                                for x, y in places]
        replays.append(replay)
    return replays

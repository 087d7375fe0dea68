"""The daemon goes on from the sequence numbers that release 0.1.0 left."""

import shutil
from pathlib import Path

from dvmesh_lab.radio import Radio

from conftest import AODV

STORED = Path(__file__).parents[1] / "stored" / "0.1.0"


def test_both_state_files_open(lab, dvmesh):
    _, b = lab.lay_out("a-b")
    Radio(lab).attach(b)
    for name in ("state", "state.aodv"):
        shutil.copy(STORED / name, lab.folder / f"b.{name}")
    status = dvmesh(b, AODV + "aodv-prefix 10.77.0.0/24").ask("status")
    assert (status["babel"]["seqno"], status["aodv"]["seqno"]) == (42421, 4097)

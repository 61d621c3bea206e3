"""The example of Section 3.3, put through the decoder."""

import numpy as np
import pandas as pd

from qcigv_lib.decoder.objective import Decoder
from qcigv_lib.files.scenario import load_scenario
from qcigv_lib.model.instance import Container, Instance
from qcigv_lib.model.schedule import sequences


def tables_4_to_6(position: np.ndarray) -> dict[str, pd.DataFrame]:
    """Six bays of two slots and three cranes. The paper gives no weights, so all are alike here."""
    scenario = load_scenario("printed").changed({"vessel.bays": 6, "vessel.stacks": 2, "vessel.tiers": 1})
    numbers = list(range(1, len(position) + 1))
    containers = [Container(str(number), 10.0, 0.0, 100.0) for number in numbers]
    roomy = scenario.changed({"vessel.tiers": len(position), "vessel.max_fore_aft_difference_t": 1e6})
    rounded, decoder = (Decoder(Instance(each, containers, 3, 3)) for each in (roomy, scenario))
    by_bay = [
        (bay, tasks[0].crane, "→".join(task.container for task in tasks))
        for bay, tasks in sequences(decoder.schedule(position), "bay").items()
    ]
    return {
        "table4": pd.DataFrame({"container": numbers, "x": position, "bay": rounded.plan(position).bay + 1}),
        "table5": pd.DataFrame({"container": numbers, "bay": decoder.plan(position).bay + 1}),
        "table6": pd.DataFrame(by_bay, columns=["bay", "crane", "sequence"]),
    }

"""Population-based searches over bounded real variables. They know nothing of ships."""

from collections.abc import Callable

from qcigv_lib.paper.algorithms.baselines import gwo, pso, random_search, soa, woa
from qcigv_lib.paper.algorithms.reconstructed import mssa, shssa
from qcigv_lib.paper.algorithms.sparrow import dmssa, ssa

ALGORITHMS: dict[str, Callable[..., None]] = {
    "dmssa": dmssa,
    "ssa": ssa,
    "mssa": mssa,
    "shssa": shssa,
    "pso": pso,
    "woa": woa,
    "gwo": gwo,
    "soa": soa,
    "random": random_search,
}
# A user may replace an entry above, and runs of their function must not pass for ours.
AS_SHIPPED = dict(ALGORITHMS)
RECONSTRUCTED = ("mssa", "shssa")

"""The labels of algorithms and instances, as figures and tables print them."""

from collections.abc import Collection, Hashable

from qcigv_lib.paper.algorithms import ALGORITHMS, RECONSTRUCTED

BOTH_READINGS = {"dmssa": "DMSSA as written", "dmssa coordinate": "DMSSA per coordinate"}


def label_text(label: object) -> str:
    """A tuple reads `(3, fast)`, without the quotes and NumPy types that `str` would show."""
    if isinstance(label, tuple):
        return f"({', '.join(map(label_text, label))})"
    return str(label)


def algorithm_label(name: Hashable, among: Collection[Hashable] = ()) -> str:
    """† marks a reconstruction. DMSSA's reading is named when the other one is `among` those shown."""
    if not isinstance(name, str):
        return label_text(name)
    if name in BOTH_READINGS and "dmssa coordinate" in (name, *among):
        return BOTH_READINGS[name]
    if name in ALGORITHMS and name != "random":
        return f"{name.upper()}†" if name in RECONSTRUCTED else name.upper()
    return name

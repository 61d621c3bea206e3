"""Python source as text that changes only when its meaning may have changed, under any version of Python."""

import ast

_NO_EFFECT = {"annotation", "returns", "type_comment", "kind", "ctx"}


def essence(source: str | bytes) -> str:
    """The source without its comments, layout, docstrings and annotations."""
    return _syntax(ast.parse(source))


def _syntax(node: object) -> str:
    """Parsed code as text. `ast.dump` differs between Pythons."""
    if isinstance(node, list):
        kept = [item for item in node if not (isinstance(item, ast.Expr) and isinstance(item.value, ast.Constant))]
        return " ".join(["[", *map(_syntax, kept), "]"])
    if not isinstance(node, ast.AST):
        return ascii(node)
    if isinstance(node, ast.JoinedStr):
        # Some versions of Python leave empty pieces in an f-string, and others do not.
        return "f " + _syntax([piece for piece in node.values if getattr(piece, "value", None) != ""])
    parts = [f"{type(node).__name__}("]
    for name in sorted(set(node._fields) - _NO_EFFECT):
        # Empty fields are left out, since each version of Python adds some.
        if (value := getattr(node, name, None)) is not None and value != []:
            parts += name, _syntax(value)
    return " ".join([*parts, ")"])

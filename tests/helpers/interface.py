"""The public interface of the checkout in the current folder, as a flat dict that JSON can hold.

Each key names one thing that a user may rely on. Its value is a list of parameters for whatever can be called, and
otherwise a default, a constant or None. To pin a release, run this file in a checkout of that release:

    python path/to/tests/helpers/interface.py > path/to/tests/released/names/1.5.json
"""

import argparse
import ast
import dataclasses
import inspect
import json
import re
import runpy
import subprocess
import sys
import textwrap
import typing
from importlib import import_module
from pathlib import Path


def parameters(function):
    """The signature without annotations, in parts such as `seed=1`, `*` and `**options`."""
    parts = []
    for each in inspect.signature(function).parameters.values():
        if each.kind == each.KEYWORD_ONLY and not any(part.startswith("*") for part in parts):
            parts.append("*")
        prefix = {each.VAR_POSITIONAL: "*", each.VAR_KEYWORD: "**"}.get(each.kind, "")
        suffix = "/" if each.kind == each.POSITIONAL_ONLY else ""
        default = "" if each.default is each.empty else f"={shown(each.default)}"
        if not each.name.startswith("_"):
            parts.append(f"{prefix}{each.name}{suffix}{default}")
    return parts


def shown(default):
    """An object of ours may gain fields, which would change its `repr`."""
    return f"{type(default).__name__}(...)" if is_ours(type(default)) else repr(default)


def is_ours(value):
    return inspect.isclass(value) and value.__module__.startswith("qcigv_lib")


def attributes(kind):
    """The names of a class's members, fields, and the attributes that its constructor uses."""
    names = set()
    for base in filter(is_ours, kind.__mro__):
        names |= {*vars(base), *inspect.get_annotations(base)}
        if "__init__" in vars(base) and not dataclasses.is_dataclass(base):
            for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(base.__init__)))):
                if isinstance(node, ast.Attribute) and ast.unparse(node.value) == "self":
                    names.add(node.attr)
    return sorted(name for name in names if not name.startswith("_") or name == "__call__")


def classes_in(annotation):
    if is_ours(annotation):
        yield annotation
    for part in typing.get_args(annotation):
        yield from classes_in(part)


def describe_class(path, kind, public):
    for name in attributes(kind):
        member = getattr(kind, name, None)
        if ":meta private:" in (getattr(member, "__doc__", None) or ""):
            continue
        if inspect.isroutine(member) and callable(member):
            yield from describe_function(f"{path}.{name}", member, public)
        else:
            yield f"{path}.{name}", None


def describe_function(path, function, public):
    """What it returns may be of a class without a public name, such as the account that `energy` gives."""
    yield path, [part for part in parameters(function) if part != "self"]
    for kind in classes_in(inspect.signature(function).return_annotation):
        if kind not in public:
            yield from describe_class(f"{path}()", kind, [*public, kind])


def library():
    qc = import_module("qcigv_lib")
    values = {name: getattr(qc, name) for name in sorted(qc.__all__)}
    public = list(filter(is_ours, values.values()))
    for name, value in values.items():
        if inspect.isclass(value) and issubclass(value, Exception):
            yield from ((f"qc.{name} inherits {base.__name__}", None) for base in value.__mro__[1:-2])
        elif inspect.isclass(value):
            # Only the simulation makes a Quay.
            yield f"qc.{name}", None if name == "Quay" else parameters(value)
            yield from describe_class(f"qc.{name}", value, public)
        elif callable(value):
            yield from describe_function(f"qc.{name}", value, public)
        else:
            yield f"qc.{name}", None
    # These parameters are the options of `solve` and `compare`, which pass them by name.
    for name, algorithm in qc.ALGORITHMS.items():
        yield f"algorithm {name}", ["*", *(part for part in parameters(algorithm)[1:] if part != "*")]
    yield from ((f"scenario key {key}", None) for key in qc.load_scenario("printed").values())
    if "Study" in values:
        yield from describe_class("qc.Study.budget", type(qc.Study().budget), public)
        yield from ((f"colour {name}", None) for name in qc.Display(qc.Study()).colours)
        yield from ((f"source {topic}", None) for topic in source_topics())


def source_topics():
    """The topics of `Display.source`, which releases 1.3 and 1.4 kept in another folder."""
    folder = "chain" if Path("qcigv_lib/chain/sources.py").exists() else "notebook"
    return import_module(f"qcigv_lib.{folder}.sources").TOPICS


def command_line():
    (commands,) = import_module("qcigv_lib.cli")._parser()._subparsers._group_actions
    for command, parser in commands.choices.items():
        actions = [action for action in parser._actions if action.default != argparse.SUPPRESS]
        # A new argument or flag must be optional, just as a function's new parameter.
        positional = [action.dest for action in actions if not action.option_strings]
        flags = []
        for action in actions:
            for flag in action.option_strings:
                form = flag if action.nargs == 0 else f"{flag} VALUE"
                flags.append(form if action.required else f"{form}={action.default}")
                yield from ((f"qcigv {command} {flag} {choice}", None) for choice in action.choices or ())
        yield f"qcigv {command}", [*positional, "*", *flags]


def makefile():
    """The targets that `make help` lists, and the variables that make accepts."""
    listed = subprocess.run(["make", "help"], capture_output=True, text=True, check=True).stdout
    commands = re.findall(r"^ +make (\w+)", listed, re.MULTILINE)
    topics = re.search(r"^One notebook:.*?(?:any of|:\s)(.*?)^One scenario", listed, re.MULTILINE | re.DOTALL)[1]
    yield from ((f"make {target}", None) for target in [*commands, *topics.split()])
    variables = re.search(r"^VARIABLES := (.*)", Path("Makefile").read_text("utf-8"), re.MULTILINE)[1]
    yield from ((f"make {variable}=", None) for variable in variables.split())


def notebooks():
    """Each notebook's parameters. Its number has changed between releases, and its topic has not."""
    for path in sorted(Path("notebooks").glob("[0-9]*.ipynb")):
        topic = re.sub(r"^\d+_(section\d_|audit_|beyond_|template_)?", "", path.stem)
        for cell in json.loads(path.read_text("utf-8"))["cells"]:
            if "parameters" in cell["metadata"].get("tags", ()):
                lines = ast.parse("".join(cell["source"])).body
                pairs = [f"{ast.unparse(line.targets[0])}={ast.unparse(line.value)}" for line in lines]
                yield f"notebook {topic}", ["*", *pairs]


def evidence():
    path = Path("notebooks/evidence.py")
    if not path.exists():
        return
    values = runpy.run_path(str(path))
    for node in ast.parse(path.read_text("utf-8")).body:
        if isinstance(node, ast.FunctionDef) and not node.name.startswith("_"):
            yield f"evidence.{node.name}", parameters(values[node.name])
        elif isinstance(node, ast.Assign) and not (name := ast.unparse(node.targets[0])).startswith("_"):
            yield f"evidence.{name}", repr(values[name]) if name.isupper() else None


def interface():
    return {key: value for part in (library, command_line, makefile, notebooks, evidence) for key, value in part()}


if __name__ == "__main__":
    sys.path.insert(0, str(Path.cwd()))
    entries = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in interface().items())
    print("{\n" + ",\n".join(entries) + "\n}")

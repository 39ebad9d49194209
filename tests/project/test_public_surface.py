"""What programs may rely on. public_surface.txt may only ever gain lines.

``python tests/project/test_public_surface.py`` prints the surface as it is now.
"""

import ast
import dataclasses
import importlib.util
import inspect
import re
from functools import cache
from operator import attrgetter
from pathlib import Path

import click
import pandas as pd
from pydantic import BaseModel

import metroconf
from metroconf import hooks
from metroconf.cli.root import cli
from metroconf.host.discovery import installed
from metroconf.report.text.catalogue import option_choices
from metroconf.results import flat
from metroconf.results.analysis import About, Coverage, Request
from metroconf.results.record import DOUBTS, Provenance
from metroconf.testing.studies import studies

PLUGINS = [
    "albert",
    "anderson",
    "bayes",
    "calibration",
    "certification",
    "comparison",
    "consensus",
    "kubacek",
    "precision",
    "proficiency",
    "resampling",
    "rukhin",
    "signflip",
]
MODULES = ["metroconf", "metroconf.document", "metroconf.numerics", "metroconf.plugin", "metroconf.testing"]
MODULES += [name for plugin in PLUGINS if importlib.util.find_spec(name := f"metroconf_{plugin}.arrays")]
EXAMPLES = Path(__file__).parents[2] / "examples"
PINNED = set((Path(__file__).parent / "public_surface.txt").read_text().splitlines())


def signature(function):
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    positional = [p.name for p in parameters if p.kind == p.POSITIONAL_OR_KEYWORD]
    keywords = [p.name for p in parameters if p.kind == p.KEYWORD_ONLY]
    return [f"({i}: {name})" for i, name in enumerate(positional)] + [f"({name}=)" for name in keywords]


def members(cls):
    if issubclass(cls, BaseModel):
        names = set(cls.model_fields)
    else:
        names = {field.name for field in dataclasses.fields(cls)} if dataclasses.is_dataclass(cls) else set()
    own = [base for base in cls.__mro__ if base.__module__.startswith("metroconf")]
    names |= {name for base in own for name in vars(base) if not hasattr(BaseModel, name)}
    # What a constructor sets, as the docstring lists it.
    for line in re.findall(
        r"^(\w[\w, ]*) : ", inspect.getdoc(cls).partition("Attributes\n")[2], re.MULTILINE
    ):
        names |= set(line.split(", "))
    if "Parameters\n" in inspect.getdoc(cls):
        yield from signature(cls.__init__)
    for name in sorted(name for name in names if not name.startswith("_")):
        yield f".{name}"
        value = None if hasattr(BaseModel, name) else getattr(cls, name, None)
        if (inspect.isfunction(value) or inspect.ismethod(value)) and value.__name__ == name:
            yield from (f".{name}{part}" for part in signature(value))


def python_names():
    for module_name in MODULES:
        module = importlib.import_module(module_name)
        for name in module.__all__:
            item, path = getattr(module, name), f"{module_name}.{name}"
            yield path
            if inspect.isfunction(item):
                yield from (path + part for part in signature(item))
            elif inspect.isclass(item) and item.__module__.startswith("metroconf"):
                yield from (path + part for part in members(item))
    for model in (About, Coverage, Provenance, Request):
        yield from (f"field {model.__name__}.{name}" for name in model.model_fields)
    yield from (f"hook {name}" for name in vars(hooks) if name.startswith("metroconf_"))


def commands(command, path):
    yield path
    for option in command.params:
        yield from (f"{path} {flag}" for flag in option.opts if flag.startswith("-"))
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            yield from commands(command.get_command(context, name), f"{path} {name}")


def methods():
    for name, entry in installed().methods.items():
        if entry.origin.distribution == "metroconf":
            yield f"method {name}"
            for option, field in entry.method.options.model_fields.items():
                yield f"method {name}.{option}"
                yield from (f"method {name}.{option}={choice}" for choice in option_choices(field.annotation))


# Beyond each method's defaults: the options under which a record has further details or columns.
VARIANTS = [
    "rukhin:critical=asymptotic",
    "rukhin:weights=tuned",
    "rukhin-groups:critical=asymptotic",
    "rukhin-groups:weights=tuned",
    "anderson:bounds=roy:null_variance=1",
    "anderson-ratio:reference=A:bounds=roy",
    "kubacek:components=identity",
    "albert:size=1:null=30",
    "jackknife:retain=4",
    "dersimonian-laird:interval=bootstrap:resamples=100",
]


@cache
def records():
    quick = {name: {"resamples": 100} for name in ("weighted-bootstrap", "wild-bootstrap")}
    options = quick | {"anderson-ratio": {"reference": "A"}, "median": {"resamples": 1000}}
    found = []
    for study in studies(ordered=False)[:6]:
        arguments = {"model": study.model, "responses": study.responses, "options": options}
        found += metroconf.run(study.frame, ["all", *VARIANTS], **arguments)
    found += metroconf.run(pd.DataFrame({"value": [1.0, 2, 4], "u": 1.0}), "least-squares", doe_k=2)
    travels = [EXAMPLES / f"{name}_simulated.csv" for name in ("circulation", "regional")]
    found += metroconf.run(travels[0], "circulation")
    found += metroconf.run(travels, "link:parent=EX-K1:correlation=stated:drift=linear")
    items = [EXAMPLES / f"{name}_simulated.csv" for name in ("items", "items_after")]
    found += metroconf.run(items[0], ["homogeneity:sigma_pt=1", "proficiency:permitted_error=1"])
    found += metroconf.run(items, "stability:sigma_pt=1")
    found += metroconf.run(EXAMPLES / "runs_simulated.csv", "precision")
    found += of_kinds()
    return [record for record in found if record.provenance.plugin == "metroconf"]


def of_kinds():
    """The records that have their tables and details only with further inputs, or values to read."""

    def example(name):
        return EXAMPLES / f"{name}_simulated.csv"

    found = [*metroconf.run(example("peer_groups"), "proficiency:groups=method")]
    scored = metroconf.read(example("round"), columns={"measurand": "analyte,sample"}, censored="drop")
    found += metroconf.run(scored, kind="round", inputs={"history": example("scheme")})
    batch = {name: EXAMPLES / f"material_simulated_{name}.csv" for name in ("homogeneity", "stability")}
    found += metroconf.run(example("material"), "certification:shelf_life=24", inputs=batch)
    asked = {
        "at": [10, (20, 0.1)],
        "inverse": [(530.9, 1.7)],
        "inputs": {"readings": EXAMPLES / "gas_simulated_readings.csv"},
    }
    found += metroconf.run(example("gas"), "errors-in-variables", model="signal ~ content", **asked)
    return found


def contents():
    for record in records():
        yield from (f"detail {record.method}.{key}" for key in record.details)
        for name, rows in record.tables.items():
            yield from (f"column {record.method}.{name}.{column}" for row in rows for column in row)
    yield from (f"column of intervals {name}" for name in flat.COLUMNS)


@cache
def syntax(package):
    folder = Path(importlib.import_module(package).__file__).parent
    return {path: list(ast.walk(ast.parse(path.read_text("utf-8")))) for path in folder.rglob("*.py")}


def texts_in(nodes):
    return {node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)}


# The codes that a module works out, or is handed. Any other code= must be a text, or a constant of its module.
COMPUTED = {
    "metroconf_anderson/_notices.py": [
        "constant-response",
        "few-replicates",
        "group-effects",
        "incomplete-rows",
        "no-residual",
        "singular-scatter",
        "uneven-runs",
    ],
    "metroconf_certification/_budget.py": ["homogeneity-missing", "stability-missing"],
    "metroconf_certification/_readings.py": [
        f"{study}-{fault}" for study in ("homogeneity", "stability") for fault in ("column", "level")
    ],
    "metroconf_kubacek/_selection.py": ["constant-element", "single-replicate"],
    "metroconf_resampling/_notices.py": ["few-clusters", "level-unreachable", "leverage-one"],
    # These two read back codes that were stored.
    "metroconf_proficiency/_scored.py": [],
    "metroconf/study/remarks.py": [],
}


def values_of(node, module):
    """The texts that an expression can have; of a table of codes, all of them."""
    match node:
        case ast.Constant(value=text):
            return {text}
        case ast.IfExp(body=one, orelse=other):
            return values_of(one, module) | values_of(other, module)
        case ast.Attribute(attr="code"):
            return set()  # another warning's, passed on
        case ast.Subscript(value=table):
            return values_of(table, module)
    found = attrgetter(ast.unparse(node))(importlib.import_module(module))
    return {found} if isinstance(found, str) else set(found.values() if isinstance(found, dict) else found)


def warning_codes(package):
    root, codes = Path(importlib.import_module(package).__file__).parents[1], set()
    for path, nodes in syntax(package).items():
        file = path.relative_to(root).as_posix()
        given = [
            word.value
            for call in nodes
            if isinstance(call, ast.Call) and path.name != "format1.py"
            for word in call.keywords
            if word.arg == "code" and not is_no_warning(call, word.value)
        ]
        for node in given:
            try:
                codes |= values_of(node, file.removesuffix(".py").replace("/", "."))
            except AttributeError:
                assert file in COMPUTED, f"{file}, line {node.lineno}: list its codes in COMPUTED"
                codes |= set(COMPUTED[file])
    return codes


def is_no_warning(call, code):
    """A refusal, a note on how a file was read, or a part of a `Text` that happens to be called code."""
    return ast.unparse(call.func) in ("Refusal", "Text") or "NOTE_OF_" in ast.unparse(code)


def surface():
    packages = ["metroconf", *(f"metroconf_{name}" for name in PLUGINS)]
    codes = {f"warning {code}" for package in packages for code in warning_codes(package)}
    codes |= {f"warning {notice.code}" for record in records() for notice in record.warnings}
    return sorted({*python_names(), *commands(cli, "command metroconf"), *methods(), *contents(), *codes})


def test_the_public_surface_is_the_pinned_one():
    pinned, present = PINNED, set(surface())
    assert pinned - present == set(), "programs rely on these"
    assert present - pinned == set(), "make these private, or promise them in public_surface.txt"


def test_every_other_module_of_a_plugin_is_private():
    for name in PLUGINS:
        folder = Path(importlib.import_module(f"metroconf_{name}").__file__).parent
        assert [path.name for path in folder.glob("[!_]*.py")] in ([], ["arrays.py"])
        assert (folder / "py.typed").exists()


def test_the_host_names_no_bundled_method():
    # The others are ordinary words: least squares, precision, a dask cluster.
    names = r"rukhin|anderson|kubacek|albert|dersimonian|paule|reml|jackknife|hinkley|bootstrap|sandwich"
    files = [path for path in Path(hooks.__file__).parent.rglob("*") if path.suffix in (".py", ".html")]
    assert [path.name for path in files if re.search(names, path.read_text("utf-8"), re.IGNORECASE)] == []


def test_only_the_module_for_format_1_knows_a_bundled_plugins_own_names():
    standard = {"equivalence", "bilateral", "leave_one_out", "scores", "mandel"}
    standard |= {f"{name}{part}" for name in ("predictions", "inverse") for part in ("", "_covariance")}
    tables = {name for record in records() for name in record.tables} - standard
    keys = {key for record in records() for key in record.details} - {"sigma_pt", "left_out"}
    keys -= {
        "chi2",
        "p_value",
        "tau",
        "tau_lower",
        "tau_upper",
        "between_lab_sd",
    }  # the shared routines give these
    codes = {code for name in PLUGINS for code in warning_codes(f"metroconf_{name}")}
    assert {"outliers", "path"} <= tables and "stopped_at" in keys and "group-effects" in codes
    # These are the host's, which a plugin also gives or looks for.
    hosts = {
        "date-origin",
        "lack-of-fit",
        "mandel-flags",
        "few-labs",
        "tables-omitted",
        "rows-left-out",
        "u-follows-value",
        "duplicate-lab",
        "no-uncertainty",
        "x-uncertainty-ignored",
        *DOUBTS,
    }
    own = tables | keys | codes - hosts
    # Ordinary words, such as path and dof, count where they look something up in a record.
    coined = {name for name in own if re.search("[_-]", name)}
    found = []
    for path, nodes in syntax("metroconf").items():
        lookups = [
            n for n in nodes if isinstance(n, ast.Subscript | ast.Call | ast.Compare) and reads_record(n)
        ]
        names = texts_in(nodes) & coined | texts_in(part for n in lookups for part in ast.walk(n)) & own
        found += [(path.name, name) for name in sorted(names)]
    for path in Path(hooks.__file__).parent.rglob("*.html"):
        found += [(path.name, name) for name in coined if re.search(rf"\b{name}\b", path.read_text("utf-8"))]
    assert {file for file, _ in found} == {"format1.py"}, found


def reads_record(node):
    subject = (
        [node.left, *node.comparators] if isinstance(node, ast.Compare) else [getattr(node, "func", node)]
    )
    return any(
        re.search(r"\.(tables|details|code|with_table)(\.get|\[.*\])?$", ast.unparse(n)) for n in subject
    )


if __name__ == "__main__":
    print("\n".join(surface()))

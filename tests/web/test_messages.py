"""Whatever the page says is in a pilot's words, names only controls that it has, and agrees with its grid."""

import ast
import html
import re
from functools import cache
from pathlib import Path

import pytest

import metroconf
from local_server import upload
from metroconf.flags import as_control, as_flag, as_keyword, changed
from metroconf.settings import READING, ROLES
from metroconf.web import catalogue, tasks, wording
from metroconf.web.context import Context
from metroconf.web.examples import FOLDER

PAGE = "".join(own.read_text("utf-8") for own in (Path(tasks.__file__).parent / "static").iterdir())
ROOT = Path(__file__).parents[2]
CODE = re.compile(
    r"(?<![\w)-])--?[a-z]|`|\bmetroconf[. ](run|read|import|methods)|\.h5#|\.used\b"  # the terminal's
    r"|\b[a-z_]{2,}=|\b[a-z]{2,}_[a-z]|\b[a-z]_[a-z]{5,}|[{}]|\w+Error\b"  # Python's, but not a symbol such as x_pt
    r"|\b(VALUE|TEXT|LAB|ROLE|FILE|NAME|True|False)\b|(?<!^)(?<!\. )\bNone\b"
    r"|^(?!none)[a-z-]+(\.\w+)?: "  # a method or an option that opens a message
)
THREE = "lab,value,u|A,1.0,0.1|B,1.1,0.1|C,1.3,0.2"
LINE = "x,y|1,2.1|2,3.9|3,6.2|4,7.9"
WIDE = "analyte,Alder,Birch,Cedar|lead,1.1,1.2,1.0|zinc,20,21,22"
# The rest of the shared cases are comparisons.
KINDS = {
    "round": "algorithm|all-na|horwitz|items|limit-and|named-z|ref-part|ties|uranium|z-edge|four-an|row-n",
    "precision": "fill-code|precision|levels|mean-sd|summaries|form-",
    "certification": "srm|unit-means",
}


@cache
def labels():
    found = catalogue.installed()
    every = {own["label"] for method in found["methods"] for own in method["options"]}
    every |= {own["title"] for kind in found["kinds"] for own in kind["inputs"]}
    every |= {words[0].upper() + words[1:] for kind in found["kinds"] for _, words in kind["methods"]}
    # These have no field of their own.
    without = ast.literal_eval(re.search(r"WITHOUT_FIELD = (.*);", PAGE)[1])
    every |= {own["words"] for own in found["reading"] if own["keyword"] not in without}
    return every | {*re.findall(r'(?="([^"\n]+)")', PAGE), *re.findall(r">([^<>\n]+)<", PAGE)}


@cache
def keys():
    """Those of methods and warnings that are no words of English."""
    surface = (ROOT / "tests" / "project" / "public_surface.txt").read_text("utf-8")
    every = {*metroconf.methods(), *re.findall(r"(?m)^warning (\S+)", surface)}
    words = " ".join(own for kind in metroconf.kinds().values() for own in kind.methods.values()).split()
    return {own for own in every if "-" in own and own not in words}


def faults_of(text, names=()):
    """Neither the user's `names` nor text in straight quotes are looked at."""
    for name in sorted((own for own in names if re.search(r"[_.{-]", own)), key=len, reverse=True):
        text = text.replace(name, "X")
    for named in re.findall("“(.*?)”", text):
        if not any(named == own or named.startswith(f"{own}: ") for own in labels()):
            yield f"no control is labelled {named}: {text}"
    ours = re.sub(r'"[^"\n]*"', "X", text)
    if (found := CODE.search(ours)) or (found := keys() & set(re.findall(r"[\w-]+", ours))):
        yield f"{found}: {text}"


def contradictions(answer):
    """A problem asks for a role that the grid already shows, or a note gives one that it does not."""
    shown = {(own["header"], own["role"]) for sheet in answer.get("sheets", ()) for own in sheet["columns"]}
    said = [own["message"] for own in answer.get("problems", ())] + [answer.get("error", "")]
    for text in (own for own in said if not own.startswith("The file marked")):
        for pattern, roles in (
            ('no column is recognised as the measured "value"', {"value", "labs", "replicates", "responses"}),
            ("no column names labs", {"lab"}),
        ):
            if pattern in text and roles & {role for _, role in shown}:
                yield f"the grid has {shown}: {text}"
    for problem in answer.get("problems", ())[:1]:
        for way in problem["ways"]:
            asked = {(header, role) for role, header in way.get("columns", {}).items()}
            if way.keys() == {"columns"} and asked <= shown:
                yield f"the grid already has {asked}: {problem['message']}"
    for note in (own for own in answer.get("notes", ()) if own.startswith("Roles:")):
        for header in re.findall(r'\w = "([^"]+)"', note):
            if {role for own, role in shown if own == header} == {""}:
                yield f"the grid gives {header} no role: {note}"


def texts_of(answer):
    yield from (answer.get("error", ""), *answer.get("notes", ()), *answer.get("remarks", ()))
    yield from (own["message"] for own in (*answer.get("problems", ()), *answer.get("warnings", ())))
    markup = answer.get("outcome", {}).get("html", "")
    for block in re.split(r"</(?:p|li|dt|dd|td|th|h\d|caption)>", markup):
        yield html.unescape(re.sub("<[^>]+>", "", block)).strip()


def faults_in(answer, files):
    names = {own["header"] for sheet in answer.get("sheets", ()) for own in sheet["columns"]}
    names |= {*answer.get("measurands", ()), *(own["name"] for own in (*files, *answer.get("labs", ())))}
    yield from (fault for text in set(texts_of(answer)) for fault in faults_of(text, names))
    yield from contradictions(answer)
    # The page has words for these ways out.
    ways = {key for own in answer.get("problems", ()) for way in own["ways"] for key in way}
    yield from ways - {*READING, "responses", "model", "methods"}


@pytest.fixture
def ask(tmp_path_factory):
    def asked(kind, files, **request):
        context = Context(tmp_path_factory.mktemp("task"), lambda _: None)
        return tasks.answer("analysis", context, [{"kind": kind, "files": files, "show": ""} | request])

    return asked


def typed(text, use="data"):
    return upload(f"{use.rpartition(':')[2]}.csv", text.replace("|", "\n").encode(), use)


def test_every_shared_case(ask, reference):
    paths = sorted(own for own in (reference / "cases").rglob("*.*") if own.suffix not in (".md", ".toml"))
    others, faults = sorted(metroconf.kinds()), []
    assert len(paths) > 70
    for number, path in enumerate(paths):
        files = [upload(path.name, path.read_bytes())]
        kind = next((name for name, own in KINDS.items() if re.search(own, path.name)), "comparison")
        faults += faults_in(answer := ask(kind, files), files)
        for way in [way for own in answer["problems"][:1] for way in own["ways"][:1]]:
            further = {key: way[key] for key in way.keys() - READING.keys()}
            faults += faults_in(ask(kind, files, reading=changed({}, way), **further), files)
        if number % 12 == 0:
            faults += faults_in(ask(others[number // 12 % len(others)], files), files)
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize(
    ("kind", "files", "choices", "expected"),
    [
        ("comparison", [WIDE], {}, "the role “one lab's values”"),
        ("comparison", ["lab,value,U|A,1,2|B,2,2"], {}, "“Coverage factor of U"),
        (
            "comparison",
            [THREE],
            {"methods": ["link"]},
            "Linked comparisons: It needs “The comparison to link to”",
        ),
        ("comparison", [THREE], {"level": 0.05}, "“Confidence level, in %”: give a number from 50"),
        (
            "comparison",
            [THREE, (THREE, "key")],
            {"blind": True},
            "marked “Key to the labs' codes” is not a key",
        ),
        ("round", [THREE], {"options": {"proficiency": {"sigma_min": -1}}}, "“Least σ_pt”: found -1"),
        ("round", [THREE], {"options": {"proficiency": {"sigma_pt": "precision"}}}, "“Reproducibility σ_R”"),
        ("round", [THREE], {"options": {"proficiency": {"sigma_pt": "horwitz"}}}, "set “The unit as a mass"),
        ("round", [THREE, (LINE, "input:homogeneity")], {}, "The file marked “Homogeneity”: homogeneity.csv"),
        (
            "calibration",
            [LINE],
            {"model": "~ x", "reading": {"columns": {"value": "y"}}, "blind": True},
            "(blind)”",
        ),
        ("round", [THREE, (LINE, "input:stability")], {}, "x, y.\nMost options for reading apply"),
        ("round", [THREE.replace("1.1", "1.0") + "|D,1.0,0.1"], {}, "Algorithm A"),
        ("calibration", [LINE], {"model": "y ~ x", "at": ["q"]}, "“Find y at a given x”"),
        (
            "certification",
            ["lab,value,u,u_shared|A,1,.2,.1|A,1.1,.2,.1|B,2,.2,.1|B,2.1,.2,.1"],
            {},
            "It takes",
        ),
    ],
)
def test_typed_tables(ask, kind, files, choices, expected):
    files = [typed(own) if isinstance(own, str) else typed(*own) for own in files]
    answer = ask(kind, files, **choices)
    assert list(faults_in(answer, files)) == []
    assert expected in " ".join(texts_of(answer))


def test_the_short_forms_and_the_roles():
    found = catalogue.installed()
    options = {own["name"]: own["options"] for own in found["methods"]}
    texts = [own["words"] for own in found["reading"]]
    for kind in found["kinds"]:
        texts += [
            kind["title"],
            *(words for key in ("methods", "details", "sections") for _, words in kind[key]),
        ]
        texts += [own[key] for own in kind["inputs"] for key in ("title", "summary")]
        for own in (own for name, _ in kind["methods"] for own in options[name]):
            if own["name"] in kind["options"] or own["required"] or own.get("only_with"):
                texts += [own["label"], *(words for _, words in own["choices"])]
    named = ("model", "at", "inverse", "level", "doe_k", "seed", "blind", "headline", "leave_one_out")
    texts += [as_control(name, "") for name in (*READING, *named)] + [f"“{own}”" for own in ROLES.values()]
    assert "\n".join(fault for text in texts for fault in faults_of(text)) == ""


def test_remarks_on_a_download(ask, tmp_path):
    files = [typed(THREE.replace("A,", "计量院,"))]
    kept = ask("comparison", files, text={"title": "\U000f0000"})["kept"]
    answer = tasks.answer("output", Context(tmp_path, lambda _: None), ["sheets", kept, "html"])
    assert any(texts_of(answer)) and list(faults_in(answer, files)) == []


def test_the_users_text_stays():
    worded = wording.Wording("round", names={"sigma_min", "sign-flip"})
    text = 'Lab sign-flip has "sigma_pt=2", sigma_min and U (k=2). The mean is robust.'
    assert worded(text) == text


def test_a_refusal_offers_the_method_that_reads_the_column(ask):
    files = [upload("loops.csv", (FOLDER / "circulation_simulated.csv").read_bytes())]
    answer = ask("comparison", files)
    assert list(faults_in(answer, files)) == []
    assert "“Travelling-standard fit” under “Method”" in answer["problems"][0]["message"]
    assert ask("comparison", files, **answer["problems"][0]["ways"][0])["leading"] == "circulation"


@pytest.mark.parametrize("voice", [as_flag, as_keyword, lambda name, value: f"“Box {name}”"])
def test_another_voice_is_found(ask, monkeypatch, voice):
    monkeypatch.setattr(wording, "as_control", voice)
    assert list(faults_in(ask("comparison", files := [typed(WIDE)]), files))


def test_a_role_that_is_only_assumed_is_found(ask, monkeypatch):
    monkeypatch.setattr("metroconf.api.marked_cells._headers_in", lambda way: set())
    assert "the grid has" in next(contradictions(ask("comparison", [typed(WIDE)])))

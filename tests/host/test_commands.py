import csv
import io
import json
import re

import pytest

GOOD = "lab,value,u,x|A,1,1,1|B,2,1,2|C,4,1,3|D,3,1,5"


def without_provenance(result):
    return [{**record, "provenance": None} for record in json.loads(result.stdout)]


@pytest.mark.parametrize(
    ("text", "arguments", "words"),
    [
        (GOOD, ["--model", "value ~ temperature"], ["results.csv", '"temperature"']),
        (GOOD, ["--column", "u=error"], ["results.csv", '"error"']),
        ("lab,mass,volume|A,1.5,5|B,2,7|C,3,6", [], ["results.csv", "--column value=NAME", "mass"]),
        ("lab,value,u|A,1,1|B,two,1|C,3,1", [], ["results.csv, row 3 (lab B)", '"value"', "two"]),
        ("lab,value,u|A,1,0|B,2,1|C,3,1", [], ["row 2 (lab A)", '"u"', "positive"]),
        ("lab,value,u|A,1,1|B,2,-1|C,3,1", [], ["row 3 (lab B)", '"u"', "positive"]),
        ("lab,value,u|A,1,1e-200|B,2,1|C,3,1", [], ["row 2 (lab A)", "another unit"]),
        (GOOD, ["--model", "value ~ x + (x + 1)"], ["rank-deficient", "(x + 1)"]),
        ("lab,value,u|A,1,1", [], ["results.csv", "too few rows"]),
        (GOOD, ["--model", "value ~ x + x^2 + x^3"], ["too few rows", "at least 5"]),
        (GOOD, ["-m", "rukin"], ['"rukin"', 'Did you mean "rukhin"']),
        (GOOD, ["--set", "rukhin.critcal=classical"], ['"critcal"', '"critical"']),
        (GOOD, ["--set", "rukhin.critical=best"], ["rukhin.critical", '"best"', "worst-case"]),
        (GOOD, ["--set", "critical=classical"], ["METHOD.OPTION=VALUE"]),
        (GOOD, ["-m", "albert"], ["--set albert.size="]),
        (GOOD, ["--level", "95"], ["found 95", "0.95"]),
        (GOOD, ["--level", "1"], ["found 1", "0.95"]),
        (GOOD, ["--level", "95%"], ["0.95"]),
        (GOOD, ["--level", "nan"], ["0.95"]),
        (GOOD, ["--seed", "-1"], ["--seed"]),
        (GOOD, ["--jobs", "0"], ["--jobs"]),
        (GOOD, ["--responses", "value,x"], ["one uncertainty column"]),
        ("value (g),u (g),other (mg)|1,1,1|2,1,3|3,1,2", ["--model", "other ~ 1"], ["is in g", "in mg"]),
        (GOOD, ["--table", "nothing"], ['no table "nothing"', "equivalence"]),
    ],
    ids=lambda value: " ".join(value)[:30] if isinstance(value, list) else "",
)
def test_bad_input_is_named_and_leaves_the_archive_untouched(cli, table, tmp_path, text, arguments, words):
    archive = tmp_path / "a.h5"
    cli("import", table(GOOD), archive)
    before = archive.read_bytes()
    result = cli("run", table(text), *arguments, "--archive", archive)
    assert (result.exit_code, result.stdout) == (2, "")
    assert [word for word in words if word not in result.stderr] == []
    assert archive.read_bytes() == before


def test_only_a_named_method_that_does_not_apply_is_a_failure(cli, table):
    path = table(GOOD)
    choices = [], ["-m", "all", "--set", "median.resamples=1000"], ["-m", "anderson"]
    assert [cli("run", path, *words).exit_code for words in choices] == [0, 0, 1]


def test_table_json_and_csv_show_the_same_interval(cli, examples):
    arguments = ["run", examples / "pcb28.csv", "-m", "dersimonian-laird", "--format"]
    (interval,) = json.loads(cli(*arguments, "json").stdout)[0]["intervals"]
    (row,) = csv.DictReader(io.StringIO(cli(*arguments, "csv").stdout))
    assert [float(row[key]) for key in ("lower", "upper")] == [interval["lower"], interval["upper"]]
    printed = cli(*arguments, "table").stdout
    assert f"[{interval['lower']:.1f}, {interval['upper']:.1f}]" in printed
    assert 'value = "value", u = "u", dof = "dof", lab = "lab"' in printed


def test_one_method_runs_twice_with_other_options(cli, examples):
    result = cli(
        "run", examples / "pcb28.csv", "-m", "reml", "-m", "reml:interval=z", "-m", "reml", "--format", "json"
    )
    assert [record["options"]["interval"] for record in json.loads(result.stdout)] == ["knapp-hartung", "z"]


def test_users_text_steers_neither_spreadsheet_nor_terminal(cli, table, tmp_path):
    labs = ["=1+1", "[bold red]B[/]", "C\x1b[2J\x9b", "@D;=2+2"]
    rows = [f'"{lab}",{i},1,"+m\x1b]0;x\x07"' for i, lab in enumerate(labs)]
    path, archive = table("|".join(["lab,value,u,measurand", *rows])), tmp_path / "a.h5"
    arguments = ["run", path, "-m", "paule-mandel"]
    printed = cli(*arguments, "--table", "equivalence", "--format", "csv").stdout
    found = list(csv.DictReader(io.StringIO(printed)))
    assert [found[0]["lab"], found[3]["lab"], found[0]["measurand"][:3]] == ["'=1+1", "'@D;=2+2", "'+m"]
    assert float(found[0]["D"]) == pytest.approx(-1.5)
    shown = [cli(*arguments, "--details", "--archive", archive), cli("show", archive, "--details")]
    shown += [cli(*arguments, "--format", "json"), cli(*arguments, "--model", "value ~ \x1b[31m")]
    assert "[bold red]B[/]" in shown[1].stdout
    assert not [c for result in shown for c in result.output + printed if not c.isprintable() and c != "\n"]


def test_config_holds_options_and_typed_ones_win(cli, table):
    data = table("who,y,x,U|A,1,1,2|B,2,2,2|C,4,3,4|D,3,5,2")
    text = 'model = "y ~ x"|k = 2|level = 0.9|format = "json"|'
    text += 'methods = ["reml"]|[column]|lab = "who"|[set.reml]|interval = "z"'
    config = table(text, "run.toml")
    typed = [
        "--model",
        "y ~ x",
        "--k",
        2,
        "--format",
        "json",
        "--column",
        "lab=who",
        "--set",
        "reml.interval=z",
    ]
    assert without_provenance(cli("run", data, "--config", config)) == without_provenance(
        cli("run", data, *typed, "--level", 0.9, "-m", "reml")
    )
    overridden = cli("run", data, "--level", 0.99, "--config", config, "-m", "paule-mandel")
    assert [(record["method"], record["level"]) for record in json.loads(overridden.stdout)] == [
        ("paule-mandel", 0.99)
    ]
    assert "options are set for reml, which was not run" in overridden.stderr


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("levle = 0.9", 'Did you mean "level"'),
        ("level = ", "not valid TOML"),
        ("details = 1", "true or false"),
    ],
)
def test_a_bad_config_is_named(cli, table, text, words):
    result = cli("run", table(GOOD), "--config", table(text, "run.toml"))
    assert result.exit_code == 2
    assert "run.toml" in result.stderr
    assert words in result.stderr


def test_a_report_never_replaces_the_data(cli, table):
    data, other = table(GOOD), table(GOOD, "other.csv")
    assert [cli("run", data, "--report", target).exit_code for target in (data, other)] == [2, 2]
    assert data.read_text() == other.read_text() == GOOD.replace("|", "\n") + "\n"


def test_methods_describes_options_and_assumptions(cli):
    printed = cli("methods", "rukhin").stdout
    assert "critical = worst-case | asymptotic | classical  (default worst-case)" in printed
    assert "Assumptions" in printed
    assert "k = student | ...  (optional)" in cli("methods", "certification").stdout


@pytest.mark.parametrize("command", ["run", "simulate", "inspect", "import", "report"])
def test_every_flag_in_the_help_has_a_purpose(cli, command):
    assert re.findall(r"--[a-z-]+", cli(command, "--help").stdout.partition("\nOther:\n")[2]) == ["--help"]


def test_methods_are_listed_by_kind_with_the_usual_one_first(cli):
    parts = [part.splitlines() for part in cli("methods").stdout.split("\n\n")]
    first = {
        kind[1]: next(
            line for line in lines[1:] if "runs by default" not in line and "---" not in line
        ).split()[0]
        for lines in parts
        if (kind := re.search(r": --kind (\w+)", lines[0]))
    }
    assert list(first.values()) == [
        "sign-flip-hampel",
        "proficiency",
        "precision",
        "errors-in-variables",
        "certification",
    ]

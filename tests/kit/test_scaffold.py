import runpy
import tomllib

import pytest

from subjects import plugin_source


def test_a_new_plugin_passes_its_own_tests(cli, install, tmp_path, monkeypatch):
    assert cli("plugin", "new", "our-median", "--into", tmp_path).exit_code == 0
    folder = tmp_path / "our-median"
    (module,) = tomllib.loads((folder / "pyproject.toml").read_text())["project"]["entry-points"][
        "metroconf"
    ].values()
    monkeypatch.syspath_prepend(folder)
    install("stand_in", f"from {module} import metroconf_methods")
    tests = [
        f
        for name, f in runpy.run_path(str(folder / "tests" / f"test_{module}.py")).items()
        if name.startswith("test_")
    ]
    assert len(tests) == 2
    for test in tests:
        test()


@pytest.mark.parametrize("name", ["Median", "../up", "all", "rukhin", "consensus", "taken"])
def test_unusable_names_write_nothing(cli, tmp_path, name):
    (tmp_path / "taken").mkdir()
    assert cli("plugin", "new", name, "--into", tmp_path).exit_code == 2
    assert [path.name for path in tmp_path.rglob("*")] == ["taken"]


def test_the_command_exits_with_1_for_a_failed_check(cli, install):
    install("theirs", plugin_source("broken", "raise RuntimeError('out of order')"))
    result = cli("plugin", "check", "broken")
    assert result.exit_code == 1
    assert "out of order" in result.stdout
    assert cli("plugin", "check", "unknown").exit_code == 2

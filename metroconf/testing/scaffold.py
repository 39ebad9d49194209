"""Writing a new plugin's package from the files in template/."""

import shutil
from importlib.util import find_spec
from pathlib import Path
from string import Template

from metroconf.errors import InputError
from metroconf.host.discovery import installed
from metroconf.host.method import METHOD_NAME

_FILES = {
    "pyproject.toml.in": "pyproject.toml",
    "README.md.in": "README.md",
    "hooks.py.in": "${module}/__init__.py",
    "method.py.in": "${module}/method.py",
    "test.py.in": "tests/test_${module}.py",
}


def write_plugin(name: str, into: Path) -> Path:
    if not METHOD_NAME.fullmatch(name) or not name[-1].isalnum():
        raise InputError(
            f'"{name}" cannot name a method. Use lower-case letters, digits, - and _, starting with a letter '
            'and ending with a letter or digit; "all" is reserved.'
        )
    names = {"name": name, "module": "metroconf_" + name.replace("-", "_")}
    if name in installed().methods or find_spec(names["module"]) is not None:
        raise InputError(f'The name "{name}" is taken by something that is installed. Choose another.')
    folder = into / name
    try:
        folder.mkdir(parents=True)
    except FileExistsError:
        raise InputError(f"{folder} exists already, and was left as it is.") from None
    except OSError as error:
        raise InputError(f"{folder} could not be made: {error.strerror}.") from None
    try:
        for source, target in _FILES.items():
            path = folder / Template(target).substitute(names)
            path.parent.mkdir(exist_ok=True)
            text = (Path(__file__).parent / "template" / source).read_text(encoding="utf-8")
            path.write_text(Template(text).substitute(names), encoding="utf-8")
    except OSError as error:
        shutil.rmtree(folder, ignore_errors=True)
        raise InputError(f"{folder} could not be written: {error.strerror}.") from None
    return folder

"""Messages in the page's words. What they name by its key is called as the control that sets it is labelled."""

import html
import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import metroconf
from metroconf.api.for_page import names_in
from metroconf.findings import spelled
from metroconf.flags import as_control
from metroconf.settings import ROLES
from metroconf.web.catalogue import in_words, installed

# Around something in a sentence that is not the first.
_SENTENCE, _REST = r"(?<=\.)\s+(?:[^.]|\.\S)*?", r"(?:[^.]|\.\S)*\."
# What is done in another way here.
_INSTEAD = {
    r", as in \S+\.h5#\d[^.]*\.h5#[\d,]+": ", in the box “analysis no.” beside the file",
    r"found (\S+); the confidence level is a probability .* write 0\.95": "give a number from 50 to 99.9999",
    r", and after a comma its standard uncertainty.* is a point": "",
    r"(is not a key, .*) It was left as it is; choose another name": r"\1 Say what else it holds, or remove it",
    r"\S+ exists and (?=is not a key)": "The file marked “Key to the labs' codes” ",
    r" is not valid TOML": " is marked “Text of the report”, but is not valid TOML",
    r"give it apart from them, as": "mark it, beside its name, as",
    r'an entry "\*" for all others': "fill in the row “All”",
    r"as in “(Model[^”]*): value ~ NAME”": r"under “\1”, such as 'value ~ x'",
    r"^about, logo:": "“Logo”:",
    # A sentence with a command is for those who have a terminal.
    rf"{_SENTENCE}`metroconf\b{_REST}": "",
}
_ADVICE = re.compile(rf"{_SENTENCE}“{_REST}")
_WARNING = re.compile(r'(?s)<p [^>]*class="warning".*?</p>')
_QUOTED = r'"[^"\n]*"|“[^”\n]*”'
_INPUT = r'The input "(?P<input>[\w-]+)"'
_KEY = (
    r"(?<![\w.-])(?P<lead>(?:[Tt]he )?[Oo]ptions? |[Ss]et )?(?:(?P<method>[a-z][a-z-]+)[.:](?=[A-Za-z]))?"
    r"(?P<key>[A-Za-z][\w-]*)(?:=(?P<value>[\w.,%+-]*[\w%]))?"
)


class Wording:
    """Of an option that several methods have, the label is that of the first of `methods`, or else of the kind's.

    A plain word, such as mean, counts as a key only where it stands as one: after "option", before "=", or before
    the colon that opens a line. Text in quotes and the user's `names` stay as they are.
    """

    def __init__(self, kind: str | None = None, methods: Iterable[str] = (), names: Collection[str] = ()):
        kinds, every = installed()["kinds"], {own["name"]: own for own in installed()["methods"]}
        kinds = sorted(kinds, key=lambda own: own["name"] != kind)
        self._inputs = {own["name"]: own["title"] for each in reversed(kinds) for own in each["inputs"]}
        self._methods = {name: own["summary"] for name, own in every.items()}
        self._methods |= {own["method"]: own["title"] for each in kinds for own in each["inputs"]}
        self._methods |= {name: words for own in reversed(kinds) for name, words in own["methods"]}
        of_kind = [name for own in kinds[:1] for name in (*own["default"], *dict(own["methods"]))]
        self._options: dict[tuple[str | None, str], dict[str, Any]] = {}
        for method in (name for name in (*methods, *of_kind, *every) if name in every):
            for option in every[method]["options"]:
                self._options.setdefault((None, option["name"]), option)
                self._options[method, option["name"]] = option
        short = (self._options.get((None, name), {}) for own in kinds[:1] for name in own["options"])
        self._choices = {key: words for own in short for key, words in own.get("words", {}).items()}
        # A method's words may hold its key.
        self._names = {*names, *(words for own in kinds for _, words in own["methods"])}

    @classmethod
    def of_request(cls, request: Mapping[str, Any], found: metroconf.Inspection) -> "Wording":
        names = {own["header"] for sheet in found.sheets for own in sheet["columns"]}
        names |= {own["name"] for own in request["files"]} | (
            set() if found.study is None else names_in(found.study)
        )
        return cls(request.get("kind"), request.get("methods") or (), names)

    @classmethod
    def of_results(cls, results: "metroconf.Results | metroconf.Simulation") -> "Wording":
        return cls(results.request["kind"], results.request["methods"], names_in(results.study))

    def __call__(self, message: str) -> str:
        text = spelled(message, self._control)
        if re.match(_INPUT, text):
            # The controls of reading do nothing to a further input.
            text = _ADVICE.sub("", text)
        for pattern, words in _INSTEAD.items():
            text = re.sub(pattern, words, text)
        kept = sorted((name for name in self._names if name and name in text), key=len, reverse=True)
        names = "|".join(map(re.escape, kept)) or "(?!)"
        return re.sub(
            rf"{_INPUT}|{_QUOTED}|(?<![\w-])(?:{names})(?![\w=-]|\.\w)|{_KEY}", self._replaced, text
        )

    def in_warnings(self, markup: str) -> str:
        def of_text(found: re.Match[str]) -> str:
            text = html.unescape(found[0])
            return found[0] if (worded := self(text)) == text else html.escape(worded)

        return _WARNING.sub(lambda found: re.sub(r"(?<=>)[^<]+", of_text, found[0]), markup)

    def _control(self, name: str, value: str) -> str:
        if name == "method" and value:
            return f"“{_capitalised(self._methods.get(value, value))}” under “Method”"
        if name == "input" and value:
            return f"“{self._title(value.partition('=')[0])}”"
        return value if name == "set" and value else as_control(name, value)

    def _title(self, input_: str) -> str:
        return self._inputs.get(input_, in_words(input_))

    def _replaced(self, found: re.Match[str]) -> str:
        if found["input"]:
            return f"The file marked “{self._title(found['input'])}”"
        method, key, value, lead = found["method"], found["key"], found["value"], found["lead"] or ""
        if not key:
            return found[0]
        before, after = found.string[: found.start()], found.string[found.end() :]
        opens = after.startswith(": ") and (not before or before.endswith(("\n", "”: ")))
        option = self._options.get((method, key))
        if option and (method or opens or "_" in key or "ption" in lead or (value and (lead or key[2:]))):
            return ("" if "ption" in lead else lead) + _setting(option, value)
        if method or value:
            return found[0]
        if key in self._methods and (opens or "-" in key):
            return lead + (_capitalised(self._methods[key]) if opens else self._methods[key])
        if key in self._choices and re.search("[-_]", key):
            return lead + self._choices[key]
        return f"{lead}“{ROLES[key]}”" if "_" in key and key in ROLES else found[0]


def _capitalised(words: str) -> str:
    return words[:1].upper() + words[1:]


def _setting(option: dict[str, Any], value: str | None) -> str:
    """A value in capitals only stands for one."""
    if not value or value.isupper() or value == "true":
        return f"“{option['label']}”"
    words = {str(own): words for own, words in option["choices"]} | option.get("words", {})
    return f"“{option['label']}: {words.get(value, value)}”"

"""The page in a tab of the browser, used as a person would."""

import json
import re
import shlex
import zipfile
from contextlib import chdir

import pypdf

import metroconf
from metroconf.api.for_page import glance

_DROP = """async (files) => {
    const dataTransfer = new DataTransfer();
    const bytes = (text) => Uint8Array.from(text, (letter) => letter.charCodeAt(0));
    for (const [name, text] of files) dataTransfer.items.add(new File([bytes(text)], name));
    document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
}"""
_PASTE = """(element, text) => {
    const clipboardData = new DataTransfer();
    clipboardData.setData("text/plain", text);
    element.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true, cancelable: true }));
}"""
# Pictures take most of the time, and the page asks for one after every change.
_WITHOUT_PICTURES = """{
    const ask = fetch;
    const nothing = () => new Response("{}", { headers: { "Content-Type": "application/json" } });
    window.fetch = async (address, ...rest) =>
        address.endsWith("/outcome") && !window.pictures ? nothing() : ask(address, ...rest);
}"""


def pdf_text(path):
    """Without the time of the analysis."""
    text = "\n".join(page.extract_text() for page in pypdf.PdfReader(path).pages)
    return re.sub(r"\d\d:\d\d:\d\d", "", " ".join(text.split()))


class Tab:
    def __init__(self, page, folder, pictures):
        self.page, self.folder, self.questions = page, folder, []
        if not pictures:
            page.add_init_script(_WITHOUT_PICTURES)
        page.on("dialog", lambda dialog: (self.questions.append(dialog.type), dialog.accept()))

    def drop(self, *paths, **texts):
        files = {path.name: path.read_bytes() for path in paths} | {n: t.encode() for n, t in texts.items()}
        self.page.evaluate(_DROP, [[name, content.decode("latin-1")] for name, content in files.items()])

    def paste(self, element, text):
        element.evaluate(_PASTE, text)

    def control(self, label):
        return self.page.locator("#form").get_by_label(label, exact=True)

    def fill(self, label, text):
        self.control(label).fill(text)
        self.control(label).blur()

    def choose(self, label, words):
        self.control(label).select_option(label=words)

    def chosen(self, label):
        return self.control(label).evaluate("(select) => select.selectedOptions[0].text")

    def press(self, name, within="body"):
        self.page.locator(within).get_by_role("button", name=name, exact=True).first.click()

    def wait_for(self, words="", box="#command"):
        """Until the results are up to date, and their command has these words."""
        self.page.locator(f"body:not(.stale) {box}", has_text=words).first.wait_for(state="attached")

    @property
    def outcome(self):
        self.wait_for()
        return self.page.inner_text("#results")

    def numbers(self):
        """Those of the outcome, in full precision."""
        self.wait_for()
        script = "(all) => all.flatMap((own) => Object.entries(own.dataset))"
        found = self.page.eval_on_selector_all("#results :is(td, p)", script)
        return [json.loads(text) for name, text in found if name in ("estimate", "lower", "upper", "value")]

    def download(self, name):
        self.wait_for()
        self.page.evaluate("document.getElementById('repeat').open = true")
        with self.page.expect_download() as coming:
            self.press(name, "#side")
        coming.value.save_as(path := self.folder / coming.value.suggested_filename)
        return path

    def repeated(self, cli, *, configured=False, with_report=False):
        """The results of the page's command, in a folder that has only the page's files. Its numbers are the page's."""
        folder = self.folder / f"repeated-{len(list(self.folder.iterdir()))}"
        zipfile.ZipFile(self.download("Files to repeat it")).extractall(folder)
        lines = (folder / "analysis.toml").read_text("utf-8").splitlines()
        *words, _, report = shlex.split(self.page.text_content("#command"))[1:]
        if configured:
            words = shlex.split(lines[0])[2:]
            (folder / "analysis.toml").write_text("\n".join(lines[:-1]), "utf-8")
        with chdir(folder):
            done = cli(*words, "--archive", "again.h5", *(["--report", report] if with_report else []))
        assert done.exit_code == 0, done.stderr
        again = metroconf.open_archive(folder / "again.h5").analyses[-1]
        archive = "Archive to share, codes only" if again.request["blind"] else "Archive"
        ours = metroconf.open_archive(self.download(archive)).analyses[-1]
        assert [own.model_dump(exclude={"provenance"}) for own in again] == [
            own.model_dump(exclude={"provenance"}) for own in ours
        ]
        assert (again.request["about"], again.command()) == (ours.request["about"], ours.command())
        html = "".join(
            glance(again, name, picture=False).html
            for name in glance(again, picture=False).measurands or [""]
        )
        assert self.numbers() and all(f'="{json.dumps(number)}"' in html for number in self.numbers())
        return again, folder / report

    def serious_faults(self):
        """What axe-core finds."""
        from axe_playwright_python.sync_playwright import Axe

        found = Axe().run(self.page).response["violations"]
        return [
            (own["id"], own["nodes"][0]["html"]) for own in found if own["impact"] in ("serious", "critical")
        ]

"""The page in Chromium: reading awkward files, the keyboard, third parties, and keeping the work."""

import re

import pytest

from metroconf.web.examples import FOLDER

TWO_TABLES = (
    "lab,value,u\nA,1,1\nB,2,1\nC,9,1\n\nlab,first,second,u\nD,11,21,1\nE,12,lost,1\nF,14,24,1\nG,15,27,1\n"
)


def test_a_range_and_a_role_are_pointed_at_and_markup_stays_text(open_tab):
    name, tab = "<img src=x onerror=document.title=1>", open_tab()
    tab.drop(**{f"{name}.csv": TWO_TABLES.replace("F", name)})
    tab.page.locator("#problems .first").wait_for()
    tab.page.locator('td[data-key="6 0"]').click()
    tab.page.locator('td[data-key="9 3"]').click(modifiers=["Shift"])
    tab.press("The table is A6:D9")
    tab.choose("Role of second", "value")
    tab.page.locator("#problems .first", has_text="lost").wait_for()
    assert tab.page.locator("td.bad").all_inner_texts() == ["lost"]
    tab.page.locator("#problems").get_by_role("button", name="missing value").click()
    tab.choose("Method", "Weighted mean")
    tab.wait_for(re.compile("--missing lost.*least-squares"))
    assert tab.numbers()[0] == pytest.approx(22.5)
    assert all(name in tab.page.inner_text(box) for box in ("#files", "#grid", "#labs", "#results"))
    assert tab.page.locator("img").count() == 0 and tab.page.title() == "metroconf"

    tab.drop(**{"other.csv": "lab,value\nF,1\nG,2\nH,6\n"})
    tab.press(f"Remove {name}.csv")
    tab.wait_for("run other.csv --kind comparison -m")  # what was said of the other cells is forgotten


def test_by_keyboard_alone_with_the_outcome_in_view(open_tab):
    tab = open_tab(pictures=True)
    keys = tab.page.keyboard

    def reach(selector):
        for _ in range(60):
            if tab.page.evaluate("(selector) => document.activeElement.matches(selector)", selector):
                return
            keys.press("Tab")
        raise AssertionError(f"the Tab key does not reach {selector}")

    tab.paste(tab.page.locator("body"), TWO_TABLES.replace(",", "\t"))
    tab.page.locator("#problems .first").wait_for()
    reach("td")
    for key in (*["Shift+ArrowRight"] * 2, *["Shift+ArrowDown"] * 3, "Tab", "Enter"):
        keys.press(key)
    tab.wait_for("--range A1:C4")
    reach("[data-key=method]")
    keys.press("ArrowDown")
    tab.wait_for("-m least-squares")
    reach("[data-key='text references']")
    tab.page.locator("#results svg").wait_for()
    for shown in ("#results .answer", "#results svg", "#downloads"):
        box = tab.page.locator(shown).bounding_box()
        assert box["y"] >= 0 and box["y"] + box["height"] <= 720 and box["x"] + box["width"] <= 1280
    reach("[aria-label='Leave out: C']")
    keys.press("Enter")
    tab.page.locator("#results input:focus").wait_for()
    assert tab.numbers()[0] == pytest.approx(1.5)
    tab.page.evaluate("document.querySelectorAll('details').forEach((own) => (own.open = true))")
    assert tab.serious_faults() == []
    reach("[data-key=Workbook]")
    with tab.page.expect_download():
        keys.press("Enter")


def test_a_reload_loses_nothing_and_a_duplicate_disturbs_nothing(open_tab, server):
    tab = open_tab()
    tab.drop(**{"a.csv": "lab,value,u\nA,1,1\nB,2,1\nC,6,1\n"})
    tab.choose("Method", "Arithmetic mean")
    tab.control("Show the labs under codes (blind)").check()
    before = tab.outcome
    tab.control("Title").press_sequentially("Half typ")
    tab.page.reload()
    assert tab.outcome == before and tab.control("Title").input_value() == "Half typ"
    assert tab.questions == ["beforeunload"]
    stored = tab.page.evaluate("[{ ...sessionStorage }, localStorage.length]")
    assert (list(stored[0]), stored[1]) == (["tab"], 0)

    twin = open_tab()
    twin.page.evaluate("(id) => sessionStorage.setItem('tab', id)", stored[0]["tab"])
    twin.page.reload()
    assert twin.outcome == before
    twin.press("Start again")
    twin.page.goto("about:blank")
    assert twin.questions == ["confirm"]
    tab.download("Private archive, with names"), tab.download("Key")
    tab.page.reload()
    assert tab.outcome == before and tab.questions == ["beforeunload"]


def test_a_third_partys_kind_has_its_form_and_its_outcome(open_tab):
    tab = open_tab("Check of trueness", pictures=True)
    tab.drop(**{"readings.csv": "value\n10.1\n10.3\n10.2\n", "crm.csv": "value,u\n9.0,0.1\n"})
    tab.choose("What crm.csv holds", "Certificate")
    tab.fill("Instrument", "Balance 2")
    tab.fill("The reference material", "A steel weight")
    tab.wait_for("A bias was found in all results.", "#results")
    tab.page.locator("#results figure", has_text="Beyond ±1 the bias is significant.").wait_for()
    assert tab.control("Method").count() == tab.control("Coverage factor k of U(D)").count() == 0
    tab.press("Read the report")
    tab.page.frame_locator("#report").locator(
        "body", has_text=re.compile(r"Balance 2[\s\S]*A steel weight")
    ).wait_for()


def test_a_third_partys_method_has_a_form_and_its_failures_cost_nothing(open_tab, examples):
    tab = open_tab()
    tab.drop(examples / "pcb28.csv")
    tab.page.click("#more summary")
    tab.choose("Method, from the full list", "A third party's")
    tab.page.locator("#more", has_text="How <b>it</b> ends.").wait_for()
    tab.fill("Reach", "1,5,2")
    tab.page.locator("#error", has_text="“1,5,2” cannot be read").wait_for()
    assert tab.page.locator("#results").is_hidden() and tab.page.locator("#downloads").is_hidden()
    tab.fill("Reach", "1,5; 0,25")
    tab.choose("Manner", "raises")
    tab.wait_for("TypeError", "#results")
    tab.choose("Manner", "hangs")
    tab.page.locator("#work-text", has_text="Thinking").wait_for()
    tab.press("Cancel")
    tab.page.locator("#status", has_text="Cancelled").wait_for()
    tab.choose("Manner", "well")
    assert (
        tab.numbers()[:3] == [35.8, 31.9, 35.8 + 1.75] and tab.control("Reach").input_value() == "1.5; 0.25"
    )


def test_a_comma_is_a_decimal_mark_and_never_parts_a_list(open_tab):
    cases = [
        ("1,234", ["number"], 1.234),
        ("−,5e-3", ["number"], -0.0005),
        ("1,5", ["numbers"], [1.5]),
        ("1,5 2;3.5", ["numbers"], [1.5, 2, 3.5]),
        ("7,5 %", ["number", "percentage"], "7.5%"),
        ("007", ["string", "number"], "007"),
        ("2,5", ["string", "number"], 2.5),
        *((text, ["number"], None) for text in ("1,234.5", "1.234,5", "1 234", "5 %", "0x10", "1e999", "1,")),
        ("1, 2", ["numbers"], None),
    ]
    script = """async (cases) => {
        const { parsed } = await import("./static/numbers.js");
        return cases.map(([text, takes]) => parsed(text, takes)).map((own) => (own.isUnreadable ? null : own));
    }"""
    assert open_tab().page.evaluate(script, list(map(list, cases))) == [value for _, _, value in cases]


def test_an_example_opens_and_its_file_of_text_goes_into_the_form(open_tab):
    tab = open_tab()
    tab.choose("Example", "Key comparison with loops and drift (simulated)")
    tab.press("Open example")
    tab.wait_for("-m circulation")
    assert tab.control("Pilot").input_value() == "Alder" and ".toml" not in tab.page.inner_text("#files")
    assert "leakage current" in tab.control("Reason for leaving Juniper out").input_value()


def test_a_way_out_chooses_a_method(open_tab):
    tab = open_tab()
    tab.page.locator("#picker").set_input_files(FOLDER / "circulation_simulated.csv")
    tab.page.get_by_role("button", name="Method: Travelling-standard fit").click()
    tab.page.locator("#results").get_by_text("R1").first.wait_for()
    assert tab.page.locator("#problems").inner_text() == ""

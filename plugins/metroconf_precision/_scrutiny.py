"""What the document says of outliers and stragglers, and of who was left out."""

from collections.abc import Iterator, Sequence

from metroconf.document import Analysed, Block, Cell, Heading, Paragraph, Row, Table, Text, number
from metroconf.plugin import listing
from metroconf_precision._trial import Level

_MOST_LEVELS_NAMED = 200


def findings(levels: Sequence[Level]) -> Iterator[Block]:
    if untested := [own.name for own in levels if not own.tests]:
        where = "" if len(untested) == len(levels) else f" at {listing(untested, 12)}"
        yield Paragraph(f"No test for outliers was made{where}.", "warning")
    found = [(own, test["finding"]) for own in levels for test in own.tests if test["finding"]]
    if not found:
        if len(untested) < len(levels):
            yield Paragraph(Text("**The tests find no outlier and no straggler.**"))
        return
    outlying = [own for own, finding in found if finding == "outlier"]
    effect = (
        "Stragglers are kept, as is usual."
        if not outlying
        else "The robust estimates keep these results, and limit their effect."
        if all(own.is_robust for own in outlying)
        else "These results are still in the estimates, which an outlier can make too large."
    )
    counts = [_counted(len(outlying), "outlier"), _counted(len(found) - len(outlying), "straggler")]
    yield Paragraph(Text("**The tests find {counts}.** {effect}", counts=" and ".join(counts), effect=effect))
    yield _tests("outliers", "Outliers and stragglers", levels, every=False)


def _counted(count: int, noun: str) -> str:
    return f"{count or 'no'} {noun}{'s' if count > 1 else ''}"


def _tests(name: str, caption: str, levels: Sequence[Level], every: bool) -> Table:
    rows = [
        Row(
            [
                Cell(own.name),
                Cell(test["lab"]),
                Cell(test["test"]),
                *(
                    number(f"{test[x]:.3f}", value=test[x])
                    for x in ("statistic", "critical_95", "critical_99")
                ),
                Cell(test["finding"], flagged=test["finding"] == "outlier"),
            ],
            {"lab": test["lab"], "measurand": own.name, "flagged": "yes"} if test["finding"] else {},
        )
        for own in levels
        for test in own.tests
        if every or test["finding"]
    ]
    headers = ["Level", "Lab", "Test", "Statistic", "5 % limit", "1 % limit", "Finding"]
    has_pairs = any("two" in row.cells[2].text for row in rows)
    note = "For two labs together, a statistic below the limit is significant." if has_pairs else ""
    if any("within runs" in row.cells[2].text for row in rows):
        note = f"The test within runs names the lab and its run. {note}".strip()
    return Table(name, headers, rows, caption, note, 2).without_blank_columns()


def left_out(analysed: Analysed, levels: Sequence[Level]) -> Iterator[Block]:
    kept = {level.measurand: level.labs for level in levels}
    everyone = dict.fromkeys(lab for labs in kept.values() for lab in labs)
    where: dict[tuple[str, str, str], list[str]] = {}
    for own in analysed.measurands:
        excluded = own.exclusions()
        for lab, reason in excluded.items():
            what = "some results" if lab in kept.get(own, ()) else "all results"
            where.setdefault((lab, what, reason or "No reason was given."), []).append(own.name)
        for lab in everyone if own in kept else ():
            if lab not in kept[own] and lab not in excluded:
                where.setdefault((lab, "", "No usable result was reported."), []).append(own.name)
    if any(what for _, what, _ in where):
        yield Paragraph(
            "The tests remove no lab. They were made without the results that the organiser excluded."
        )
    else:
        yield Paragraph("The tests remove no lab, and the organiser excluded none.")
    rows = []
    for (lab, what, reason), names in where.items():
        is_everywhere = len(names) == len(analysed.measurands) > 1
        at = "all" if is_everywhere else listing(filter(None, names), _MOST_LEVELS_NAMED)
        data = {"lab": lab, "measurand": names[0]} if what and (is_everywhere or len(names) == 1) else {}
        rows.append(Row([Cell(lab), Cell(at), Cell(what), Cell(reason)], data))
    if rows:
        headers = ["Lab", "At level", "Excluded", "Why"]
        yield Table("left-out", headers, rows, "Who was left out, and why").without_blank_columns()


def explanation(levels: Sequence[Level]) -> Iterator[Block]:
    if not any(own.tests for own in levels):
        return
    yield Paragraph(
        "Cochran's test asks whether one lab's readings scatter more than the others'. Grubbs's tests ask whether "
        "the highest or lowest lab mean, or the two highest or lowest, lie too far from the rest. A straggler is "
        "beyond the 5 % limit, and an outlier beyond the 1 % limit (ISO 5725-2). "
        "After an outlier, Cochran's test is made again on the other labs, with the limits for that number of labs. "
        "A lab is counted once for each level and test."
    )


def appendix(levels: Sequence[Level]) -> Iterator[Block]:
    if any(own.tests for own in levels):
        yield Heading("Appendix: the tests for outliers")
        yield _tests("outlier-tests", "All tests that were made", levels, every=True)

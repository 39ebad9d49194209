"""The input `history`: archives and tables as one table of earlier scores, in which each round stands once."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, count, pairwise
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from metroconf.plugin import GivenStudy, InputError, Table, listing
from metroconf_proficiency import _issued
from metroconf_proficiency._sequence import evident_order, given_order, iso_date

THIS_ROUND, _STORED = "This round", "the history in "
#: Fewer results could be the same by chance.
FEWEST_ALIKE = 5
# A table may have the scores to two decimals, and an archive has all digits.
_ROUNDING = 0.00501


@dataclass
class _Part:
    """One round, as one table or analysis has it. Without a name from the user, it has only a `label`."""

    name: str
    date: str
    scores: pd.DataFrame
    origin: str
    label: str = ""
    position: int = 0
    #: Of an analysis, its results, and the rounds of its own history.
    results: pd.DataFrame | None = None
    after: Sequence["_Part"] = field(default_factory=list)


def round_name(about: Mapping[str, str]) -> str:
    return " ".join((about.get("round") or about.get("date") or "").split())


def gather(results: GivenStudy, given: Iterable[GivenStudy]) -> Table:
    study = results.study
    if "lab" not in study or "value" not in study:
        raise InputError("the results need a column of participants and one of values.")
    labs = list(filter(None, dict.fromkeys(study["lab"].values.tolist())))
    reported = _issued.frame_of({name: study[name].values for name in ("lab", "value")})
    date = iso_date(results.about.get("date", ""))
    now = _Part(round_name(results.about), date, pd.DataFrame(), "this round", THIS_ROUND, -1, reported)
    parts, pairs = _read(given, labs[0] if len(labs) == 1 else "")
    _name_all([now, *parts])
    pairs += [(a.name, b.name) for part in parts for a, b in pairwise([*part.after, part])]
    order, notes = _earlier_rounds(now, parts, pairs)
    kept = [part for part in parts if part.name in order]
    if not kept:
        return Table(headers=[], columns=[], notes=notes)
    direct = [part.name for part in kept if not part.origin.startswith(_STORED)]
    if twice := [name for name in order if direct.count(name) > 1]:
        notes.append(f"Given more than once, and counted once: {listing(twice)}.")
    columns = _once_each(_stacked(kept, order, labs), kept)
    dates = _dates(kept)
    columns["round"] = np.array(order, dtype=object)[columns["place"]]
    columns["date"] = np.array([dates.get(name, "") for name in order], dtype=object)[columns["place"]]
    blanks = {"measurand": "", "sample": "", "date": "", "by": "z", "respelled": False}
    columns = {
        name: own for name, own in columns.items() if name not in blanks or (own != blanks[name]).any()
    }
    return Table(headers=list(columns), columns=list(columns.values()), notes=notes)


def _read(given: Iterable[GivenStudy], only_lab: str) -> tuple[list[_Part], list[tuple[str, str]]]:
    """Also the pairs of rounds that follow each other in a participant's rows of a table."""
    parts: list[_Part] = []
    pairs: list[tuple[str, str]] = []
    has_scores: dict[tuple[int, str], bool] = {}
    for own in given:
        if own.number is None:
            table = _issued.of_table(own.study, own.file, only_lab)
            found = list(_by_round(table, own.file))
            if any(part.name == THIS_ROUND for part in found):
                raise InputError(f'{own.file} has a round "{THIS_ROUND}". Write its own name there.')
            before = table.groupby(["lab", "measurand", "sample"], sort=False)["round"].shift()
            pairs += set(zip(before.dropna(), table["round"][before.notna()], strict=True))
        else:
            found = list(_of_analysis(own))
        parts += found
        has_scores[own.position, own.file] = bool(found or has_scores.get((own.position, own.file)))
    for _, file in (key for key, has in has_scores.items() if not has):
        raise InputError(f"{file} holds no analysis with scores of a round.")
    return parts, pairs


def _by_round(scores: pd.DataFrame, origin: str) -> Iterator[_Part]:
    for name, own in scores.groupby("round", sort=False):
        dates = filter(None, map(iso_date, own["date"].unique()))
        yield _Part(str(name), min(dates, default=""), own, origin)


def _of_analysis(given: GivenStudy) -> Iterator[_Part]:
    def named(scores: pd.DataFrame) -> pd.DataFrame:
        return scores.assign(lab=scores["lab"].map(given.labs)) if given.labs else scores

    records = _issued.leading(given.records)
    if not records or (scores := _issued.of_records(given.study, records)).empty:
        return
    origin, stem = f"{given.file}#{given.number}", PurePath(given.file).stem
    before: list[_Part] = []
    if "history" in given.inputs:
        stored = named(_issued.of_stored(given.inputs["history"])).sort_values("place", kind="stable")
        before = list(_by_round(stored, f"{_STORED}{origin}"))
    yield from before
    yield _Part(
        round_name(given.about),
        iso_date(given.about.get("date", "")),
        named(scores),
        origin,
        f"{stem}#{given.number}" if given.chosen else stem,
        given.position,
        named(
            _issued.frame_of(
                {name: given.study[name].values for name in ("lab", "value") if name in given.study}
            )
        ),
        before,
    )


def _marks(part: _Part) -> list[bytes]:
    """What shows a round without a name to be the same as another: all its results, or all its scores."""
    columns = (part.scores.get("score"), None if part.results is None else part.results.get("value"))
    return [
        np.sort(own.dropna()).tobytes() for own in columns if own is not None and len(own) >= FEWEST_ALIKE
    ]


def _name_all(parts: Sequence[_Part]) -> None:
    """Names that differ only in case become one. A round without a name takes that of its like, or else its label."""
    spellings: dict[str, str] = {}
    known: dict[bytes, str] = {}
    named, unnamed = ([part for part in parts if bool(part.name) == side] for side in (True, False))
    for part in named:
        part.name = spellings.setdefault(_issued.folded(part.name), part.name)
    for part in named if unnamed else ():
        known = dict.fromkeys(_marks(part), part.name) | known
    for part in unnamed:
        marks = _marks(part)
        # The archives of different folders often have one name.
        taken = {own.name for own in (*part.after, *(p for p in unnamed if p.position != part.position))}
        labels = (f"{part.label} ({number})" if number > 1 else part.label for number in count(1))
        free = next(label for label in labels if label not in taken)
        part.name = next((known[mark] for mark in marks if mark in known), free)
        known = dict.fromkeys(marks, part.name) | known
    _refuse_doubt(named, unnamed)


def _refuse_doubt(named: Sequence[_Part], unnamed: Sequence[_Part]) -> None:
    """A corrected analysis of a round that has no name would pass for a round of its own."""
    seen: list[tuple[_Part, set[tuple[Any, ...]]]] = []
    for part in chain(named, unnamed) if unnamed else ():
        if part.results is None:
            continue
        results = set(part.results.dropna().itertuples(index=False, name=None))
        for other, theirs in seen if any(part is own for own in unnamed) else ():
            shared = len(results & theirs)
            if other.name != part.name and shared >= FEWEST_ALIKE and 2 * shared > len(results):
                raise InputError(
                    f"{other.origin} and {part.origin} have most results in common, and may be one round. Give "
                    "each round a name, as the entry round of its description, or give only one of the two."
                )
        seen.append((part, results))


def _dates(parts: Iterable[_Part]) -> dict[str, str]:
    return {part.name: part.date for part in parts if part.date}


def _earlier_rounds(
    now: _Part, parts: Sequence[_Part], pairs: Sequence[tuple[str, str]]
) -> tuple[list[str], list[str]]:
    """The names of those before this round, oldest first; and what was decided."""
    names, dates = list(dict.fromkeys(part.name for part in parts)), _dates([now, *parts])
    order, how = (
        evident_order(list(dict.fromkeys([*names, now.name])), dates)
        or evident_order(names, dates)
        or (given_order(names, pairs), "as they were given")
    )
    place = order.index(now.name) if now.name in order else len(order)
    notes = [f"Earlier rounds, in order {how}: {listing(order[:place], 24)}."] if place else []
    if now.name in names:
        notes.append("This round is itself among those given. Only its new scores count.")
    if later := order[place + 1 :]:
        notes.append(f"Left out, as later than this round: {listing(later)}.")
    return order[:place], notes


def _newest_spellings(rounds: Sequence[Sequence[str]]) -> dict[str, str]:
    """For each name; but its own, where case alone tells two names of some round apart."""
    keys = {name: _issued.folded(name) for name in set(chain(*rounds))}
    newest: dict[str, str] = {}
    doubtful: set[str] = set()
    for own in rounds:
        spellings = {keys[name]: name for name in own}
        if len(spellings) < len(own):
            doubtful |= {keys[name] for name in own if spellings[keys[name]] != name}
        newest |= spellings
    return {name: name if key in doubtful else newest[key] for name, key in keys.items()}


def _stacked(parts: Sequence[_Part], order: Sequence[str], labs: Sequence[str]) -> dict[str, Any]:
    """With each participant's newest spelling."""
    columns = {
        name: np.concatenate([part.scores[name].to_numpy() for part in parts]) for name in _issued.COLUMNS
    }
    sizes = [len(part.scores) for part in parts]
    columns["part"] = np.repeat(np.arange(len(parts)), sizes)
    columns["place"] = np.repeat([order.index(part.name) for part in parts], sizes)
    oldest_first = sorted(parts, key=lambda part: order.index(part.name))
    rounds = [*(part.scores["lab"].unique().tolist() for part in oldest_first), labs]
    codes, typed = pd.factorize(columns["lab"])
    names = np.array(list(map(_newest_spellings(rounds).get, typed)), dtype=object)
    if set(labs).isdisjoint(names):
        raise InputError(
            f"none of its participants ({listing(names, 3)}) is in this round ({listing(labs, 3)}). A participant "
            "needs the same name or code in every round."
        )
    before = [part.scores.get("respelled", np.zeros(len(part.scores), dtype=bool)) for part in parts]
    return columns | {"lab": names[codes], "respelled": (names != typed)[codes] | np.concatenate(before)}


def _once_each(columns: dict[str, Any], parts: Sequence[_Part]) -> dict[str, Any]:
    """A score that is given again must be the same, since nothing says which was issued."""
    part, score = columns.pop("part"), columns["score"]
    codes, pairs = _issued.measurands(columns)
    names = [_issued.full_name(*pair) for pair in pairs]
    spelled = _newest_spellings(
        [[names[n] for n in np.unique(codes[part == own])] for own in range(len(parts))]
    )
    measurand = pd.factorize(np.array([spelled[name] for name in names]))[0][codes]
    keys = columns["place"], pd.factorize(columns["lab"])[0], measurand
    key = np.ravel_multi_index(keys, [own.max() + 1 for own in keys])
    _, firsts, which = np.unique(key, return_index=True, return_inverse=True)
    first = firsts[which]
    for row in np.flatnonzero(np.abs(score - score[first]) > _ROUNDING)[:1]:
        a, b, name = parts[part[first[row]]], parts[part[row]], names[codes[row]]
        raise InputError(
            f'the round "{b.name}" has different scores in {a.origin} and in {b.origin}: "{columns["lab"][row]}" has '
            f"{score[first[row]]:.2f} and {score[row]:.2f}{name and f' for {name}'}. Give only what was issued. "
            "Analyses of an archive are chosen by their numbers, as in ARCHIVE.h5#2 or ARCHIVE.h5#1,3. "
            "If these are different rounds, give each a name of its own, or choose each as an input by itself."
        )
    return {name: own[firsts] for name, own in columns.items()}

"""Who is left out, and why: the user's ticks and reasons, laid over what the files say."""

from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any

import xarray as xr

import metroconf
from metroconf.web.context import Json

#: A measurand and a lab. Without a measurand, it stands for all.
Place = tuple[str, str]


class Rows:
    """How many rows of each lab are included, and how many are not: in all, and in each measurand."""

    def __init__(self, study: xr.Dataset | None) -> None:
        self.included, self.excluded = Counter[Place](), Counter[Place]()
        self.places: dict[Place, None] = {}
        if study is None or "lab" not in study:
            return
        labs = study["lab"].values.tolist()
        measurands = study["measurand"].values.tolist() if "measurand" in study else [""] * len(labs)
        include = study["include"].values.tolist() if "include" in study else [True] * len(labs)
        for (measurand, lab, is_in), count in Counter(zip(measurands, labs, include, strict=True)).items():
            for place in dict.fromkeys([("", lab), (measurand, lab)] if lab else []):
                self.places[place] = None
                (self.included if is_in else self.excluded)[place] += count

    def left_out(self) -> list[Place]:
        """Where a lab has no row that is included. One that is left out of all is named once."""
        return [
            (measurand, lab)
            for measurand, lab in self.places
            if not self.included[measurand, lab] and (not measurand or self.included["", lab])
        ]

    @property
    def is_by_row(self) -> bool:
        """Whether the files exclude single rows, which no name of a lab and a measurand can say."""
        parted = {lab for measurand, lab in self.places if measurand}
        return any(self.included[own] for own in self.excluded if own[0] or own[1] not in parted)

    def for_the_page(self) -> Json:
        labs = [place for place in self.places if not place[0]]
        return {
            "labs": [{"name": own[1], "in": self.included[own], "out": self.excluded[own]} for own in labs],
            "leftOut": [{"measurand": measurand, "lab": lab} for measurand, lab in self.left_out()],
            "isByRow": self.is_by_row,
        }


def ticks_of(request: Mapping[str, Any]) -> dict[Place, bool]:
    by_measurand = {**request.get("ticksFrom", {}), "": request.get("ticks", {})}
    return {(name, lab): is_in for name, own in by_measurand.items() for lab, is_in in own.items()}


def _without(keywords: Json, places: Collection[Place]) -> Json:
    of_all = [*keywords.get("exclude", ()), *(lab for measurand, lab in places if not measurand)]
    of_one = {name: list(labs) for name, labs in keywords.get("exclude_from", {}).items()}
    for measurand, lab in places:
        if measurand and lab not in (*of_all, *of_one.get(measurand, ())):
            of_one.setdefault(measurand, []).append(lab)
    named = {"exclude": list(dict.fromkeys(of_all)), "exclude_from": of_one}
    return keywords | {key: value for key, value in named.items() if value}


def with_ticks(data: Any, keywords: Json, ticks: Mapping[Place, bool]) -> tuple[metroconf.Inspection, Json]:
    """Also the keywords that it took. The files may have changed since the user ticked."""

    def read(given: Json, places: Collection[Place]) -> tuple[metroconf.Inspection, Json]:
        return metroconf.inspect(data, **(own := _without(given, places))), own

    out = [place for place, is_in in ticks.items() if not is_in]
    found, used = read(keywords, out)
    if found.problems and out and (known := Rows(read(keywords, [])[0].study).places) and out - known.keys():
        found, used = read(keywords, [place for place in out if place in known])
    if found.problems or not any(ticks.values()):
        return found, used
    rows = Rows(found.study)
    if rows.is_by_row or not any(map(ticks.get, rows.left_out())):
        return found, used
    # To bring in a lab that the file excludes, its column is set aside and the others are excluded by name.
    aside = keywords | {"columns": keywords.get("columns", {}) | {"include": ""}}
    still_out = [place for place in (*rows.left_out(), *out) if place in rows.places and not ticks.get(place)]
    return read(aside, still_out)


def reasons_of(reasons: Mapping[str, Mapping[str, str]], rows: Rows) -> Json:
    """From each measurand's, with none for all, to ``exclusions``. That of a lab that is back in is passed over."""
    kept = {
        name: {lab: text for lab, text in own.items() if text and rows.excluded[name, lab]}
        for name, own in reasons.items()
    }
    of_all = kept.pop("", {})
    # A lab that is called like a measurand cannot have an entry beside it, and gets one in each measurand.
    namesakes = of_all.keys() & {measurand for measurand, _ in rows.places}
    for measurand, lab in rows.places:
        if measurand and lab in namesakes and rows.excluded[measurand, lab]:
            kept.setdefault(measurand, {}).setdefault(lab, of_all[lab])
    return {**of_all, **{name: own for name, own in kept.items() if own}}

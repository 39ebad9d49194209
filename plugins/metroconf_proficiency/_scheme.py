"""A scheme over its rounds: the earlier scores and this round's, as a series for each participant and analyte."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from metroconf import Record
from metroconf.document import Analysed, holds_scores
from metroconf.plugin import GivenStudy
from metroconf_proficiency import _issued
from metroconf_proficiency._earlier import THIS_ROUND, round_name
from metroconf_proficiency._matching import name_of
from metroconf_proficiency._scored import Round
from metroconf_proficiency._signals import LASTING, SIGNALS, Signals

if TYPE_CHECKING:
    import xarray as xr

#: A measurand as its analyte and its sample.
Name = tuple[str, str]


def _analytes(earlier: Sequence[tuple[int, Name]], now: Sequence[Name]) -> dict[Name, str]:
    """The analyte whose series each measurand continues, in this round's spelling. `earlier` has the rounds' places."""
    everywhere = [*earlier, *((-1, name) for name in now)]
    whole = {name: _issued.folded(_issued.full_name(*name)) for _, name in everywhere}
    # Materials that come back round after round may well be different analytes, which are never added up.
    rounds = Counter(text for _, text in {(place, whole[name]) for place, name in everywhere})
    bare = {whole[name] for name in whole if name[1] and not name[0]}
    are_analytes = 2 * sum(rounds[text] > 1 for text in bare) >= len(bare)
    found = {name: name[0] or (name[1] if are_analytes else "") for name in whole}
    present = {found[name] for name in now}
    # Where case alone tells two of this round's names apart, as in Co and CO, only the same spelling matches.
    spelled = [*((own, own) for own in present), *((_issued.full_name(*own), found[own]) for own in now)]
    alike: dict[str, set[str]] = {}
    for text, analyte in spelled:
        alike.setdefault(_issued.folded(text), set()).add(analyte)
    for name in (name for name in whole if found[name] not in present):
        matches = alike.get(whole[name]) or alike.get(_issued.folded(found[name]), set())
        found[name] = min(matches) if len(matches) == 1 else found[name]
    every = set(found.values())
    if len(present) == 1 and "" in every and (present != {""} or len(every) == 2):
        only = max(every if present == {""} else present)
        found = {name: analyte or only for name, analyte in found.items()}
    return found


class Scheme:
    """The arrays have an entry for each score, sorted by participant, analyte and round.

    Attributes
    ----------
    rounds : list of str
        Their names, with this round last.
    labs, analytes : list of str
        Those of this round come first, and are `present` and `measured` in number.
    starts : array
        Where each series begins, and where the last ends.
    """

    def __init__(
        self, study: "xr.Dataset", records: Sequence[Record], stored: "xr.Dataset", name: str
    ) -> None:
        earlier, now = _issued.of_stored(stored), _issued.of_records(study, records)
        rounds = earlier.drop_duplicates("place").sort_values("place")
        self.rounds: list[str] = [*rounds["round"], name or THIS_ROUND]
        self.now = len(rounds)
        now = now.assign(place=self.now, respelled=False)
        both = {
            name: np.concatenate([now[name].to_numpy(), earlier[name].to_numpy()])
            for name in (*_issued.COLUMNS, "place", "respelled")
        }
        self.names = [_issued.parted(study, name_of(record)) for record in records]
        analyte = self._number_analytes(both)
        listed = list(dict.fromkeys(str(row["lab"]) for own in records for row in own.tables["scores"]))
        codes, labs = pd.factorize(np.concatenate([np.array(listed, dtype=object), both["lab"]]))
        self.labs: list[str] = labs.tolist()
        self.present, lab = len(listed), codes[len(listed) :]
        order = np.lexsort((pd.factorize(both["sample"])[0], both["place"], analyte, lab))
        self.lab, self.analyte = lab[order], analyte[order]
        self.place, self.score, self.by, self.sample, self.respelled = (
            both[name][order] for name in ("place", "score", "by", "sample", "respelled")
        )
        is_first = np.r_[True, (np.diff(self.lab) != 0) | (np.diff(self.analyte) != 0)]
        self.series, self.starts = np.cumsum(is_first) - 1, np.r_[np.flatnonzero(is_first), len(order)]
        self.is_En = self.by == "En"
        self.signals = Signals.of(self.series, self.place, self.score, self.is_En)

    def _number_analytes(self, both: dict[str, Any]) -> Any:
        codes, names = _issued.measurands(both)
        seen = (divmod(int(own), len(names)) for own in pd.unique(both["place"] * len(names) + codes))
        found = _analytes([(place, names[code]) for place, code in seen if place < self.now], self.names)
        self.of_records = [found[name] for name in self.names]
        self.measured = len(set(self.of_records))
        self.analytes = list(dict.fromkeys([*self.of_records, *sorted(found.values())]))
        return np.array([self.analytes.index(found[name]) for name in names])[codes]

    @classmethod
    def of(cls, analysed: Analysed, rounds: Sequence[Round]) -> Self:
        name = round_name({entry: analysed.about(entry) for entry in ("round", "date")})
        return cls(analysed.study, [own.record for own in rounds], analysed.inputs["history"].study, name)

    @cached_property
    def took_part(self) -> Any:
        """Whether each participant has a score in each round."""
        found = np.zeros((len(self.labs), len(self.rounds)), dtype=bool)
        found[self.lab, self.place] = True
        return found

    @cached_property
    def has_samples(self) -> bool:
        """Whether any round has several scores in one series."""
        return bool(((np.diff(self.series) == 0) & (np.diff(self.place) == 0)).any())

    @cached_property
    def findings(self) -> list[str]:
        """For each series: its signal in this round, and any lasting bias."""
        words = [*SIGNALS, *(", ".join(filter(None, (own, "lasting bias"))) for own in SIGNALS)]
        codes = self.signals.codes[:, self.now :].sum(axis=1) + len(SIGNALS) * (
            abs(self.signals.RSZ) >= LASTING
        )
        return [words[code] for code in codes.tolist()]

    def tables(self) -> Iterator[dict[str, Any]]:
        """For each record. An earlier sample that this round lacks is with the first sample of its analyte."""
        ends = self.starts[1:] - 1
        columns = {
            "lab": np.array(self.labs, dtype=object)[self.lab],
            "round": np.array(self.rounds, dtype=object)[self.place],
            **({"sample": self.sample} if (self.sample != "").any() else {}),
            "z": self.score,
            **({"score": self.by} if (self.by != "z").any() else {}),
            "signal": np.array(SIGNALS, dtype=object)[self.signals.codes[self.series, self.place]],
        }
        for name, values in (("RSZ", self.signals.RSZ), ("RLP", self.signals.RLP)):
            is_last = self.place == self.place[ends][self.series]
            columns[name] = np.where(is_last, values[self.series], np.nan)
        for number, (analyte, (_, sample)) in enumerate(zip(self.of_records, self.names, strict=True)):
            rows = np.flatnonzero(self.analyte == self.analytes.index(analyte))
            samples = [
                name[1] for name, own in zip(self.names, self.of_records, strict=True) if own == analyte
            ]
            is_own = self.sample[rows] == sample
            if self.of_records.index(analyte) == number:
                is_own |= ~pd.Series(self.sample[rows], dtype=object).isin(samples).to_numpy()
            yield {name: cells[rows[is_own]] for name, cells in columns.items()}


def history_tables(results: GivenStudy, stored: "xr.Dataset") -> list[dict[str, Any]]:
    """The table `history` of each record with scores. Where several methods give scores, each has its own."""
    methods: dict[str, list[Record]] = {}
    for record in results.records:
        if record.status == "ok" and holds_scores(record):
            methods.setdefault(repr((record.method, record.options)), []).append(record)
    found: dict[int, dict[str, Any]] = {}
    for records in methods.values():
        tables = Scheme(results.study, records, stored, round_name(results.about)).tables()
        found |= {id(record): {"history": table} for record, table in zip(records, tables, strict=True)}
    return [found.get(id(record), {}) for record in results.records]

"""The sentences with which a section opens: why this headline, and whether the methods agree."""

from dataclasses import dataclass

from metroconf.errors import listing
from metroconf.report.chapters import Section, has_group_effects
from metroconf.results.record import Record

# Intervals whose lengths differ by more than this would lead a reader to different statements.
_LENGTH_RATIO = 1.5
_MOST_PARAMETERS = 3


@dataclass(frozen=True)
class Agreement:
    disagree: bool
    verdict: str
    sentences: list[str]


@dataclass(frozen=True)
class _Span:
    label: str
    estimate: float | None
    lower: float
    upper: float

    @property
    def length(self) -> float:
        return self.upper - self.lower


def why_headline(section: Section) -> str:
    """Which earlier methods were passed over, if any."""
    headline = section.headline
    reasons = []
    for record in section.answered:
        if record is headline:
            break
        cause = "warns of offsets between labs or runs" if has_group_effects(record) else "is unbounded"
        reasons.append(f"{record.label}, which {cause}")
    return f"It stands here in place of {listing(reasons, 3)}." if reasons else ""


def agreement(section: Section) -> Agreement | None:
    """How the methods that estimate the headline's parameters compare; None without two of them."""
    if (headline := section.headline) is None:
        return None
    rivals = [r for r in section.answered if (r.parameters, r.unit) == (headline.parameters, headline.unit)]
    if len(rivals) < 2 or not headline.parameters:
        return None
    values, lengths = [], []
    for index, name in enumerate(headline.parameters):
        spans = _spans(rivals, index)
        subject = f"For {name}, the" if len(headline.parameters) > 1 else "The"
        if len(spans) > 1:
            values += [f"{subject} {text}." for text in _on_value(spans)]
            lengths += [f"{subject} {text}." for text in _on_length(spans)]
    open_ended = [r.label for r in rivals if not all(_spans([r], i) for i in range(len(r.parameters)))]
    if len(open_ended) == len(rivals):
        return None
    if open_ended:
        lengths.insert(0, f"No bounded interval comes from {listing(open_ended)}.")
    sentences = values[:_MOST_PARAMETERS] + lengths[:_MOST_PARAMETERS]
    if values:
        return Agreement(True, "The methods disagree on the value.", sentences)
    if lengths:
        return Agreement(True, "The methods disagree on the uncertainty.", sentences)
    close = f"Each estimate lies in every interval, and lengths are within a factor of {_LENGTH_RATIO}."
    return Agreement(False, "The methods agree.", [close])


def _spans(records: list[Record], index: int) -> list[_Span]:
    pairs = ((record.label, record.intervals[index]) for record in records)
    return [
        _Span(n, i.estimate, i.lower, i.upper)
        for n, i in pairs
        if i.lower is not None and i.upper is not None
    ]


def _on_value(spans: list[_Span]) -> list[str]:
    low, high = min(spans, key=lambda span: span.upper), max(spans, key=lambda span: span.lower)
    if low.upper < high.lower:
        return [f"intervals of {low.label} and {high.label} do not overlap"]
    for span in spans:
        for other in (low, high):
            if (
                span is not other
                and span.estimate is not None
                and not other.lower <= span.estimate <= other.upper
            ):
                return [f"estimate of {span.label} lies outside the interval of {other.label}"]
    return []


def _on_length(spans: list[_Span]) -> list[str]:
    short, long = min(spans, key=lambda span: span.length), max(spans, key=lambda span: span.length)
    if long.length <= _LENGTH_RATIO * short.length:
        return []
    if short.length == 0:
        return [f"interval of {short.label} has no length"]
    ratio = long.length / short.length
    times = f"{ratio:.1f}" if ratio < 10 else f"{ratio:,.0f}"
    return [f"interval of {long.label} is {times} times as long as that of {short.label}"]

"""The words on peer groups that the method writes into its tables, and that the documents look up."""

#: The values of the column `scored_against`.
IN_GROUP, AGAINST_ALL = "group", "all"
#: The remarks that say why a participant is scored against all.
NO_GROUP, SEVERAL_GROUPS, TOO_SMALL, NO_SCORES = REASONS = (
    "no peer group is stated",
    "the results are in several peer groups",
    "the peer group is too small",
    "the peer group's own results give no scores, as when most are equal",
)
#: The codes of warnings that are for the provider and the report, and not for the sheets.
OF_GROUPS = ("group-doubtful", "group-membership")
#: The warnings that depend on whose results give the figures, without any figure that would tell of a member.
CAUTIONS = {
    "small-round": "There are fewer than 12 results, so each pulls the figures that it is judged by, and the z "
    "scores mean little.",
    "consensus-pulled": "Results far from the rest have pulled the standard deviation, and the scores may mislead.",
    "two-peaks": "The results have two peaks, and one consensus suits neither.",
    "sigma-pt-large": "Even a result of 0 would get no action signal, since sigma_pt is so large.",
    "assigned-uncertain": "The uncertainty of the assigned value is 0.3 sigma_pt or more, which is not negligible.",
    "assigned-without-u": "The assigned value has no uncertainty, and there are no z′, zeta or En scores.",
}
FOR_THE_REST = "For those who are scored against all"


def addressed(start: str, message: str) -> str:
    return f"{start}: {message[0].lower()}{message[1:]}"

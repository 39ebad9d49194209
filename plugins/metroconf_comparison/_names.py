"""The methods that can estimate a common mean: the field's name for each, and what it does."""

_WITH_TAU = "A weighted mean in which a dark uncertainty tau is added in quadrature to each result's own. "
_FROM_SCATTER = "A mean whose uncertainty comes from the scatter of the results, by "
_WORST_CASE = (
    "Its interval comes from the scatter of the results, and allows for the least favourable true variances."
)
_SIGNS = (
    "Its interval holds every value that a test of the signs of the labs' deviations does not reject. "
    "The standard uncertainty is worked out from the length of that interval."
)

# The two that usually lead come first.
METHODS = {
    "sign-flip-hampel": (
        "sign-flipping test, Hampel's score",
        "A robust estimate, in which results far from the others have no weight. " + _SIGNS,
    ),
    "rukhin-tuned": (
        "Rukhin's rule, tuned weights",
        "A mean weighted by the power of 1/u² that gives the shortest expected interval. " + _WORST_CASE,
    ),
    "least-squares": (
        "weighted mean",
        "The weights are 1/u², or follow from the covariance where results are correlated; without a u they are equal.",
    ),
    "paule-mandel": ("Paule-Mandel", _WITH_TAU + "Tau makes chi-square equal to its degrees of freedom."),
    "dersimonian-laird": ("DerSimonian-Laird", _WITH_TAU + "Tau is estimated by the method of moments."),
    "reml": ("restricted maximum likelihood", _WITH_TAU + "Tau has the greatest restricted likelihood."),
    "mean": (
        "arithmetic mean",
        "All results have one weight. The interval is Student's, from their scatter.",
    ),
    "median": (
        "median",
        "Cox's procedure B: the mean of the medians of results that are drawn with their stated uncertainties.",
    ),
    "consistent-subset": (
        "largest consistent subset",
        "The weighted mean of the largest set of results that passes the chi-square test.",
    ),
    "cutoff-mean": (
        "weighted mean with cut-off",
        "A weighted mean in which an uncertainty below the cut-off gives no more weight than the cut-off itself. "
        "The cut-off is the mean of the uncertainties at or below their median.",
    ),
    "power-moderated": (
        "power moderated mean",
        "A weighted mean between the Paule-Mandel and the arithmetic one, after Pommé and Keightley.",
    ),
    "circulation": (
        "travelling-standard fit",
        "Each result is its artefact's value, plus any drift, plus its lab's bias. These are fitted by generalised "
        "least squares, and the weighted mean of the biases is zero.",
    ),
    "link": (
        "linked comparisons",
        "The reference value comes from the parent comparison alone, by least squares. Each other comparison is put "
        "on its scale through the labs that took part in both.",
    ),
    "bayes": ("hierarchical Bayes", "The posterior mean, where the labs' biases have the spread tau."),
    "linear-pool": ("linear pool", "The mean of a mixture of the labs' own distributions."),
    "weighted-median": ("weighted median", "The weights are 1/u², and the interval is from a bootstrap."),
    "vangel-rukhin": (
        "Vangel-Rukhin",
        "Maximum likelihood, with a dark uncertainty tau, and with each lab's true variance unknown.",
    ),
    "decision-tree": (
        "NIST Decision Tree",
        "Tests of homogeneity, symmetry and normality choose the method.",
    ),
    "rukhin": ("Rukhin's rule", "A weighted mean. " + _WORST_CASE),
    "rukhin-groups": (
        "Rukhin's rule, by groups",
        "A mean of each lab's or run's own mean. " + _WORST_CASE,
    ),
    "sign-flip": ("sign-flipping test", "A weighted estimate of the centre of the results. " + _SIGNS),
    "jackknife": ("Wu's jackknife", _FROM_SCATTER + "Wu's weighted jackknife."),
    "hinkley": ("Hinkley's jackknife", _FROM_SCATTER + "Hinkley's weighted jackknife."),
    "horn-horn-duncan": ("Horn-Horn-Duncan", _FROM_SCATTER + "almost unbiased estimates of their variances."),
    "sandwich": ("sandwich estimator", _FROM_SCATTER + "a heteroscedasticity-consistent estimator."),
    "cluster": ("cluster-robust estimator", _FROM_SCATTER + "the cluster-robust estimator CR2."),
    "weighted-bootstrap": ("Wu's bootstrap", _FROM_SCATTER + "Wu's weighted bootstrap."),
    "wild-bootstrap": ("wild bootstrap", _FROM_SCATTER + "the studentised wild bootstrap."),
    "kubacek": ("Kubáček's region", "Least squares, with variances that are estimated from the replicates."),
    "albert": ("Albert's sequential rule", "Results are taken until the interval has the length asked for."),
}
NAMES = {method: name for method, (name, _) in METHODS.items()}

#: For the names in the methods' own sentences.
TERMS = {
    "u_shared": "u(shared)",
    "tau_scale": "given under Settings",
    "sigma_scale": "given under Settings",
}

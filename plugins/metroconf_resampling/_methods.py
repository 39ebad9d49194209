"""The seven methods as the host sees them."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from metroconf.numerics import WeightedDesign
from metroconf.plugin import Conformance, Groups, Method, NotApplicable, Problem
from metroconf_resampling._adapter import Adapter, Prepare
from metroconf_resampling._cr2 import ClusterRobust
from metroconf_resampling._grouping import clusters, suits
from metroconf_resampling._options import (
    BootstrapOptions,
    ClusterOptions,
    JackknifeOptions,
    SandwichOptions,
    WeightOptions,
    WildOptions,
)
from metroconf_resampling._refitting import WeightedBootstrap, jackknife_scheme
from metroconf_resampling._sandwich import Kind, Sandwich
from metroconf_resampling._scheme import Scheme
from metroconf_resampling._wild import WildBootstrap

Prepared = tuple[Scheme, Groups]


def _design(problem: Problem, options: WeightOptions) -> WeightedDesign:
    view = problem.linear
    if view.u is None or options.weights == "equal":
        return WeightedDesign(view.X)
    return WeightedDesign(view.X, (view.u.min() / view.u) ** 2)


def _closed_form(kind: Kind, problem: Problem, options: WeightOptions) -> Prepared:
    return Sandwich(_design(problem, options), problem.level, kind), problem.linear.groups("row")


def _sandwich(problem: Problem, options: SandwichOptions) -> Prepared:
    return _closed_form(options.kind, problem, options)


def _jackknife(problem: Problem, options: JackknifeOptions) -> Prepared:
    p, r = problem.linear.X.shape
    if options.retain is not None and not r <= options.retain < p:
        raise NotApplicable(
            f"retain is {options.retain}; with these {p} rows it must be from {r} to {p - 1}."
        )
    design = _design(problem, options)
    scheme = jackknife_scheme(design, problem.level, options.retain, options.resamples, problem.rng())
    return scheme, problem.linear.groups("row")


def _bootstrap(problem: Problem, options: BootstrapOptions) -> Prepared:
    design = _design(problem, options)
    scheme = WeightedBootstrap(design, problem.level, options.resamples, problem.rng())
    return scheme, problem.linear.groups("row")


def _cluster(problem: Problem, options: ClusterOptions) -> Prepared:
    view = problem.linear
    grouping = clusters(view, options.by)
    if options.by == "auto" and grouping.by == "row":
        raise NotApplicable(
            "It needs at least two labs or runs. To cluster by another column, set cluster.by to its header."
        )
    return ClusterRobust(_design(problem, options), problem.level, grouping.codes), grouping


def _wild(problem: Problem, options: WildOptions) -> Prepared:
    view, design = problem.linear, _design(problem, options)
    grouping = clusters(view, options.by)
    scheme = WildBootstrap(
        design, problem.level, grouping.codes, options.multipliers, options.resamples, problem.rng()
    )
    return scheme, grouping


def _is_clustered(problem: Problem) -> bool:
    try:
        view = problem.linear
        return view.correlation is not None or suits(view, clusters(view, "auto"))
    except NotApplicable:
        return False


_WU = (
    "Wu, C. F. J. (1986). Jackknife, bootstrap and other resampling methods in regression analysis. "
    "Annals of Statistics 14, 1261-1350."
)
_UNBIASED = "The model is right, and no bias is shared by all rows."
_ROWS = (
    "Errors are independent from row to row; their variances may differ and need not be known.",
    _UNBIASED,
    "There are many rows and none dominates the fit; otherwise coverage falls short.",
)
_CLUSTERS = (
    "Errors are independent between clusters (labs, runs or rows), and may be correlated in any way within.",
    _UNBIASED,
    "There are enough clusters and none dominates the fit; otherwise coverage can fall short.",
)


def _method(
    name: str,
    summary: str,
    prepare: Prepare,
    options: type[WeightOptions] = WeightOptions,
    assumptions: Sequence[str] = _ROWS,
    **declared: Any,
) -> Method:
    adapter = Adapter(prepare, assumptions)
    return Method(
        name=name,
        summary=summary,
        run=adapter.run,
        batch=adapter.batch,
        assumptions=assumptions,
        options=options,
        column_options=("by",) if "by" in options.model_fields else (),
        contradicted_by=("one-sided-outliers",),
        **declared,
    )


METHODS = [
    _method(
        "jackknife",
        "Wu's weighted jackknife",
        _jackknife,
        position=60,
        citation=_WU,
        options=JackknifeOptions,
        default=lambda problem: not _is_clustered(problem),
        default_when="unless cluster runs",
    ),
    _method(
        "cluster",
        "Cluster-robust (CR2) region, by lab or run",
        _cluster,
        position=61,
        citation="Bell, R. M. and McCaffrey, D. F. (2002). Bias reduction in standard errors for linear "
        "regression with multi-stage samples. Survey Methodology 28, 169-181. Pustejovsky, J. E. and "
        "Tipton, E. (2018). Small-sample methods for cluster-robust variance estimation and hypothesis "
        "testing in fixed effects models. Journal of Business & Economic Statistics 36, 672-683.",
        options=ClusterOptions,
        assumptions=_CLUSTERS,
        default=_is_clustered,
        default_when="for groups of rows",
        handles_correlation=True,
    ),
    _method(
        "hinkley",
        "Hinkley's weighted jackknife",
        partial(_closed_form, "HC1"),
        position=62,
        citation="Hinkley, D. V. (1977). Jackknifing in unbalanced situations. Technometrics 19, 285-292.",
    ),
    _method(
        "horn-horn-duncan",
        "Horn, Horn and Duncan's almost unbiased variances",
        partial(_closed_form, "HC2"),
        position=63,
        citation="Horn, S. D., Horn, R. A. and Duncan, D. B. (1975). Estimating heteroscedastic variances in "
        "linear models. Journal of the American Statistical Association 70, 380-385.",
    ),
    _method(
        "sandwich",
        "Heteroscedasticity-consistent region, HC0 to HC3",
        _sandwich,
        position=64,
        citation="MacKinnon, J. G. and White, H. (1985). Some heteroskedasticity-consistent covariance "
        "matrix estimators with improved finite sample properties. Journal of Econometrics 29, 305-325.",
        options=SandwichOptions,
    ),
    _method(
        "weighted-bootstrap",
        "Wu's bootstrap of rows, weighted by determinants",
        _bootstrap,
        position=65,
        citation=_WU,
        options=BootstrapOptions,
        conformance=Conformance(randomised=True),
    ),
    _method(
        "wild-bootstrap",
        "Studentised wild bootstrap, by row, lab or run",
        _wild,
        position=66,
        citation=_WU
        + " Cameron, A. C., Gelbach, J. B. and Miller, D. L. (2008). Bootstrap-based improvements "
        "for inference with clustered errors. Review of Economics and Statistics 90, 414-427.",
        options=WildOptions,
        assumptions=_CLUSTERS,
        conformance=Conformance(randomised=True),
    ),
]

"""`run` and `simulate`."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from metroconf.api.advice import suggests_calls
from metroconf.api.curve_values import Values, as_texts
from metroconf.api.further_inputs import analysed_input
from metroconf.api.gathering import with_tables
from metroconf.api.reading import Data, FilePath, Matrix, reading_of
from metroconf.api.requests import make_work, whole_number
from metroconf.api.results import Results, Simulation
from metroconf.errors import InputError
from metroconf.findings import Finding
from metroconf.host.further_input import Covariances
from metroconf.host.method import Method
from metroconf.host.parallel import Workers
from metroconf.host.runner import NO_METHOD, run_job
from metroconf.report.text.progress import progress_display
from metroconf.results.analysis import DEFAULT_DRAWS, DEFAULT_LEVEL, DEFAULT_SEED, MAX_DRAWS, Analysis

if TYPE_CHECKING:
    from metroconf.api.about import Description


def check_archive_target(archive: "FilePath | None") -> None:
    if archive is not None:
        from metroconf.archive.writing import check_target

        check_target(Path(archive))


@suggests_calls
def run(
    data: Data,
    methods: str | Method | Sequence[str | Method] | None = None,
    *,
    kind: str | None = None,
    inputs: Mapping[str, Data] | None = None,
    model: str | None = None,
    responses: str | Sequence[str] | None = None,
    columns: Mapping[str, str] | None = None,
    k: float | None = None,
    correlation: "Matrix | None" = None,
    covariance: "Matrix | None" = None,
    exclude: Sequence[str] = (),
    exclude_from: Mapping[str, Sequence[str]] | None = None,
    options: Mapping[str, Mapping[str, Any]] | None = None,
    at: Values | None = None,
    inverse: Values | None = None,
    level: float = DEFAULT_LEVEL,
    headline: str | Method | None = None,
    doe_k: float | None = None,
    leave_one_out: bool | None = None,
    seed: int = DEFAULT_SEED,
    jobs: int = 1,
    title: str | None = None,
    about: "Description | None" = None,
    blind: "FilePath | None" = None,
    archive: "FilePath | None" = None,
    progress: bool | Callable[[str, float, float], None] = False,
) -> Results:
    """Analyse a study.

    Parameters
    ----------
    data : path, list of paths, DataFrame or Dataset
        Anything that `read` takes, or a study that it returned.
    methods : str, Method or a sequence of them, optional
        Names, ``"all"``, or a name with options as ``"NAME:OPTION=VALUE"``. By default, the default
        methods that apply.
    kind : str, optional
        The kind of study, from `kinds`. It has its own default methods, and gives the report its outline.
    inputs : mapping, optional
        The kind's further inputs by name, each anything that `read` takes. Their records follow those of the results.
        One that the kind gathers, such as a round's ``history``, may be a list of tables and archives. If `data` is an
        archive, the inputs and `about` of its last analysis of this kind hold where none are given.
    model : str, optional
        A formula such as ``"y ~ x + x^2"``; by default the common mean.
    responses : sequence of str, optional
        Several value columns.
    columns, k, correlation, covariance, exclude, exclude_from
        As in `read`, which has further options.
    options : mapping, optional
        For each method's name, its options.
    at, inverse : number or sequence, optional
        Values of the covariate at which to read the curve, for the table ``predictions``; and readings whose x is
        to be found, for the table ``inverse``. An item may be a pair of a value and its standard uncertainty.
    level : float
        The confidence level, as a probability.
    headline : str or Method, optional
        The method whose result leads; it is run if `methods` lacks it. By default the first that is named, or
        the one that assumes least on this design.
    doe_k : float, optional
        The coverage factor of degrees of equivalence; by default the normal one of `level`.
    leave_one_out : bool, optional
        Whether each method that has degrees of equivalence is run again without each lab, for the table
        ``leave_one_out``. By default only the methods for key comparisons are, up to 40 labs.
    seed : int
        For randomised methods.
    jobs : int
        The number of processes.
    title : str, optional
        The report's title.
    about : path or mapping, optional
        For the report: ``title``, ``code``, ``pilot``, ``status``, ``date``, ``abstract``, ``logo`` (a path or
        bytes), the kind's `details` and `sections`, and ``exclusions``, which maps labs to reasons, or a measurand to
        such a mapping. A path is that of a TOML file.
    blind : path, optional
        A key of labs and codes, which is read, or else written. The results, and the study that they archive, have
        only the codes.
    archive : path, optional
        An archive to append to, which is created if need be.
    progress : bool or callable
        Whether long work shows its progress on standard error; or ``progress(description, done, total)``.

    Returns
    -------
    Results
        A method that fails or does not apply gives a record with that status, not an exception.

    Raises
    ------
    InputError
        For bad data, an unknown method or option, or an archive that cannot be written.

    Examples
    --------
    >>> results = metroconf.run("examples/pcb28.csv", ["mean", "median"])
    >>> results.headline.method, results["median"].region.contains([33.0])
    ('mean', True)
    """
    workers = Workers(jobs)
    check_archive_target(archive)
    work = make_work(
        reading_of(
            data,
            columns=columns,
            k=k,
            correlation=correlation,
            covariance=covariance,
            exclude=exclude,
            exclude_from=exclude_from,
        ),
        methods=methods,
        options=options,
        model=model,
        responses=responses,
        level=level,
        seed=seed,
        title=title,
        about=about,
        blind=blind,
        headline=headline,
        doe_k=doe_k,
        leave_one_out=leave_one_out,
        kind=kind,
        inputs=inputs,
        at=as_texts("at", at),
        inverse=as_texts("inverse", inverse),
    )
    job, further = work.job, {}
    with progress_display(progress) as job.progress:
        outcome = run_job(job, workers)
        if not outcome.records:
            raise InputError(NO_METHOD)
        fell_short, records = outcome.fell_short, list(outcome.records)
        for name, pending in work.inputs.items():
            pending.job.progress = job.progress
            further[name], is_short = analysed_input(pending, tuple(records), workers)
            records += further[name].records
            fell_short |= is_short
    analysis = Analysis(job.study, job.request, with_tables(job, outcome.records), inputs=further)
    results = Results(analysis, work.sources, fell_short)
    if archive is not None:
        results.save(archive)
    return results


@suggests_calls
def simulate(
    data: Data,
    methods: str | Method | Sequence[str | Method] | None = None,
    *,
    scenarios: str | Sequence[str] | None = None,
    draws: int | None = None,
    inputs: Mapping[str, Data] | None = None,
    model: str | None = None,
    responses: str | Sequence[str] | None = None,
    columns: Mapping[str, str] | None = None,
    k: float | None = None,
    correlation: "Matrix | None" = None,
    covariance: "Matrix | None" = None,
    exclude: Sequence[str] = (),
    exclude_from: Mapping[str, Sequence[str]] | None = None,
    options: Mapping[str, Mapping[str, Any]] | None = None,
    level: float = DEFAULT_LEVEL,
    seed: int = DEFAULT_SEED,
    jobs: int = 1,
    scheduler: str | None = None,
    title: str | None = None,
    about: "Description | None" = None,
    blind: "FilePath | None" = None,
    archive: "FilePath | None" = None,
    progress: bool | Callable[[str, float, float], None] = False,
) -> Simulation:
    """Measure each method's coverage and size on the study's own design, by drawing new values.

    Parameters
    ----------
    scenarios : str or sequence of str, optional
        What is true: ``stated``, ``equal``, ``dark``, ``one-liar``, ``group-offsets``, ``heavy-tails``,
        ``blunders``, ``one-sided``, ``skewed``, ``redrawn-u``, ``hidden-correlation``, ``column:NAME``,
        ``search``, or one that a plugin offers. By default ``stated``, ``dark`` and ``one-liar``.
    draws : int, optional
        Data sets for each scenario. All methods see the same ones. By default 10,000; but 200 where a covariate has an
        uncertainty and a method must therefore be run on one draw at a time.
    inputs : mapping, optional
        The covariances between the points of a curve, as in `run`. No other input enters a simulation.
    scheduler : str, optional
        The address of a dask.distributed scheduler. The numbers do not depend on it, nor on `jobs`.

    The other parameters are those of `run`.

    Examples
    --------
    >>> found = metroconf.simulate("examples/pcb28.csv", "least-squares", scenarios="dark", draws=500)
    >>> found[0].coverage < 0.9
    True
    """
    from metroconf.simulation.engine import simulate_job, with_default_draws

    workers = Workers(jobs, scheduler)
    check_archive_target(archive)
    work = make_work(
        reading_of(
            data,
            columns=columns,
            k=k,
            correlation=correlation,
            covariance=covariance,
            exclude=exclude,
            exclude_from=exclude_from,
        ),
        methods=methods,
        options=options,
        model=model,
        responses=responses,
        level=level,
        seed=seed,
        title=title,
        about=about,
        blind=blind,
        command="simulate",
        inputs=inputs,
        scenarios=[scenarios] if isinstance(scenarios, str) else [str(name) for name in scenarios or ()],
        draws=DEFAULT_DRAWS if draws is None else whole_number(Finding("{--draws}"), draws, 1, MAX_DRAWS),
    )
    for name in (name for name, own in work.inputs.items() if not isinstance(own.declared.use, Covariances)):
        raise InputError(f'The input "{name}" has no part in a simulation. Leave it out.')
    job = with_default_draws(work.job) if draws is None else work.job
    with progress_display(progress) as job.progress:
        rows, fell_short = simulate_job(job, workers)
    further = {name: analysed_input(own, (), workers)[0] for name, own in work.inputs.items()}
    analysis = Analysis(job.study, job.request, coverage=rows, inputs=further)
    simulation = Simulation(analysis, work.sources, fell_short)
    if archive is not None:
        simulation.save(archive)
    return simulation

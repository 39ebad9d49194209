"""The check on a method's claim that it allows for a stated correlation."""

from metroconf.results.standard_tables import NAMES
from metroconf.testing.behaviour import require_sound
from metroconf.testing.bench import Bench, Fault, NothingToCheck
from metroconf.testing.coverage import compare_batch, coverages
from metroconf.testing.invariance import MONTE_CARLO, ROUNDING, compare, disagreement, same
from metroconf.testing.studies import correlated_studies
from metroconf.testing.tables import check_responds, check_sizes


def handles_correlation(bench: Bench) -> str:
    if not bench.method.handles_correlation:
        raise NothingToCheck("it does not declare handles_correlation, so it does not apply to such studies")
    declared, answered = bench.method.conformance, []
    sized = False
    for pair in correlated_studies():
        study, independent = map(bench.prepared, pair)
        results = bench.run(study)
        for record in results:
            require_sound(study.name, record)
        if not any(record.status == "ok" for record in results):
            continue
        answered.append(study)
        # A method that takes each lab as one group has no use for what a lab's rows share.
        if study.correlation is not None:
            if not disagreement(without := bench.run(independent), results, {}, same, ROUNDING):
                raise Fault(f"{study.name}: it gives the same interval as without the correlation")
            check_responds(study, results, without)
        # A line has a result for each point, and so many pairs that it is simulated only if nothing else was.
        if any(NAMES.keys() & record.tables for record in results) and not (study.model and sized):
            check_sizes(bench, study)
            sized = True
        if not declared.ordered:
            compare(bench, results, study.shuffled(), same, MONTE_CARLO if declared.randomised else ROUNDING)
    if not answered:
        raise NothingToCheck("it gave a result on none of the kit's correlated studies")
    compare_batch(bench, answered)
    found, reason = coverages(bench, answered, ["stated"])
    return f"{found} under a stated correlation" if found else reason

"""Quantiles from scipy.special, which imports in a fraction of the time that scipy.stats takes."""


def normal_quantile(probability: float) -> float:
    """The point below which a standard normal variable falls with this probability."""
    from scipy.special import ndtri

    return float(ndtri(probability))


def t_quantile(probability: float, dof: float) -> float:
    """The point below which Student's t falls with this probability; `dof` may be infinite."""
    from scipy.special import stdtrit

    return normal_quantile(probability) if dof == float("inf") else float(stdtrit(dof, probability))


def chi2_quantile(probability: float, dof: float) -> float:
    """The point below which a chi-square variable falls with this probability."""
    from scipy.special import gammaincinv

    return 2 * float(gammaincinv(dof / 2, probability))


def f_quantile(probability: float, numerator_dof: float, denominator_dof: float) -> float:
    """The point below which an F variable falls with this probability; the second dof may be infinite."""
    from scipy.special import fdtri

    if denominator_dof == float("inf"):
        return chi2_quantile(probability, numerator_dof) / numerator_dof
    return float(fdtri(numerator_dof, denominator_dof, probability))

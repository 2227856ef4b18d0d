"""From a base matrix and attributes to the best stratified matrix."""

from __future__ import annotations

from .._matrices.attribute import Attribute
from .._matrices.factored import FactoredMatrix
from .._matrices.matrix import ContactMatrix
from .._progress import working
from .model import Model
from .solving import by_factors


def stratify(
    base: ContactMatrix,
    *attributes: Attribute,
    objective: str = "entropy",
    solver: str | None = None,
) -> ContactMatrix:
    """Split each group of a matrix by attributes with known prevalence and homophily.

    Parameters
    ----------
    base : ContactMatrix
        It is first made reciprocal, as by `ContactMatrix.balanced`.
    *attributes : Attribute
        Each adds an axis. Their order does not affect the contacts.
    objective : str
        Which matrix to pick among those that fit the inputs. 'entropy' takes the one nearest to
        mixing that ignores the attributes. `Model.solve` describes the others:
        'specific-homophily', 'balance' and 'least-squares'.
    solver : str, optional
        A CVXPY solver. `Model.solve` says what is used by default.

    Returns
    -------
    ContactMatrix
        With a row for each stratum: a group with one level of each attribute. It is checked
        against the `Model.conditions`. Empty strata stay, as zeros.

    Examples
    --------
    >>> base = cc.ContactMatrix([[9, 12], [4, 15]], [100, 300], ["young", "old"])
    >>> vaccinated = cc.Attribute("vaccinated", [0.5, 0.8], homophily=0.5)
    >>> cc.stratify(base, vaccinated).to_numpy()[0].round(2)
    array([8.58, 2.06, 5.6 , 4.76])
    """
    return Model(base, *attributes).solve(objective, solver=solver).matrix


def stratify_factored(base: ContactMatrix, attribute: Attribute) -> FactoredMatrix:
    """Split each group by one attribute with very many levels, without forming the matrix.

    The result is that of `stratify`, under the same checks. The attribute has homophily as one
    number or as `Odds`, or else `mixing`, which may be a SciPy sparse array in the order of the
    levels.

    Raises
    ------
    SolveError
        If the method stalls, as it does near an end of `homophily_range`, and beyond it.

    Examples
    --------
    >>> matrix = cc.stratify_factored(*cc.examples.running_example())
    >>> matrix.block(False, True).round(2).to_numpy()
    array([[2.06, 4.76],
           [1.12, 6.08]])
    """
    with working("Scaling"):
        return by_factors.solve(base, attribute)

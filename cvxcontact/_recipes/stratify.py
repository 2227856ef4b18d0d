"""From a base matrix and attributes to the best stratified matrix."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .._common.errors import InputError, each_warning_once, listing, located, unknown
from .._model.model import Model
from .._values.attribute import Attribute
from .._values.forms import Form
from .._values.matrix import ContactMatrix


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
        It is balanced first.
    *attributes : Attribute
        Each adds an axis. Their order does not affect the contacts.
    objective : str
        Which meaningful matrix to pick: 'entropy', 'specific-homophily', 'balance' or
        'least-squares'.
    solver : str, optional
        A CVXPY solver. By default 'entropy' takes the Newton path, and the others Clarabel.

    Returns
    -------
    ContactMatrix
        Checked against every condition. Empty strata stay, as zeros.

    Examples
    --------
    >>> base = cc.ContactMatrix([[9, 12], [4, 15]], [100, 300], groups=["young", "old"])
    >>> matrix = cc.stratify(base, cc.Attribute("vaccinated", [0.5, 0.8], homophily=0.5))
    >>> matrix.to_numpy()[0].round(2)
    array([8.58, 2.06, 5.6 , 4.76])
    """
    return Model(base, *attributes).solve(objective, solver=solver).matrix


def stratify_settings(
    settings: Mapping[str, ContactMatrix],
    *attributes: Attribute,
    homophily: Mapping[str, Any] | None = None,
    objective: str = "entropy",
    solver: str | None = None,
) -> dict[str, ContactMatrix]:
    """Stratify the matrix of each setting, with a homophily of its own.

    Parameters
    ----------
    settings : dict
        A `ContactMatrix` for each setting, such as home, school, work and other.
    *attributes : Attribute
    homophily : dict, optional
        A setting's homophily, in place of the attribute's own. With several homophilic
        attributes, give each setting a dict by attribute name.
    objective, solver
        As for `stratify`.

    Examples
    --------
    >>> base, vaccinated = cc.examples.running_example()
    >>> parts = {"home": 0.25 * base, "work": 0.75 * base}
    >>> result = cc.stratify_settings(parts, vaccinated, homophily={"home": 0.9, "work": 0.1})
    >>> round(sum(result.values()).homophily("vaccinated"), 6)
    0.3
    """
    if not isinstance(settings, Mapping) or not settings:
        raise InputError("settings must map at least one name, such as 'home', to a ContactMatrix")
    homophily = {} if homophily is None else homophily
    if not isinstance(homophily, Mapping) or isinstance(homophily, Form):
        raise InputError("homophily must map settings to values, as in {'home': 0.9, 'work': 0.2}")
    for name in homophily:
        if name not in settings:
            raise unknown("setting in homophily", name, settings)
    result = {}
    with each_warning_once():
        for name, base in settings.items():
            with located(f"setting {name!r}"):
                own = (
                    _with_homophily(attributes, homophily[name])
                    if name in homophily
                    else attributes
                )
                result[name] = stratify(base, *own, objective=objective, solver=solver)
    return result


def _with_homophily(attributes: tuple[Attribute, ...], value: Any) -> tuple[Attribute, ...]:
    if not attributes or not all(isinstance(attribute, Attribute) for attribute in attributes):
        return attributes  # the model says what is wrong with them
    names = [attribute.name for attribute in attributes]
    if not isinstance(value, Mapping) or isinstance(value, Form):
        meant = [a.name for a in attributes if a.homophily is not None] or names
        if len(meant) > 1:
            raise InputError(
                f"homophily could mean any of {listing(meant)}: give it as {{{meant[0]!r}: ...}}"
            )
        value = {meant[0]: value}
    for name in value:
        if name not in names:
            raise unknown("attribute in homophily", name, names)
    return tuple(a.with_homophily(value[a.name]) if a.name in value else a for a in attributes)

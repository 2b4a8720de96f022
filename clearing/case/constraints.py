"""A case's constraints: the long table of their terms, and what they must say of the other tables."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from clearing.arrays import Floats, Mask
from clearing.case.records import Table, read_records, validated
from clearing.case.schema import TERMS_TABLE, CaseFields
from clearing.case.timeline import Timeline
from clearing.errors import MOST_PROBLEMS, InputError, quoted, some_quoted, suggestion
from clearing.files.settings import FileSettings
from clearing.resources.constraint import LIMITS, Constraint, ConstraintTerm
from clearing.resources.terms import Term, Terms
from clearing.resources.variable import Variables

TermPlaces = dict[tuple[str, str], str]  # by constraint and term, for those of the long table


def add_long_terms(
    constraints: Table, given: Any, source: Path, files: FileSettings, problems: list[str]
) -> TermPlaces:
    """Moves each row of `constraint_terms` into its constraint."""
    try:
        records = read_records(TERMS_TABLE, ConstraintTerm, given, source, files, problems)
    except InputError as error:
        problems += error.problems
        return {}
    terms, places = {each.name: dict(each.terms) for each in constraints.elements}, TermPlaces()
    for place, record, is_whole in records:
        row = (
            validated(ConstraintTerm, record, place, problems) if is_whole and len(problems) <= MOST_PROBLEMS else None
        )
        if row is None:
            continue
        if row.constraint not in constraints.names and constraints.readable:
            hint = suggestion(row.constraint, constraints.names)
            problems.append(f"{place}: constraint: unknown constraint {quoted(row.constraint)}{hint}")
        elif row.term in (own := terms.get(row.constraint, {})):
            problems.append(f"{place}: term: {quoted(row.constraint)} has {quoted(row.term)} already")
        else:
            own[row.term], places[row.constraint, row.term] = row.weight, place
    if places:
        constraints.elements[:] = [each.model_copy(update={"terms": terms[each.name]}) for each in constraints.elements]
    return places


def constraint_problems(case: CaseFields, places: Mapping[str, Sequence[str]], of_terms: TermPlaces) -> Iterator[str]:
    """Once every element is valid by itself."""
    yield from _risk_problems(case, places["reserves"])
    if not case.constraints:
        return
    terms = Terms(case)
    for constraint, place in zip(case.constraints, places["constraints"], strict=True):
        faults = list(_term_faults(constraint, terms))
        for text, fault in faults:
            row = of_terms.get((constraint.name, text))
            yield f"{row}: term: {quoted(text)}: {fault}" if row else f"{place}: terms: {quoted(text)}: {fault}"
        if not constraint.terms:
            yield f"{place}: terms: is required, here or in {TERMS_TABLE}"
        if not faults and (units := _paid_to_burn(case, constraint, terms)):
            yield (
                f"{place}: terms: is not convex: it could reward {some_quoted(units)} for using a worse block of "
                "heat_rate first; give one heat_rate, or state the limit in mw"
            )


def endless_variables(timeline: Timeline) -> Iterator[tuple[int, int]]:
    """The first interval in which some can lower the cost without end, with each of those."""
    case = timeline.case
    price, most = np.broadcast_arrays(
        *(timeline.values(Variables(case), *each) for each in (("price",), ("max", np.inf)))
    )
    is_open = np.isinf(most)
    tempting = np.flatnonzero((is_open & (price < 0)).any(axis=1))
    if not len(tempting):
        return
    passing = _passing(case)
    if not _endless(price[tempting].min(axis=0), is_open[tempting].any(axis=0), *passing):
        return
    _, distinct = np.unique(np.hstack([price, is_open])[tempting], axis=0, return_index=True)
    for t in tempting[np.sort(distinct)].tolist():
        if found := _endless(price[t], is_open[t], *passing):
            yield from ((t, variable) for variable in found)
            return


def _term_faults(constraint: Constraint, terms: Terms) -> Iterator[tuple[str, str]]:
    for text in constraint.terms:
        try:
            if terms.meaning(text).quantity == "stored_mwh" and constraint.is_budget:
                yield text, f"is a level, so it cannot be added up over the {constraint.over}"
        except ValueError as error:
            yield text, str(error)


def _sides(case: CaseFields, constraint: Constraint) -> list[int]:
    """−1 if it has a min, and 1 if it has a max."""
    columns = case.forecast.keys() | case.actual.keys()
    given = (getattr(constraint, key) is not None or f"{constraint.name}.{key}" in columns for key in LIMITS)
    return [side for side, is_given in zip((-1, 1), given, strict=True) if is_given]


def _paid_to_burn(case: CaseFields, constraint: Constraint, terms: Terms) -> list[str]:
    sides = _sides(case, constraint)
    return [
        term.name
        for term, weight in terms.weights(constraint.terms).items()
        if term.quantity == "fuel" and -np.sign(weight) in sides and len(terms.element(term).heat_blocks) > 1
    ]


def _risk_problems(case: CaseFields, places: Sequence[str]) -> Iterator[str]:
    twins = {unit.name for unit in case.generators} & {link.name for link in case.links}
    products = {product.name for product in (*case.reserves, *case.constraints)}
    for reserve, place in zip(case.reserves, places, strict=True):
        for name, risk in reserve.risks.items():
            if name in twins:
                yield f"{place}: covers: {quoted(name)} is both a generator and a link; rename one"
            if risk in products:
                yield f"{place}: covers: the results call this {quoted(risk)}, which is taken; rename the other"
            products.add(risk)


def _passing(case: CaseFields) -> tuple[Floats, Floats]:
    """For each limit of each constraint: what one unit of each variable adds past it, and its penalty."""
    terms, rows, penalties = Terms(case), list[list[float]](), list[float]()
    for constraint in case.constraints:
        weights = terms.weights(constraint.terms)
        own = [weights.get(Term("variables", variable.name, "value"), 0) for variable in case.variables]
        for side in _sides(case, constraint):
            rows.append([side * weight for weight in own])
            penalties.append(constraint.penalty or case.overload_penalty)
    return np.array(rows, dtype=float).reshape(len(rows), len(case.variables)), np.array(penalties)


def _endless(price: Floats, is_open: Mask, passing: Floats, penalties: Floats) -> list[int]:
    """Those with a negative price in a direction that lowers the cost for ever, penalties included."""
    from scipy.optimize import linprog  # noqa: PLC0415 (SciPy)

    limits = np.hstack([passing, -np.eye(len(penalties))])
    bounds = [*((0, float(each)) for each in is_open), *[(0, None)] * len(penalties)]
    found = linprog(np.append(price, penalties), limits, np.zeros(len(penalties)), bounds=bounds)
    return np.flatnonzero((found.x[: len(price)] > 0) & (price < 0)).tolist() if found.fun < -1e-9 else []

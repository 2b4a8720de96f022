"""The names of the commitment problem's columns and rows. With no committable unit, that is the forward LP."""

from collections.abc import Iterator

import numpy as np

from clearing.arrays import nonzero, numbered
from clearing.commitment.formulation import Formulation
from clearing.export.named import Name, NamedColumn, NamedProgram, NamedRow, terms_of
from clearing.resources.generator_algebra import OFFER_BLOCK
from clearing.resources.label import Label


def named_program(formulation: Formulation) -> NamedProgram:
    program, is_binary = formulation.program, np.zeros(len(formulation.program.cost), dtype=bool)
    is_binary[formulation.integers] = True
    columns, rows = dict(_column_names(formulation)), dict(_row_names(formulation))
    values = zip(program.cost.tolist(), program.lower.tolist(), program.upper.tolist(), is_binary.tolist(), strict=True)
    limits = zip(program.row_lower.tolist(), terms_of(program.matrix.tocsr()), program.row_upper.tolist(), strict=True)
    return NamedProgram(
        [NamedColumn(columns[number], *own) for number, own in enumerate(values)],
        [NamedRow(rows[number], *own) for number, own in enumerate(limits)],
        program.offset,
    )


def _name(label: Label, step: int, suffix: str = "") -> Name:
    at = (int(step) + 1, label.element)
    part = int(label.part) if label.family == OFFER_BLOCK else label.part
    return Name(label.family + suffix, (*at, part) if part else at)


def _column_names(formulation: Formulation) -> Iterator[tuple[int, Name]]:
    fleet, stage = formulation.fleet, formulation.fleet.market.stage
    labels, units = list(stage.column_labels), [unit.name for unit in fleet.units.units]
    # A column by which a row is passed has that row's family, and a model cannot have two components of one name.
    of_rows = {*stage.row_labels.families, *stage.flow_rows.labels.families}
    is_passing = stage.column_labels.are(*of_rows) & np.isin(np.arange(stage.columns), stage.penalties.column)
    for (step, column), number in np.ndenumerate(formulation.x):
        yield int(number), _name(labels[column], step, "_passed" if is_passing[column] else "")
    for family, numbers in (("on", formulation.on), ("start", formulation.start), ("stop", formulation.stop)):
        for (step, unit), number in np.ndenumerate(numbers):
            yield int(number), Name(family, (step + 1, units[unit]))
    for number, stopped, started, unit in zip(
        formulation.matches, *(each.tolist() for each in formulation.matched), strict=True
    ):
        yield number, Name("start_after_stop", (started + 1, units[unit], stopped + 1))
    for number, (step, label) in zip(formulation.switches, _switched(formulation, way=0), strict=True):
        yield number, _name(label, step, "_is_open")
    for suffix, (numbers, steps, rows) in zip(("_short", "_over"), formulation.violations, strict=True):
        for number, step, row in zip(numbers, steps, rows, strict=True):
            yield number, _name(stage.row_labels[row], step, suffix)


def _row_names(formulation: Formulation) -> Iterator[tuple[int, Name]]:
    stage, units = formulation.fleet.market.stage, [unit.name for unit in formulation.fleet.units.units]
    labels = list(stage.row_labels)
    for way, numbers in enumerate(formulation.switch_rows):
        for number, (step, label) in zip(numbers, _switched(formulation, way), strict=True):
            yield number, _name(label, step, "_if_open")
    for family, numbers, kept in formulation.families:
        places = zip(numbers, *(each.tolist() for each in nonzero(kept)), strict=True)
        if family.is_of_the_stage:
            for number, step, row in places:
                yield number, _name(labels[row], step, "_coupling" if row < stage.couplings else family.name)
        else:
            parts = [part if family.has_parts else part[:1] for part in numbered(units[unit] for unit in family.unit)]
            for number, step, element in places:
                yield number, Name(family.name, (step + 1, *parts[element]))


def _switched(formulation: Formulation, way: int) -> Iterator[tuple[int, Label]]:
    """Each switch's step, and the label of one of the two columns that it chooses between."""
    stage = formulation.fleet.market.stage
    for column in (formulation.opposed[:, way] - formulation.x[0, 0]).tolist():
        yield column // stage.columns, stage.column_labels[column % stage.columns]

import numpy as np
import polars as pl
from polars.testing import assert_frame_equal

from clearing.results.reading import ResultFolder
from clearing.verify.folder import verify


def column(frame, value, **where):
    return frame.filter(**where)[value].to_numpy()


def mw(results, name, table="dispatch"):
    return column(results[table], "mw", resource=name)


def violations(results, table="violations"):
    rows = results[table].select("interval", "kind", "element", "amount").rows()
    return [(t, kind, name, round(amount, 6)) for t, kind, name, amount in rows]


def tables_of(folder):
    read = ResultFolder(folder)
    return {name: read.scan(name).collect() for name in read.summary["control_totals"]}


def assert_same_tables(first, second):
    assert set(first) == set(second)
    for name in set(first) - {"jobs"}:
        assert_frame_equal(first[name], second[name], abs_tol=1e-6, rel_tol=0)


def assert_verifies(results, folder):
    results.write(folder, overwrite=True)
    problems = verify(folder).problems
    assert problems == [], problems


def assert_close(actual, expected, tolerance=1e-6):
    actual = actual.to_numpy() if isinstance(actual, pl.Series) else actual
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance)


def change(path, name, by):
    table = pl.read_csv(path)
    row = table[name].is_not_null().arg_true()[-1]
    changed = pl.when(pl.int_range(pl.len()) == row).then(pl.col(name) + by).otherwise(pl.col(name))
    table.with_columns(changed.alias(name)).write_csv(path)


def online(results, name="P", table="commitment", **where):
    return column(results[table], "online", resource=name, **where).tolist()

"""The files of a result folder."""

from clearing.errors import InputError, quoted

KEY = ("scenario", "method", "window")
CLEARING_TABLES = ("prices", "dispatch", "flows", "reserves", "violations")
TABLE_NAMES = (
    *(f"forward_{name}" for name in CLEARING_TABLES),
    *CLEARING_TABLES,
    *("forward_contingency_flows", "contingency_flows"),
    *("forward_commitment", "commitment", "forward_settlement"),
    *("ledger", "settlement", "opportunity_costs", "guide_storage", "resource_prices", "windows", "jobs"),
    *("days", "day_settlement", "forward_day_settlement"),
    *("advisory_prices", "starts", "pricing_flows"),
    *("forward_constraints", "constraints", "forward_variables", "variables"),
    *("forward_marginal_losses", "marginal_losses", "forward_zone_prices", "zone_prices"),
    *("bills", "forward_bills", "day_bills", "forward_day_bills"),
)
# In a run of many days, each of these adds up another table.
TOTALS = {f"{market}{name}": f"{market}day_{name}" for name in ("settlement", "bills") for market in ("", "forward_")}
BY_DAY = "by-day"  # the folder in which a run that has not ended keeps each day's tables
SCENARIOS = "scenarios-as-run"
SUMMARY, COMPARISON, REPORT, WORKBOOK = "summary.json", "comparison.csv", "report.html", "report.xlsx"
COMPARISON_NOTES = "comparison.json"  # it marks the folder of a study or a comparison
COMPARISON_FILES = (COMPARISON_NOTES, COMPARISON, REPORT, WORKBOOK)
RESULT_FILES = (
    *(SUMMARY, "case.json", "options.json", REPORT, WORKBOOK, COMPARISON, SCENARIOS),
    *(f"case-{label}{kind}.csv" for label in ("forecast", "actual") for kind in ("", "-by-period")),
    *(f"{name}.{suffix}" for name in TABLE_NAMES for suffix in ("csv", "parquet")),
)


def check_format(table_format: str) -> None:
    if table_format not in ("csv", "parquet"):
        raise InputError(f"format: must be csv or parquet (got {quoted(table_format)})")

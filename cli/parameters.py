"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

TableFormat = Literal["csv", "parquet"]
CaseArgument = Annotated[
    Path, Argument(metavar="CASE", help="A .toml or .json file, a folder with one, or a bundled example.")
]
RunArgument = Annotated[str, Argument(metavar="RUN", help="The run's id, or the start of it.")]
FolderArgument = Annotated[Path, Argument(metavar="DIR", help="A result folder.")]
Out = Annotated[Path, Option(metavar="DIR", help="The folder to write.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace what an earlier command wrote in that folder.")]
Format = Annotated[TableFormat, Option("--format", help="Of the result tables.")]
Report = Annotated[bool, Option("--report/--no-report", help="Write report.html.")]
Xlsx = Annotated[bool, Option("--xlsx", help="Also write report.xlsx, a workbook for Excel.")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Details = Annotated[bool, Option("--details", help="Print every table of a comparison.")]
RedisUrl = Annotated[
    str | None,
    Option("--redis", envvar="CLEARING_REDIS_URL", metavar="URL", help="The cluster's Redis.", show_default=False),
]

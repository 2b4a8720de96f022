from pathlib import Path

from clearing import load_case
from clearing.api import InMemory, Results
from clearing.case.updates import accepted, update_from
from clearing.files.document import read_document
from clearing.run.local import clear_locally
from clearing.run.options import Options
from clearing.run.request import RunRequest


def read_update(path, case):
    return update_from(read_document(path), path, case)


def live(document, *updates, window=1, **options):
    """Each update comes with the number of windows that were released by then."""
    case, recorded = load_case(document), []
    for released, update in updates:
        given = update_from(dict(update), Path("update"), case, recorded)
        recorded.append(accepted(given, "update", case, recorded, released))
    return Results(InMemory(clear_locally(RunRequest(case, Options(live=True, window=[window], **options), recorded))))

from clearing.case.updates import update_from
from clearing.files.document import read_document


def read_update(path, case):
    return update_from(read_document(path), path, case)

from certbell.model.statement import Statement
from certbell.model.tables import Table


def read_bell(document: Table) -> Statement:
    raise document.error("", "this kind of problem is not supported yet")

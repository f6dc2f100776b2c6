"""What a reader made of a file, as plain values: for a study file and for a result's JSON."""

from typing import NotRequired, TypedDict


class ColumnAccount(TypedDict):
    column: int  # counted from 1
    heading: str
    roles: list[str]
    unit: str
    why: str


class RowAccount(TypedDict):
    line: int
    text: str
    why: str


class Account(TypedDict):
    """Of a table."""

    file: str
    rows: int  # that were read
    columns: list[ColumnAccount]
    rows_left_out: int
    left_out: list[RowAccount]  # the first few


class Records(TypedDict):
    outcome: str
    what: str
    count: int
    first_lines: list[int]


class Scatter(TypedDict):
    """Of one reading in one face."""

    unit: str
    readings: int
    dof: int
    sigma: float
    stated: NotRequired[float]  # by the file
    mean_length: NotRequired[float]


class FaceError(TypedDict):
    unit: str
    value: float
    sigma: float | None
    sights: int


class Repeats(TypedDict):
    """What the sets and the faces of a field file show, in m and gon."""

    scatter: dict[str, Scatter]
    collimation: FaceError | None
    index: FaceError | None


class FieldFile(Repeats):
    file: str
    format: str
    records: list[Records]
    setups: int
    faces_apart: bool


# What becomes of a field file's record. Those of the last three are named in a warning.
READ, DELETED, SKIPPED = "read", "deleted", "skipped"
NOT_USED, UNUSABLE, NOT_UNDERSTOOD = "not used", "unusable", "not understood"

"""What a message tells the user to do. The command line's words name a flag or a key, and a page's its control."""

from .mistakes import StudyError

_DATA = "under Your data"
_ON_PAGE: dict[str, str] = {}


def _remedy(on_command_line: str, on_page: str) -> str:
    _ON_PAGE[on_command_line] = on_page
    return on_command_line


GIVE_DEGREES = _remedy("give --units angles=deg", f"choose that unit {_DATA}")
SET_AXES = _remedy('set axes = "en" (--axes en)', f"set Axes {_DATA}")
CHECK_AXES = _remedy("Check 'axes' (--axes) and 'clockwise'", f"Check Axes and Angles turn, {_DATA}")
SAME_CRS = _remedy("Give both the same with --crs, or with crs in [earth]", f"Give both the same CRS, {_DATA}")
NAME_GRID = _remedy("Name the grid with --crs, or with crs in [earth]", f"Name the grid as the CRS, {_DATA}")
NAME_PROJECTION = _remedy("name it as the study's crs", f"name it as the CRS, {_DATA}")
ANY_CRS = _remedy("--crs local or the grid's CRS, or crs in [earth]", f"set the CRS to local or to the grid's, {_DATA}")
ADD_LOCAL_CRS = _remedy("Add --crs local, or crs in [earth]", f"Set the CRS to local, {_DATA}")
OR_LOCAL_CRS = _remedy("or --crs local", f"or set the CRS to local, {_DATA}")
IN_INSTRUMENT = _remedy(
    "in [instrument], in the study or in the file for --effects", "in the sidebar under Earth and instrument"
)
SECOND_EPOCH = _remedy("To judge a planned network alone, use --design, or design = true", f"Add it {_DATA}")
GIVE_SIGMA = _remedy("for all rows with --sigma, or sigma in a study file", f"for all rows {_DATA}")
SET_MILLIMETRES = _remedy("head them as in 'dH [mm]', or say so with --units", f"choose that unit, {_DATA}")
GIVE_DATES = _remedy(
    "Put the dates into the files' names, give --dates, or write each under its date in [epochs]",
    f"Give each epoch its date, {_DATA}",
)
ADD_WAVE = _remedy("Add --annual, or annual = true", "Switch on the yearly wave, under The comparison")
DECLARE_WANDER = _remedy("Declare it under [effects]", "Declare it under Each influence")
FOR_A_PLAN = _remedy("For a planned network, use --design", "If no sight has a reading, they are taken as a plan")
MAKE_A_PLAN = _remedy("Add --design, or design = true", "Turn the network into a plan, under Design")
NEEDS_SIMULATION = _remedy("so it needs --reliability", "so it needs a blunder, under Blunder")
ORDER_TABLES = _remedy("Give the points first, then the observations", f"Choose what the file holds, {_DATA}")

# On the command line, an example for the very file follows each of these. See ColumnQuestion.
ASSIGN_COLUMNS = _remedy("Say which column is which, as in --columns", f"Choose what each column is, {_DATA}")
ADD_NAMES = _remedy(
    f"Add the names. If they are there: {ASSIGN_COLUMNS}",
    f"Add the names. If they are there, choose what each column is, {_DATA}",
)
CHOOSE_ONE_COLUMN = _remedy("Choose one, as in --columns", f"Set one of them to 'not used', {_DATA}")
NAME_THE_COLUMN = _remedy("Or say which column it is, as in --columns", f"Or choose that column, {_DATA}")


class ColumnQuestion(str):
    """The cause of a StudyError that asks the user to choose columns. It also knows its words for a page."""

    on_page: str

    @classmethod
    def of(cls, problem: str, remedy: str, example: str) -> "ColumnQuestion":
        question = cls(f"{problem} {remedy} {example}.")
        question.on_page = f"{problem} {_ON_PAGE[remedy]}."
        return question


def on_page(message: str | StudyError) -> str:
    """The message with a page's remedies. A warning keeps its class, which is its mark."""
    if isinstance(message, StudyError):
        cause = message.cause.on_page if isinstance(message.cause, ColumnQuestion) else message.cause
        message = str(StudyError(cause, *message.place))
    words = str(message)
    for remedy, instead in _ON_PAGE.items():
        words = words.replace(remedy, instead)
    return message if words == message else type(message)(words)


PRINT_IT = "For a PDF, open the report in a browser and print it to a file"

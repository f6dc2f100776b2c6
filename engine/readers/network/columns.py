"""Which column of a network's table holds what: by its heading, by its neighbours, or as the user has chosen."""

import re
from collections.abc import Mapping

from ...core.mistakes import StudyError, named, quoted, suggestion
from ...core.remedies import CHOOSE_ONE_COLUMN, NAME_THE_COLUMN, ORDER_TABLES, ColumnQuestion
from ..tables.columns import BY_POSITION, Assignment
from ..tables.dates import holds_dates
from ..tables.table import CHOSEN, Table, is_number
from ..tables.vocabulary import SWITCHES, is_length, squeezed
from .angles import is_angle
from .headings import CHANGES, LOOSE_DISTANCE, NEEDED, ROLES, SIGHTED, STATION, heading_of, role_of

STATUS = dict.fromkeys(("fixed", "fix", "control", "known", "held", "given", "fest", "festpunkt", "fp"), True)
STATUS |= dict.fromkeys(
    ("new", "free", "unknown", "adjust", "adjusted", "adj", "float", "neu", "neupunkt", "np"), False
)
_SIGHTS = ("bs", "backsight", "ruckblick", "rueckblick", "fs", "foresight", "vorblick")
_GERMAN = {"R": "back_reading", "Z": "side_reading", "V": "fore_reading"}  # the heads of a level book
_DECIMAL = re.compile(r"\d[.,]\d")
_COMPUTED = re.compile("rise|fall|hpc|hoc|(heightof)?collimation|horizon|steigen|fallen")  # in a level book
_DATE_PARTS = (("year", "yyyy", "jahr"), ("month", "mon", "monat"), ("day", "dd", "tag"))
ANGLES = ("direction", "angle", "azimuth", "zenith_angle", "elevation_angle")


class Columns(Assignment):
    """One column of sigmas may serve several roles."""

    def __init__(self, table: Table, key: str, chosen: Mapping[str, object]) -> None:
        super().__init__(table, [heading_of(heading, key) for heading in table.header], chosen)
        self.key, self._guesses = key, [role_of(heading, key) for heading in table.header]
        self.is_level_book = False  # with a row for each point, and not for each sight
        self.date_parts: list[int] = []  # the columns of year, month and day, where they stand apart
        given = self.given(ROLES[key], f"a table of {key}")
        self._chosen = set(given.values())
        for role, k in given.items():
            self._guesses[k], self.headings[k] = role, self.headings[k]._replace(kind="value")
        plain = {role for role, heading in zip(self._guesses, self.headings, strict=True) if heading.power == 1}
        for k, heading in enumerate(self.headings):
            if heading.power != 1 and self._guesses[k] in plain:  # a sigma outweighs its variance or weight
                self._guesses[k] = ""
        {"points": self._of_points, "observations": self._of_observations, "coordinates": self._of_dates}[key]()
        self._clashes = []
        for k, role in enumerate(self._guesses):
            if role == "remark":
                self.reasons[k] = "part of the date" if k in self.date_parts else "a remark"
            elif role in chosen:
                self.reasons[k] = CHOSEN
            elif role and self.roles.setdefault(role, k) != k:
                self._clashes.append((role, k))
        self.overrule({role: k for role, k in given.items() if role != "remark"})
        self._share_sigmas(chosen)
        self.unknown = [k for k, role in enumerate(self._guesses) if not role and table.cells(k)]

    def check(self) -> None:
        for role, k in self._clashes:
            labels = f"{self.table.label(self.roles[role])} and {self.table.label(k)}"
            problem = f"the columns {self.roles[role] + 1} and {k + 1}, {labels}, clash: both would be '{role}'."
            raise StudyError(ColumnQuestion.of(problem, CHOOSE_ONE_COLUMN, f"{role}={k + 1}"))
        for role in (role for role in NEEDED[self.key] if role not in self.roles and not self.is_level_book):
            other = "observations" if self.key == "points" else "points"
            as_other = {role_of(heading, other) for heading in self.table.header} - {"", "remark"}
            if self.key != "coordinates" and set(NEEDED[other]) <= as_other and len(as_other) > len(self.roles):
                raise StudyError(f"this looks like the table of {other}. {ORDER_TABLES}.")
            unknown = [self.table.header[k] for k in self.unknown if self.table.header[k]]
            problem = f"the table needs a header with the column '{role}'."
            if unknown:
                problem += f" These headings are not known: {named(unknown)}."
            raise StudyError(ColumnQuestion.of(problem, NAME_THE_COLUMN, f"{role}=1"))

    def roles_of(self, column: int) -> list[str]:
        """The roles that a column has, and the one that it would have by its heading."""
        roles = [role for role, k in self.roles.items() if k == column]
        return list(dict.fromkeys(filter(None, [*roles, self._guesses[column]])))

    def take(self, role: str, as_role: str, reason: str) -> None:
        """Give a column another role than its heading's."""
        self.roles[as_role] = self.roles.pop(role)
        self.reasons[self.roles[as_role]] = reason

    def _all(self, *roles: str) -> list[int]:
        """The columns with one of these roles that the user has not chosen."""
        return [k for k, role in enumerate(self._guesses) if role in roles and k not in self._chosen]

    def _set(self, k: int, role: str, reason: str) -> None:
        self._guesses[k], self.reasons[k] = role, reason

    def _of_points(self) -> None:
        table, guesses = self.table, self._guesses
        for k in self._all("", "remark"):
            words = {cell.lower() for cell in table.cells(k)}
            if "fix" not in guesses and words <= STATUS.keys() and any(STATUS[word] for word in words):
                self._set(k, "fix", "by its words")
        for k in self._all("datum"):  # also German for a date, and the name of a reference frame
            if all(re.search(r"\d\d", cell) for cell in table.cells(k)):
                guesses[k] = "remark"
        for k in self._all("fix"):
            if any(cell.lower() not in SWITCHES and is_number(cell) for cell in table.cells(k)):
                guesses[k] = guesses[k] if squeezed(table.header[k]).startswith("fix") else ""
        if len(names := self._all("name")) > 1:  # a serial number beside the name
            for k in (k for k in names if table.cells(k) == [str(n + 1) for n in range(len(table.rows))]):
                guesses[k] = "remark" if len(self._all("name")) > 1 else "name"
        could_be_names = not guesses[0] and not (table.header[0] and table.holds_numbers(0))
        if "name" not in guesses and any(guesses) and could_be_names:
            self._set(0, "name", BY_POSITION)
        if "latitude" in guesses and "ellipsoidal_height" not in guesses:
            for k in (k for k in self._all("z") if table.header[k] == "h"):
                self._set(k, "ellipsoidal_height", "a small h beside the latitude")
                self.notes.append("The column 'h' was taken as the height above the ellipsoid.")

    def _of_dates(self) -> None:
        table, guesses = self.table, self._guesses
        dated = [k for k in self._all("", "remark", "date", "time") if holds_dates(table, k)]
        is_chosen = bool(self._chosen & {k for k, role in enumerate(guesses) if role == "date"})
        parts = [k for own in _DATE_PARTS for k in self._all("", "date") if squeezed(table.header[k]) in own]
        if dated and not is_chosen:
            self._take_date(dated)
        elif len(parts) == len(_DATE_PARTS) and not is_chosen:
            self.date_parts = parts
            for k in (*self._all("date"), *parts):
                guesses[k] = "remark"
            self._set(parts[0], "date", "with the columns of month and day")
        elif "date" not in guesses and (times := self._all("time")):
            guesses[times[0]] = "date"
        plain = self._all("sigma")
        for k in plain if len(plain) > 1 and all(guesses[k - 1] in CHANGES.values() for k in plain) else ():
            self._set(k, f"sigma_{guesses[k - 1]}", "follows its values")
        self._names_that_recur()
        words = [k for k in self._all("") if table.cells(k) and not table.holds_numbers(k)]
        if "name" not in guesses and len(words) == 1:
            self._set(words[0], "name", "the only column of words")
            # Unless dates repeat, the words might as well be states of one point, such as final and rapid.
            dates = [cell for k in self._all("date") for cell in table.cells(k)]
            if len(set(dates)) == len(dates) and len(set(table.cells(words[0]))) > 1:
                self.notes.append(f"The points were named by {table.label(words[0])}: equal words are one point.")
        self._changes_or_places("x", "y", "east", "north", "latitude", "longitude")
        self._changes_or_places("z")

    def _take_date(self, dated: list[int]) -> None:
        """Of the columns that hold dates, one that is headed so outweighs such as 'Processed' or 'Previous date'."""
        table, headed = self.table, [k for k in dated if self._guesses[k] in ("date", "time")]
        taken, *rivals = headed or dated
        if not headed:
            rivals += [k for k in self._all("date") if not squeezed(table.header[k]).startswith("epoch")]
        if rivals := [k for k in rivals if self._guesses[k] != "time"]:
            self.notes.append(f"The dates were taken from {table.label(taken)}, and not from {table.label(rivals[0])}.")
        for k in self._all("date"):  # such as the number of the epoch
            self._guesses[k] = "remark"
        self._set(taken, "date", "")

    def _names_that_recur(self) -> None:
        """Beside names that come again, a record's number or the site's one name is a remark."""
        table, names = self.table, self._all("name")
        words = [k for k in self._all("") if table.cells(k) and not table.holds_numbers(k)]
        counts, rows = {k: len(set(table.cells(k))) for k in names + words}, len(table.rows)
        if len(names) > 1 and (recurring := [k for k in names if 1 < counts[k] < rows]):
            for k in set(names) - set(recurring):
                self._guesses[k] = "remark"
        elif len(names) == len(words) == 1 and counts[words[0]] < rows:
            is_serial = table.cells(names[0]) == [str(n + 1) for n in range(rows)]
            # A list of points has such numbers too, but with its codes come other places on the same date.
            visits = {(row.cells[words[0]], row.cells[k][:10]) for k in self._all("date") for row in table.rows}
            if is_serial and len(visits) == rows:
                self._guesses[names[0]] = "remark"

    def _changes_or_places(self, *roles: str) -> None:
        """Coordinates outweigh their changes, unless they only repeat where each point was at first."""
        table, names = self.table, [k for k, role in enumerate(self._guesses) if role == "name"]
        changes = [k for k in self._all(*roles) if squeezed(table.header[k]) in CHANGES]
        if not changes or not (places := [k for k in self._all(*roles) if k not in changes]):
            return

        def varies(columns: list[int]) -> bool:
            rows = [row for row in table.rows if all(row.cells[k] for k in columns)]
            points, cells = ({tuple(row.cells[k] for k in own) for row in rows} for own in (names, names + columns))
            return len(cells) > len(points)

        for k in places if varies(changes) and not varies(places) else changes:
            self._guesses[k] = "remark"

    def _of_observations(self) -> None:
        table, guesses = self.table, self._guesses
        letters = {k: table.header[k] for k in self._all("")}
        if {"i", "t"} <= set(letters.values()):
            for k in (k for k, letter in letters.items() if letter in ("i", "t")):
                guesses[k] = "instrument_height" if letters[k] == "i" else "target_height"
        if len(sigmas := [k for k, letter in letters.items() if letter == "s"]) > 1:  # one alone may be a distance
            for k in sigmas:
                guesses[k] = "sigma"
        if len(stations := self._all("from")) == 2 and "backsight" not in guesses:  # at, from, to
            for k in [k for k in stations if squeezed(table.header[k]) not in STATION][:1]:
                self._set(k, "backsight", "beside the station")
        self._staff_readings()
        if "to" not in guesses:
            for k in [k for k in self._all("", "remark") if role_of(table.header[k], "points") == "name"][-1:]:
                if squeezed(table.header[k]) not in ("no", "nr", "id"):
                    self._set(k, "to", "the point that is not the station")
        if not {"dx", "dy", "height_difference"} & set(guesses):
            for k in self._all("dz"):
                self._set(k, "height_difference", "without dx and dy")
        if "angle" in guesses and not {"backsight", "direction"} & set(guesses):
            for k in (k for k in self._all("angle") if squeezed(table.header[k]) != "angle"):
                self._set(k, "direction", "without a backsight")
                self.notes.append(f"With no column of backsights, {table.label(k)} was read as directions.")
        self._distances()
        self._plain_sigmas()

    def _staff_readings(self) -> None:
        """A backsight and a foresight are points at a total station, and readings at a level."""
        table, guesses = self.table, self._guesses
        letters = [heading.upper() for heading in table.header]
        if {"R", "V"} <= set(letters) and not {"direction", "distance", "slope_distance"} & set(guesses):
            for k in (k for k in self._all("", "zenith_angle") if letters[k] in _GERMAN):
                self._set(k, _GERMAN[letters[k]], "holds readings of a staff")
        sights = [k for k in self._all("backsight", "to") if squeezed(table.header[k]) in _SIGHTS]
        staff = [k for k in sights if is_length(table.units[k]) or any(map(_DECIMAL.search, table.cells(k)))]
        if len(staff) == 2 and not {*ANGLES, "slope_distance"} & set(guesses):
            for k in staff:
                self._set(k, "fore_reading" if guesses[k] == "to" else "back_reading", "holds readings of a staff")
        if {"back_reading", "fore_reading"} <= set(guesses) and not {"from", "to"} <= set(guesses):
            names = [k for k, role in enumerate(guesses) if role in ("from", "to")]
            names += [k for k in self._all("", "remark") if role_of(table.header[k], "points") == "name"]
            names += [k for k in self._all("") if k == 0]
            if not names and (names := [k for k in self._all("remark") if not table.holds_numbers(k)][-1:]):
                self.notes.append(f"The points were named by {table.label(names[0])}: equal words are one point.")
            if not names:
                return
            self.is_level_book = True
            self._set(names[0], "to", "the point on which the staff stands")
            for k in self._all("", "instrument_height", "height_difference", "target_height", "dz"):
                if (
                    guesses[k]
                    or _COMPUTED.match(squeezed(table.header[k]))
                    or role_of(table.header[k], "points") == "z"
                ):
                    guesses[k] = "remark"

    def _distances(self) -> None:
        table, guesses = self.table, self._guesses
        if "slope_distance" in guesses or not {"zenith_angle", "elevation_angle"} & set(guesses):
            return
        for k in self._all("sigma"):  # an instrument's SD
            cells = table.cells(k)
            is_metres = table.units[k] in ("", "m", "ft", "ftUS") and any(re.match(r"\d\d+[.,]\d", c) for c in cells)
            if table.header[k].lower() == "sd" and is_metres:
                return self._set(k, "slope_distance", "beside a zenith angle")
        zenith = next(k for k, role in enumerate(guesses) if role in ("zenith_angle", "elevation_angle"))
        for k in self._all("distance"):
            word = next((w for w in LOOSE_DISTANCE if squeezed(table.header[k]) == w), "")
            if word and any(row.cells[k] and row.cells[zenith] for row in table.rows):
                role, other = ("distance", "slope_distance") if word == "distance" else ("slope_distance", "distance")
                self._set(k, role, "beside a zenith angle")
                self.notes.append(
                    f"The column {table.label(k)} stands beside a zenith angle, and was read as the "
                    f"{'horizontal' if role == 'distance' else 'slope'} distance. If it is not, head it '{other}'."
                )

    def _plain_sigmas(self) -> None:
        """Several columns that are all headed sigma belong to the values before them, or to those of their unit."""
        guesses, units = self._guesses, self.table.units
        if len(plain := self._all("sigma")) < 2:
            return
        owners = {**{kind: kind for kind in SIGHTED}, **{f"d{axis}": axis for axis in "xyz"}}
        if all(k and guesses[k - 1] in owners for k in plain):
            for k in plain:
                self._set(k, f"sigma_{owners[guesses[k - 1]]}", "follows its values")
        elif len(plain) == 2 and sorted((is_angle(units[k]), is_length(units[k])) for k in plain) == [(0, 1), (1, 0)]:
            for k in plain:
                self._set(k, "sigma_angle" if is_angle(units[k]) else "sigma_distance", "by its unit")

    def _share_sigmas(self, chosen: Mapping[str, object]) -> None:
        """sigma_angle serves every angle if no column is `angle` itself, and sigma_distance likewise."""
        for owner, kinds in (("angle", ("direction", "azimuth", "zenith_angle")), ("distance", ("slope_distance",))):
            if f"sigma_{owner}" in self.roles and owner not in self.roles and "kind" not in self.roles:
                present = {"zenith_angle" if role == "elevation_angle" else role for role in self.roles}
                lacking = [k for k in kinds if k in present and f"sigma_{k}" not in {*self.roles, *chosen}]
                if lacking:
                    self.roles |= dict.fromkeys((f"sigma_{kind}" for kind in lacking), self.roles.pop(f"sigma_{owner}"))

    def warnings(self) -> list[str]:
        said = list(self.notes)
        for k in self.unknown:
            heading = self.table.header[k]
            hint = suggestion(heading, ROLES[self.key], or_all=False)
            said.append(f"The column {quoted(heading) if heading else k + 1} is not used.{hint}")
        return said

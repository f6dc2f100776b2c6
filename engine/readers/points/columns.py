"""Which column of a table of points holds what."""

from collections.abc import Mapping
from contextlib import suppress
from itertools import permutations

from ...core.mistakes import StudyError, first_few
from ...core.remedies import ASSIGN_COLUMNS, ColumnQuestion
from ...models.fit.columns import Columns, columns_of, count_predictors
from ...models.fit.equations import FRAMES, GENERAL, MOST_PREDICTORS, TRANSFORMATIONS
from ...quantities.rounding import counted
from ..tables.columns import BY_POSITION, Assignment
from ..tables.dates import holds_dates, in_years
from ..tables.headings import Heading, is_sigma_of, read_heading
from ..tables.table import Table, is_number
from ..tables.vocabulary import KINDS, SWITCHES, parts_of

_AXIS = {"x": "x", "east": "x", "y": "y", "north": "y", "z": "z"}
_STANDS_FOR = {"variance": "sigma", "weight": "sigma", "covariance": "rho"}


class PointColumns(Assignment):
    """Coordinates are missing from `roles` where the table does not tell."""

    columns: Columns  # of the model; for a list of one frame's points, that frame's stand as the source
    second_names: int | None = None  # the column that names the right one of two lists side by side

    def check(self) -> None:
        taken = [self.roles[role] for role in self.columns.coordinates if role in self.roles]
        if twice := [column for column in taken if taken.count(column) > 1]:
            raise StudyError(f"column {self.table.label(twice[0])} cannot hold two coordinates.")
        if missing := [role for role in self.columns.coordinates if role not in self.roles]:
            count = len(self.table.header)
            has = f"The headings are {', '.join(map(self.table.label, range(min(count, 14))))}"
            has = has if any(self.table.header) else f"It has {counted(count, 'column')} and no headings"
            example = ",".join(f"{role}={k}" for k, role in enumerate(missing[:4], 1))
            problem = f"cannot tell which column holds {', '.join(missing)}. {has}."
            raise StudyError(ColumnQuestion.of(problem, ASSIGN_COLUMNS, example))


def _counts_points(table: Table, column: int) -> bool:
    return all(row.cells[column].isdigit() or not is_number(row.cells[column]) for row in table.rows)


def _sets(found: PointColumns, free: list[int], axes: str) -> list[dict[str, int]]:
    """The groups of columns whose headings name a whole point, from left to right."""
    named = [k for k in free if len(found.headings[k].axes) == 1]
    sets: list[tuple[str, dict[str, int]]] = []
    for k in named:
        heading = found.headings[k]
        axis = _AXIS[heading.axes[0]]

        def distance(axes: dict[str, int], heading: Heading = heading, axis: str = axis) -> int:
            first = min(axes, key=lambda name: name == "z")  # a height goes with x and y as well as with E and N
            other, in_plan = found.headings[axes[first]], "z" not in (axis, first)
            return 2 * (in_plan and other.compass != heading.compass) + (other.capital != heading.capital)

        open_sets = [axes for tag, axes in sets if tag == heading.tag and axis not in axes]
        # x, X, y, Y are two points and x, Y is one, so a set of another case is joined only if no twin is to come.
        twins = sum(found.headings[j][1:3] == heading[1:3] for j in named) > 1
        open_sets = [axes for axes in open_sets if distance(axes) < (1 if twins and axis == "x" else 2)]
        if open_sets:
            min(open_sets, key=distance)[axis] = k
        else:
            sets.append((heading.tag, {axis: k}))
    return [group for _, group in sets if set(axes) <= set(group)]


def _frames(found: PointColumns, sets: list[dict[str, int]]) -> list[dict[str, int]]:
    """The source's set and the target's, or none if that cannot be told."""
    headings = [found.headings[axes["x"]] for axes in sets]
    said = [[axes for axes, heading in zip(sets, headings, strict=True) if heading.frame == f] for f in FRAMES]
    if len(said[0]) == len(said[1]) == 1:
        return [said[0][0], said[1][0]]
    if len(sets) != 2:
        return []
    first, second = headings
    if len(said[0]) + len(said[1]) == 1:
        if sets[0] in said[0] or sets[1] in said[1]:
            return sets
        sets = sets[::-1]
        if not first.tag or not second.tag:
            return sets  # else one word, such as the "grid" of "Mine grid", has outweighed another and their order
    elif first.tag == second.tag and first.compass == second.compass and first.capital != second.capital:
        return sets[::-1] if first.capital else sets
    elif first.compass and not second.compass:
        sets = sets[::-1]
    source, target = (" and ".join(found.table.label(group[axis]) for axis in "xy") for group in sets)
    found.notes.append(
        f"The headings do not say which frame is which. Columns {source} were taken as the source, "
        f"and {target} as the target."
    )
    return sets


def _guess_transformation(found: PointColumns, free: list[int]) -> None:
    columns, table = found.columns, found.table
    axes = "xyz"[: len(columns.source)]
    sets = _sets(found, free, axes)
    if columns.target:
        sets = _frames(found, sets)
    if len(sets) == (2 if columns.target else 1):
        found.roles |= dict(zip(columns.coordinates, (group[axis] for group in sets for axis in axes), strict=True))
        return
    count = len(columns.coordinates)
    if "name" not in found.roles and free[:1] == [0] and len(free) > count and _counts_points(table, 0):
        found.roles["name"], free = 0, free[1:]
    # A plain list of points may go on with heights and codes.
    is_plain_list = not columns.target and not any(table.header) and "name" in found.roles
    if len(free) == count or (len(free) > count and is_plain_list):
        _by_position(found, list(columns.coordinates), free[:count])


def _by_position(found: PointColumns, roles: list[str], free: list[int]) -> None:
    found.roles |= dict(zip(roles, free, strict=True))
    found.reasons |= dict.fromkeys(free, BY_POSITION)
    taken = ", ".join(f"{role} = column {found.table.label(found.roles[role])}" for role in roles)
    found.notes.append(f"Columns were taken in their order: {taken}.")


def _guess_curve(found: PointColumns, free: list[int], model: str) -> None:
    def along(axis: str) -> list[int]:
        return [k for k in free if tuple(_AXIS[a] for a in found.headings[k].axes) == (axis,)]

    xs, ys = along("x"), along("y")
    xs, ys = ([k for k in ks if not found.headings[k].tag] or ks if len(ks) > 1 else ks for ks in (xs, ys))
    several, wants_y = model in ("linear", GENERAL), bool(found.columns.target)
    if several:
        numbered = {found.headings[k].tag: k for k in along("x")}
        if numbered and set(numbered) == {str(j + 1) for j in range(len(along("x")))}:
            xs = [numbered[str(j + 1)] for j in range(len(numbered))]
        elif len(free) > 1 + wants_y:
            xs = []
    if xs and (several or len(xs) == 1) and len(ys) == wants_y:
        order, guessed = xs + ys, False
        # Beside x and y, a lone letter is taken for y's sigma or weight.
        for k in free:
            if kind := {"s": "sigma", "u": "sigma", "w": "weight"}.get(found.table.header[k].lower()):
                found.headings[k] = Heading(kind)
    elif len(free) == 1 + wants_y or (several and wants_y < len(free) <= MOST_PREDICTORS + wants_y):
        last = ys[0] if len(ys) == 1 else free[0] if len(free) == 2 and xs == free[1:] else free[-1]
        order, guessed = [*(k for k in free if k != last), last] if wants_y else free, True
    else:
        return
    columns = columns_of(model, min(len(order) - wants_y, MOST_PREDICTORS))
    found.columns = columns if wants_y else columns.of_further
    if guessed:
        _by_position(found, list(found.columns.coordinates), order)
    else:
        found.roles |= dict(zip(found.columns.coordinates, order, strict=False))


def _owners(found: PointColumns, column: int) -> list[str]:
    """The coordinates that a column of sigmas, weights, radii or correlations speaks of."""
    heading, columns = found.headings[column], found.columns
    of_role = {role: found.headings[found.roles[role]] for role in columns.coordinates if role in found.roles}
    in_frames = columns.source[0].startswith("source")

    if not in_frames:
        header = found.table.header
        if named := [role for role in of_role if is_sigma_of(header[column], header[found.roles[role]])]:
            # x and X may both be there.
            return [role for role in named if header[found.roles[role]] in header[column]][:1] or named[:1]

    def is_meant(role: str, of_owner: Heading) -> bool:
        if heading.axes and not set(of_owner.axes) & set(heading.axes):
            return False
        frame = "source" if role in columns.source else "target"
        by_frame = heading.frame == frame and (in_frames or not heading.axes) and len(heading.tag) > (not in_frames)
        return not heading.tag or heading.tag == of_owner.tag or by_frame

    roles = [role for role, of_owner in of_role.items() if is_meant(role, of_owner)]
    if not roles and not heading.tag and not in_frames:  # sigma_y beside columns of other names
        roles = [role for role in of_role if role in heading.axes]
    if not in_frames:
        plain = not heading.axes and not heading.tag and heading.kind not in ("rho", "covariance")
        return _beside(found, column, roles) if plain else roles
    groups = ([r for r in roles if r in frame] for frame in (columns.source, columns.target))
    frames = [group for group in groups if group]
    if len(frames) == 2 and heading.axes:
        tagged = [frame for frame in frames if of_role[frame[0]].tag == heading.tag]
        for alike in (tagged, [frame for frame in tagged if of_role[frame[0]].capital == heading.capital]):
            if len(alike) == 1:
                return alike[0]
    if len(frames) < 2:
        return roles
    frames.sort(key=lambda frame: found.roles[frame[0]])
    if len(twins := [k for k, other in enumerate(found.headings) if other[:6] == heading[:6]]) == 2:
        return frames[twins.index(column)]
    is_first = column < found.roles[frames[1][0]]
    chosen = frames[0] if is_first else next(group for group in frames if group[0] in columns.target)
    frame = chosen[0].partition("_")[0]
    found.notes.append(f"Column {found.table.label(column)} names no frame, and was taken for the {frame}.")
    return chosen


def _beside(found: PointColumns, column: int, roles: list[str]) -> list[str]:
    """The owner of a curve's plain sigma: y, unless each coordinate is followed by one, as in x, error, y, error."""
    alike = [k for k, other in enumerate(found.headings) if other[:3] == found.headings[column][:3]]
    before = [role for role in roles if found.roles[role] == column - 1]
    if len(alike) > 1:
        found.reasons[column] = BY_POSITION
        in_turn = [sorted(roles, key=found.roles.__getitem__)[alike.index(column)]] if len(alike) == len(roles) else []
        if in_turn and any(k - 1 not in found.roles.values() and k - 1 in alike for k in alike):
            found.notes.append(f"Column {column + 1} names no coordinate, and was taken for {in_turn[0]}.")
            return in_turn
        return before
    if before and before != roles[-1:]:
        found.notes.append(f"Column {found.table.label(column)} follows {before[0]}, but was taken for {roles[-1]}.")
    return roles[-1:]


def _pair_up(found: PointColumns, numeric: list[int]) -> None:
    """A curve's column is a value if another holds its sigma, whatever its own heading may mean elsewhere."""
    header, headings = found.table.header, found.headings
    # Re, Sn and pH only look like a letter before an axis, if no column is that axis.
    axes = {"x", "y"}.union(*(headings[k].axes for k in numeric if headings[k].kind == "value"))
    for k in numeric:
        if set(headings[k].axes) - axes and not any(word.lower() in KINDS for word in parts_of(header[k])):
            headings[k] = Heading("value")
    for k, other in permutations(numeric[:40], 2):
        if is_sigma_of(header[k], header[other]):
            headings[k] = headings[k]._replace(kind="variance" if headings[k].kind == "variance" else "sigma")
            if headings[other].kind != "value":
                headings[other] = Heading("value")
    # Two columns make a curve, even if they are called station and weight.
    if sum(headings[k].kind == "value" for k in numeric) < 2:
        spare = [k for k in numeric if headings[k].kind in ("value", "name", "weight", "radius", "result", "remark")]
        spare = numeric if len(numeric) == 2 and not any(headings[k].axes for k in numeric) else spare
        if len(spare) == 2:
            for k in spare:
                headings[k] = headings[k] if headings[k].kind == "value" else Heading("value")


def _second_names(found: PointColumns) -> int | None:
    """A column between the two frames that holds much the same names as the first column of names."""
    if not {"name", "source_x", "target_x"} <= set(found.roles):
        return None
    left, right = sorted(found.roles[f"{frame}_x"] for frame in FRAMES)
    names = set(found.table.cells(found.roles["name"]))
    for k in sorted(set(range(left, len(found.headings))) - set(found.roles.values())):
        cells = set(found.table.cells(k))
        is_name = found.headings[k].kind == "name" and k < right and len(cells & names) > 1
        if found.roles["name"] < right and (is_name or (k < right and 2 * len(cells & names) > max(len(cells), 2))):
            return k
    return None


def _guess_companions(found: PointColumns, free: list[int], settled: set[str]) -> None:
    coordinates = found.columns.coordinates
    # A heading with an axis outweighs one without.
    for column in sorted(free, key=lambda k: len(found.headings[k].axes) != 1):
        kind = _STANDS_FOR.get(found.headings[column].kind, found.headings[column].kind)
        if kind not in ("sigma", "radius", "rho"):
            continue
        owners = _owners(found, column)
        if kind == "rho":
            pair = tuple(sorted(map(coordinates.index, owners)))
            roles = [role for role, linked in found.columns.correlations.items() if linked == pair]
        else:
            # Two axes, as in sigma_xy, may mean a covariance or a point's total error.
            roles = [f"{kind}_{owner}" for owner in owners] if len(found.headings[column].axes) < 2 else []
        for role in set(roles) - settled:
            found.roles.setdefault(role, column)


def sorts_rows(found: Assignment, column: int) -> bool:
    """Whether a column of words may say that some points are not to count like the others."""
    words = {row.cells[column].lower() for row in found.table.rows}
    if any(SWITCHES.get(word) is False for word in words):
        return True
    is_unknown = found.table.header[column] and found.headings[column].kind not in ("name", "remark", "result")
    return bool(is_unknown) and 1 < len(words) < len(found.table.rows)


def _meant(role: str) -> str:
    """The user may choose a column for variance_x, which stands for sigma_x."""
    kind, _, owner = role.partition("_")
    return f"{_STANDS_FOR[kind]}_{owner}" if kind in _STANDS_FOR else role


def _dates_as_x(table: Table, headings: list[Heading], chosen: Mapping[str, object]) -> int | None:
    """A column of dates that the user has chosen, or without which the table holds no curve. Any other is a remark."""
    dated = [k for k in range(len(headings)) if holds_dates(table, k)]
    for role, key in chosen.items() if dated else ():
        with suppress(StudyError):
            if role.startswith("x") and table.find(key) in dated:
                return table.find(key)
    numeric = [k for k in range(len(headings)) if dated and table.holds_numbers(k)]
    values = [k for k in numeric if headings[k].kind == "value"]
    values = [k for k in values if not any(is_sigma_of(table.header[k], table.header[other]) for other in numeric)]
    is_needed = len(values) == 1 or len(numeric) == 1 or ("y" in chosen and "x" not in chosen and len(numeric) > 2)
    return dated[0] if is_needed and not any(role.startswith("x") for role in chosen) else None


def assign(table: Table, model: str, chosen: Mapping[str, object], one_frame: bool = False) -> PointColumns:
    """The user's `chosen` columns, each a heading, a number or "" for none, and a guess for the rest."""
    curve, every = model not in TRANSFORMATIONS, range(len(table.header))
    headings = [read_heading(heading, curve) for heading in table.header]
    # Further points in a file of their own would count from another first date.
    if curve and not one_frame and (dated := _dates_as_x(table, headings, chosen)) is not None:
        table, headings[dated] = in_years(table, dated), Heading("value", ("x",))
    found = PointColumns(table, headings, chosen)
    columns = columns_of(model, count_predictors(chosen))
    found.columns = columns.of_further if one_frame else columns
    numeric = [k for k in every if table.holds_numbers(k)]
    if curve and found.columns.target:
        _pair_up(found, numeric)
    given: dict[str, int] = {}
    stand_ins = [role for role in chosen if _meant(role) != role and _meant(role) in found.columns.known]
    for role, k in found.given([*found.columns.known, *stand_ins], "the model").items():
        given[_meant(role)] = k
        if role in stand_ins:
            found.headings[k] = Heading(role.partition("_")[0])
        elif role in found.columns.coordinates and found.headings[k].kind != "value":
            found.headings[k] = Heading("value")
    for role in ("name", "enable"):
        headed = [k for k in every if found.headings[k].kind == role and k not in given.values()]
        if headed and role not in chosen:
            found.roles[role] = headed[0]
    filled = [k for k in every if any(row.cells[k] for row in table.rows)]
    companions = [k for role, k in given.items() if role not in found.columns.coordinates]
    # A column with a coordinate's heading is one even if its cells are bad, so that the message can name the cell.
    free = [k for k in every if found.headings[k].kind == "value" and k not in companions]
    if "name" not in found.roles and "name" not in chosen:
        words = [k for k in free if k in filled and k not in numeric and len(found.headings[k].axes) != 1]
        # Codes and remarks repeat themselves; names do not.
        words = [k for k in words if 2 * len({row.cells[k] for row in table.rows}) > len(table.rows)]
        found.roles |= {"name": words[0]} if words else {}
    if not set(found.columns.coordinates) <= set(given):
        free = [k for k in free if k in numeric or len(found.headings[k].axes) == 1]
        if curve:
            _guess_curve(found, [k for k in free if k in filled], model)
        else:
            _guess_transformation(found, free)
    if set(given) & set(found.columns.coordinates):
        found.notes.clear()
    found.overrule(given)
    _guess_companions(found, [k for k in filled if k not in found.roles.values()], set(chosen))
    if empty := [k for k in every if k not in filled and found.headings[k].kind in ("sigma", *_STANDS_FOR)]:
        found.notes.append(f"Empty columns, which were not used: {', '.join(map(table.label, empty[:8]))}.")
    if "name" not in chosen or chosen["name"]:
        found.second_names = _second_names(found)
    left = [k for k in numeric if k not in found.roles.values() and k != found.second_names]
    unused = [k for k in left if found.headings[k].kind not in ("result", "name", "remark")]
    if chosen:  # the user has looked at the columns, but may count on a sigma's following its coordinate
        declined = any(not str(column).strip() for column in chosen.values())
        unused = [k for k in unused if found.headings[k].kind in ("sigma", *_STANDS_FOR) and not declined]
    if unused:
        found.notes.append(f"Columns of numbers that were not used: {first_few([*map(table.label, unused)], 8)}.")
    idle = [k for k in filled if k not in numeric and k not in found.roles.values() and k != found.second_names]
    if "enable" not in chosen and (labels := [table.label(k) for k in idle if sorts_rows(found, k)]):
        remedy = "If one says which points count, head it 'enable' and write yes or no."
        found.notes.append(f"Columns of words that were not used: {first_few(labels, 8)}. {remedy}")
    return found

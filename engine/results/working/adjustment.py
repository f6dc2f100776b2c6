"""The working of a least-squares adjustment, from plain arrays. Fits, networks and conditions share it.

Gauss-Markov: v = A·Δx − l. Gauss-Helmert: A·Δx + B·v + w = 0, which without unknowns is an adjustment by conditions.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...quantities.rounding import counted, decimals
from ...quantities.units import BARE, Unit
from ..findings import Findings
from .steps import Heading, Listing, Matrix, Step, equal
from .symbols import (
    DIGITS,
    Marked,
    fraction,
    joined,
    maths,
    measured,
    number,
    root,
    symbol,
    text,
    unit_symbol,
    with_unit,
    words,
)
from .variances import grouped, squared, variance_steps

MOST_EQUATIONS, MOST_UNKNOWNS, MOST_OBSERVATIONS = 40, 20, 60

_MOST_IN_FULL = 6  # rows of a diagonal matrix that is shown with its zeros
_WORST_CONDITION = 1e10  # of the weighted A, beyond which no inverse is worth showing


class Variable(NamedTuple):
    """An unknown, an observation or an equation."""

    name: str | Marked  # a string is typeset as a name: alpha as α, x1 with a subscript
    unit: Unit = BARE  # of its value
    small: Unit | None = None  # of its changes and its σ, and so in the matrices, if that is another: mm beside m

    @property
    def fine(self) -> Unit:
        return self.small or self.unit


class Datum(NamedTuple):
    """The constraints of a free network."""

    names: Sequence[str]
    constraints: Floats  # G: unknowns × defect, for unknowns in their small units


def too_large(equations: int, unknowns: int, observations: int) -> list[Step]:
    """A sentence if the matrices are too large to show, and else nothing. Ask before you make them."""
    if equations <= MOST_EQUATIONS and unknowns <= MOST_UNKNOWNS and observations <= MOST_OBSERVATIONS:
        return []
    sizes = [counted(observations, "observation"), counted(equations, "equation"), counted(unknowns, "unknown")]
    return [
        "This adjustment is too large to check by hand: it has {}, {} and {}. ".format(*sizes)
        + f"The matrices are shown for up to {MOST_OBSERVATIONS} observations, {MOST_EQUATIONS} equations and "
        f"{MOST_UNKNOWNS} unknowns."
    ]


def _labels(variables: Sequence[Variable], *, reciprocal: bool = False, square: bool = False) -> list[Marked]:
    def label(one: Variable) -> Marked:
        own = squared(one.fine.symbol) if square else grouped(one.fine.symbol) if reciprocal else one.fine.symbol
        unit = unit_symbol(f"1/{own}" if reciprocal else own)
        in_brackets = Marked(f' <span class="unit">[{unit.html}]</span>', f" [{unit.plain}]")
        return joined([symbol(one.name), in_brackets if one.fine.symbol else ""])

    return list(map(label, variables))


def _factors(variables: Sequence[Variable]) -> Floats:
    return np.array([one.fine.factor for one in variables], float)


def _matrix(name: str, rows: list[Marked], columns: list[Marked], values: Floats, digits: int = DIGITS) -> Matrix:
    cells = [[number(value, digits) for value in row] for row in values.reshape(len(rows), -1).tolist()]
    return Matrix(maths(name), rows, columns, cells)


def _symmetric(name: str, labels: list[Marked], values: Floats, digits: int = DIGITS) -> Matrix:
    sizes = np.sqrt(np.abs(values.diagonal()))
    values = values.copy()
    for i, j in zip(*np.nonzero(values), strict=True):  # an entry's digits matter only beside the diagonal's
        values[i, j] = round(float(values[i, j]), decimals(sizes[i] * sizes[j], digits) or 0)
    return _matrix(name, labels, labels, values, digits)


def _in_blocks(name: str, variables: Sequence[Variable], values: Floats, *, reciprocal: bool = False) -> list[Step]:
    """A covariance or weight matrix without the zeros off its diagonal blocks, unless it is small."""
    whole = _symmetric(name, _labels(variables, reciprocal=reciprocal), values)
    linked, count = np.array([[cell.plain != "0" for cell in row] for row in whole.cells]), len(whole.rows)
    edges = [k for k in range(count + 1) if not linked[:k, k:].any()]
    if count <= _MOST_IN_FULL or len(edges) == 2:
        return [whole]
    blocks = []
    for are_single, group in groupby(pairwise(edges), lambda ends: ends[1] - ends[0] == 1):
        spans = list(group)
        for start, stop in [(spans[0][0], spans[-1][1])] if are_single else spans:
            labels = _labels(variables[start:stop], reciprocal=reciprocal, square=are_single)
            cells = [
                whole.cells[k][k : k + 1] if are_single else whole.cells[k][start:stop] for k in range(start, stop)
            ]
            blocks.append(Matrix(whole.name, labels, [] if are_single else labels, cells, are_single))
    if len(blocks) == 1:
        return [*blocks]
    numbered = (replace(block, name=joined([whole.name, f", block {k}"])) for k, block in enumerate(blocks, 1))
    return ["Outside these blocks on its diagonal, the matrix is zero.", *numbered]


def _tidy(design: Floats, sigmas: Floats, digits: int) -> Floats:
    """An entry that counts for next to nothing in its column gets no more decimals than the others need."""
    scales, tidy = np.outer(sigmas, (np.abs(design) / sigmas[:, None]).max(axis=0)), design.copy()
    for cell in zip(*np.nonzero((design != 0) & (np.abs(design) < 1e-4 * scales)), strict=True):
        tidy[cell] = round(design[cell], decimals(scales[cell], digits + 1) or 0)
    return tidy


def _vector(name: str, labels: list[Marked], values: Floats, sigmas: Floats) -> Matrix:
    return Matrix(maths(name), labels, [], [[measured(*pair)] for pair in zip(values, sigmas, strict=True)])


def _values(variables: Sequence[Variable], values: Floats, sigmas: Floats) -> list[Marked]:
    """Each with its unit. The arrays are in the small units."""
    return [
        with_unit(
            measured(one.unit.express(value * one.fine.factor), sigma * one.fine.factor / one.unit.factor),
            one.unit.symbol,
        )
        for one, value, sigma in zip(variables, values, sigmas, strict=True)
    ]


def _sigmas(variables: Sequence[Variable], sigmas: Floats) -> list[Marked]:
    return [with_unit(number(sigma), one.fine.symbol) for one, sigma in zip(variables, sigmas, strict=True)]


def _listing(variables: Sequence[Variable], columns: dict[str, list[Marked]]) -> Listing:
    rows = zip((symbol(one.name) for one in variables), *columns.values(), strict=True)
    return Listing([text(""), *map(maths, columns)], list(rows))


@dataclass(frozen=True)
class _Adjustment:
    """All in the variables' small units. `residuals` are adjusted − observed, and are shown times `sign`."""

    unknowns: Sequence[Variable]
    observations: Sequence[Variable]
    equations: Sequence[Variable]
    design: Floats
    conditions: Floats
    covariance: Floats
    observed: Floats
    solution: Floats
    residuals: Floats
    given_start: Floats | None
    given_misclosures: Floats | None
    datum: Datum
    is_markov: bool
    sigmas_known: bool
    sign: int

    @cached_property
    def misclosure_covariance(self) -> Floats:
        return self.conditions @ self.covariance @ self.conditions.T

    @cached_property
    def whitening(self) -> Floats:
        return np.linalg.inv(np.linalg.cholesky(self.misclosure_covariance))

    @cached_property
    def weights(self) -> Floats:
        return self.whitening.T @ self.whitening

    @cached_property
    def normal(self) -> Floats:
        return self.design.T @ self.weights @ self.design

    @cached_property
    def inverse(self) -> tuple[Floats, float]:
        """A root of Qxx, and the condition of the weighted A. That of N is its square, so N is not inverted."""
        sizes = np.sqrt(self.normal.diagonal())
        sizes, constraints = np.where(sizes > 0, sizes, 1.0), self.datum.constraints
        free = np.linalg.qr(constraints / sizes[:, None], "complete")[0][:, constraints.shape[1] :] / sizes[:, None]
        _, values, axes = np.linalg.svd(self.whitening @ self.design @ free, full_matrices=False)
        return free @ axes.T / values, float(values[0] / values[-1]) if values.size else 1.0

    @cached_property
    def cofactors(self) -> Floats:
        return self.inverse[0] @ self.inverse[0].T

    @property
    def condition(self) -> float:
        return self.inverse[1]

    @property
    def dof(self) -> int:
        return len(self.equations) - len(self.unknowns) + len(self.datum.names)

    @cached_property
    def squares(self) -> float:
        return float(np.sum((self.whitening @ self.conditions @ self.residuals) ** 2))

    @property
    def sigma0(self) -> float:
        return math.sqrt(self.squares / self.dof) if self.dof > 0 else math.nan

    @cached_property
    def _scale(self) -> float:
        """What turns a cofactor's root into a size that digits can go by."""
        if self.sigmas_known:
            return min(max(self.sigma0, 0.01), 1.0) if self.sigma0 > 0 else 1.0
        return self.sigma0 if self.sigma0 > 0 else 1e-6 * float(np.abs(self.observed).max()) or 1.0

    @property
    def observation_sizes(self) -> Floats:
        return self._scale * np.sqrt(self.covariance.diagonal())

    @property
    def equation_sizes(self) -> Floats:
        return self._scale * np.sqrt(self.misclosure_covariance.diagonal())

    @property
    def unknown_sizes(self) -> Floats:
        """The σ of each if all others were known. Far from the origin, only that says which digits matter."""
        return self._scale / np.sqrt(self.normal.diagonal())

    @cached_property
    def start(self) -> Floats:
        if self.given_start is not None:
            return self.given_start
        pairs = zip(self.solution.tolist(), self.unknown_sizes.tolist(), strict=True)
        return np.array([round(value, decimals(size, 1) or 0) for value, size in pairs])

    @property
    def step(self) -> Floats:
        return self.solution - self.start

    @cached_property
    def misclosures(self) -> Floats:
        if self.given_misclosures is not None:
            return self.given_misclosures
        return -self.design @ self.step - self.conditions @ self.residuals

    @cached_property
    def digits(self) -> int:
        """As many as it takes to solve the normal equations to a thousandth of σ, and to invert N."""
        steps = np.abs(self.step) / (self._scale * np.sqrt(self.cofactors.diagonal()))
        loss = self.condition**2 * steps[np.isfinite(steps)].max(initial=1.0)
        return min(max(math.ceil(math.log10(loss)) + 3, DIGITS), 15)

    @property
    def step_symbol(self) -> Marked:
        return maths("Δx" if self.start.any() else "x̂")


def _model(a: _Adjustment, *, planned: bool) -> list[Step]:
    rows, minus = _labels(a.equations), "+" if a.sign > 0 else "−"
    meaning = "adjusted − observed" if a.sign > 0 else "observed − adjusted"
    columns = {} if planned else {"L": _values(a.observations, a.observed, a.observation_sizes)}
    columns |= {"σ": _sigmas(a.observations, np.sqrt(a.covariance.diagonal()))} if a.sigmas_known else {}
    steps: list[Step] = [Heading("Observations"), _listing(a.observations, columns)]
    if a.is_markov:
        steps.append(Heading("Observation equations"))
        equation = maths("A @ − l" if a.sign > 0 else "l − A @", a.step_symbol)
        steps += [] if planned else [equal(maths("v"), equation)]
        said = [words("$A$ holds the derivatives of the observations by the unknowns, at the solution.")]
        reduced = "$l = L − f(x_0)$ is observed − computed" if a.start.any() else "$l = L$ holds the observations"
        said += [] if planned else [words(f"{reduced}, and the residuals $v$ are {meaning}.")]
        misclosures = _vector("l", rows, -a.misclosures, a.equation_sizes)
    else:
        left = maths(f"A @ {minus} B v + w", a.step_symbol) if a.unknowns else maths(f"w {minus} B v")
        steps += [Heading("Condition equations"), equal(left, text("0"))]
        if a.unknowns:
            opposite = "−" if a.sign > 0 else "+"
            template = (
                "$A$ and $B$ hold the derivatives of the equations $f = 0$ by the unknowns and by the observations, at "
                f"the solution. The misclosures are those of the last iteration, $w = f(x_0, L̂) {opposite} B v$."
            )
        else:
            template = (
                "$B$ holds the derivatives of the conditions $f = 0$ by the observations, at the solution. "
                "$w$ holds the misclosures, which for linear conditions are $f(L)$."
            )
        said = [words(f"{template} The residuals $v$ are {meaning}.")]
        misclosures = _vector("w", rows, a.misclosures, a.equation_sizes)
    steps.append(joined(said, " "))
    if a.start.any() and not planned:
        starts = _values(a.unknowns, a.start, a.unknown_sizes)
        each = (maths("@ = @", symbol(one.name), start) for one, start in zip(a.unknowns, starts, strict=True))
        steps.append(words("The approximate values $x_0$ are @.", joined((words("$@$", one) for one in each), ", ")))
    if a.unknowns:
        steps.append(_matrix("A", rows, _labels(a.unknowns), _tidy(a.design, a.equation_sizes, a.digits), a.digits))
    steps += [] if a.is_markov else [_matrix("B", rows, _labels(a.observations), a.conditions)]
    steps += [] if planned else [misclosures]
    if any(one.unit.symbol for one in (*a.unknowns, *a.observations)):
        steps.append(
            "A derivative has the unit of its row over that of its column. In a symmetric matrix they multiply."
        )
    return steps


def _weights(a: _Adjustment) -> list[Step]:
    steps: list[Step] = [Heading("Weights")]
    if not a.sigmas_known:
        steps.append(words("No σ is stated, so all observations count alike, and $σ_0$ estimates their σ."))
    else:
        steps.append(words("$Σ$ is the covariance matrix of the observations, with $σ^2$ on its diagonal."))
    steps += _in_blocks("Σ", a.observations, a.covariance)
    name = "P = Σ^{-1}" if a.is_markov else "P = (B Σ B^T)^{-1}"
    return steps + _in_blocks(name, a.equations, a.weights, reciprocal=True)


def _normal_equations(a: _Adjustment, *, planned: bool) -> list[Step]:
    labels, defect = _labels(a.unknowns), [text(name) for name in a.datum.names]
    reciprocals = _labels(a.unknowns, reciprocal=True)
    steps: list[Step] = [Heading("Normal equations")]
    steps += [] if planned else [equal(maths("N @", a.step_symbol), maths("n"))]
    steps.append(_symmetric("N = A^T P A", reciprocals, a.normal, a.digits))
    if not planned:
        right = -a.design.T @ a.weights @ a.misclosures
        right = np.where(np.abs(right) > 1e-9 * a.normal.diagonal() * a.unknown_sizes, right, 0.0)
        steps.append(_matrix("n = A^T P l" if a.is_markov else "n = −A^T P w", reciprocals, [], right, a.digits))
    if a.condition > 1e3:
        lost = f"{2 * math.log10(a.condition):.0f}"
        steps.append(
            words(
                "$N$ is ill-conditioned: inverting it loses about @ digits, and NumPy has 16. Tribrach itself avoids "
                "that. By hand, reduce the coordinates to their centroid first.",
                lost,
            )
        )
    if defect:
        steps += [
            Heading("Datum"),
            words(
                "The network is free, so $N$ is singular, with a defect of @. The constraints $G^T Δx = c$ give the "
                "datum points the least sum of squared shifts from their given coordinates; $c$ undoes what $x_0$ has "
                "shifted already. Border $N$ with $G$ at the right, and with $G^T$ and zeros below, and invert that. "
                "Its upper left block is $Q_{xx}$, and its upper rows times $n$ with $c$ below it give $Δx$.",
                str(len(defect)),
            ),
            _matrix("G", labels, defect, a.datum.constraints, a.digits),
        ]
        sizes = np.linalg.norm(a.datum.constraints * a.unknown_sizes[:, None], axis=0)
        steps += [] if planned else [_vector("c", defect, a.datum.constraints.T @ a.step, sizes)]
    if a.condition > _WORST_CONDITION:
        return steps
    steps += [Heading("Solution"), _symmetric("Q_{xx}" if defect else "Q_{xx} = N^{-1}", labels, a.cofactors, a.digits)]
    name = ("Δx" if a.start.any() else "x̂") + ("" if defect else " = Q_{xx} n")
    return steps if planned else [*steps, _vector(name, labels, a.step, a.unknown_sizes)]


def _residuals(a: _Adjustment) -> list[Step]:
    steps: list[Step] = [Heading("Residuals")]
    if a.is_markov:
        name, squares = "v = A @ − l" if a.sign > 0 else "v = l − A @", maths("v^T P v")
    else:
        name, squares = "v = Σ B^T k" if a.sign > 0 else "v = −Σ B^T k", maths("(B v)^T P (B v)")
        correlates = a.weights @ a.conditions @ a.residuals
        sizes = np.sqrt(a.weights.diagonal())
        of_correlates = maths("k = −P (A @ + w)" if a.unknowns else "k = −P w", a.step_symbol)
        labels = _labels(a.equations, reciprocal=True)
        steps.append(replace(_vector("k", labels, correlates, sizes / 100), name=of_correlates))
    residuals = _vector("v", _labels(a.observations), a.sign * a.residuals, a.observation_sizes)
    steps.append(replace(residuals, name=maths(name, a.step_symbol)))
    counts = [len(a.equations), "−", len(a.unknowns), *(["+", len(a.datum.names)] if a.datum.names else [])]
    rule = "equations − unknowns" + (" + defect" if a.datum.names else "")
    steps += [
        Heading("Standard deviation of unit weight"),
        equal(maths("r"), text(rule), text(" ".join(map(str, counts))), text(str(a.dof))),
    ]
    if a.dof <= 0:
        return [*steps, words("Without redundancy there is no $σ_0$.")]
    in_numbers = root(fraction(number(a.squares), text(str(a.dof))))
    unit = "" if a.sigmas_known else a.observations[0].fine.symbol
    return [
        *steps,
        equal(maths("σ_0"), root(fraction(squares, maths("r"))), in_numbers, with_unit(number(a.sigma0), unit)),
    ]


def _adjusted_observations(a: _Adjustment) -> list[Step]:
    gain = a.covariance @ a.conditions.T @ a.whitening.T
    sizes = np.sqrt(a.covariance.diagonal())
    covariance = a.covariance - gain @ gain.T
    covariance[np.abs(covariance) < 1e-12 * np.outer(sizes, sizes)] = 0.0
    columns = {"L̂": _values(a.observations, a.observed + a.residuals, a.observation_sizes)}
    columns["σ"] = _sigmas(a.observations, np.sqrt(np.maximum(covariance.diagonal(), 0.0)))
    return [
        Heading("Adjusted observations"),
        _symmetric("Σ_{L̂} = Σ − Σ B^T P B Σ", _labels(a.observations), covariance),
        _listing(a.observations, columns),
    ]


def _unknowns(a: _Adjustment, *, planned: bool) -> list[Step]:
    sigmas, said = np.sqrt(a.cofactors.diagonal()), []
    columns = (
        {} if planned else {"x̂ = x_0 + Δx" if a.start.any() else "x̂": _values(a.unknowns, a.solution, a.unknown_sizes)}
    )
    if a.sigmas_known:
        columns["√q"] = _sigmas(a.unknowns, sigmas)
        said.append("$√q$ is the σ a priori")
    if a.dof > 0 and not planned:
        columns["σ_0 √q"] = _sigmas(a.unknowns, a.sigma0 * sigmas)
        said.append("$σ_0 √q$ is the σ a posteriori")
    note = [words(f"With $q$ from the diagonal of $Q_{{xx}}$, {', and '.join(said)}.")] if said else []
    return [Heading("Unknowns and their σ"), *note, _listing(a.unknowns, columns)]


def _function(a: _Adjustment, variable: Variable, gradient: Floats) -> list[Step]:
    gradient = gradient * _factors(a.unknowns) / variable.fine.factor
    parts, name = np.abs(gradient) * a.unknown_sizes, symbol(variable.name)
    variance = float(np.sum((gradient @ a.inverse[0]) ** 2))
    gradient = np.where(parts > 1e-10 * parts.max(), gradient, 0.0)
    sides = [root(maths("g Q_{xx} g^T")), root(number(variance))]
    if not a.sigmas_known:
        sides = [joined([maths("σ_0"), sides[0]], " "), joined([number(a.sigma0), sides[1]], " · ")]
        variance *= a.sigma0**2
    return [
        Heading("A function of the unknowns"),
        words("$g$ holds the derivatives of $@$ by the unknowns.", name),
        _matrix("g", _labels([variable]), _labels(a.unknowns), gradient, a.digits),
        equal(maths("σ_@", name), *sides, with_unit(number(math.sqrt(variance)), variable.fine.symbol)),
    ]


def adjustment_steps(
    *,
    unknowns: Sequence[Variable],
    observations: Sequence[Variable],
    design: Floats,
    covariance: Floats,
    observed: Floats,
    solution: Floats,
    residuals: Floats | None,
    conditions: Floats | None = None,
    equations: Sequence[Variable] = (),
    start: Floats | None = None,
    misclosures: Floats | None = None,
    datum: Datum | None = None,
    function: tuple[Variable, Floats] | None = None,
    sigmas_known: bool = True,
    observed_minus_adjusted: bool = False,
) -> list[Step]:
    """The steps of an adjustment that has been solved: A, P, the normal equations, Qxx, the residuals and σ₀.

    The arrays are in SI units, and each is divided by its variables' `Unit.factor` to be shown.

    Parameters
    ----------
    unknowns, observations : list of Variable
        An adjustment by conditions has no unknowns.
    design : array
        A = ∂f/∂x at the solution: equations × unknowns.
    covariance : array
        Σ of the observations. It may be singular as long as BΣBᵀ is not.
    observed, solution : array
        L and x̂.
    residuals : array or None
        v, as adjusted − observed. A plan has None, and gets no right-hand side and no σ₀.
    conditions : array
        B = ∂f/∂L at the solution: equations × observations. Without it the model is L + v = f(x).
    equations : list of Variable
        The rows of B.
    start : array
        The approximate values x₀. By default the solution, rounded to about its σ. Zeros suit a linear model.
    misclosures : array
        w at `start`, so that A·Δx + B·v + w = 0, with B = −I if none is given. By default they follow from that.
    datum : Datum
        Of a free network.
    function : Variable and array
        Something that depends on the unknowns, with its derivatives by them. Its σ is worked out last.
    sigmas_known : bool
        If False, `covariance` is the identity in the observations' unit, and σ₀ estimates their σ.
    observed_minus_adjusted : bool
        Show v with that sign. `residuals` are given as ever.

    Returns
    -------
    list of Step
        One sentence if `too_large` says so, or if P does not exist.
    """
    equations = observations if conditions is None else equations
    if refusal := too_large(len(equations), len(unknowns), len(observations)):
        return refusal
    of_unknowns, of_observations, of_equations = map(_factors, (unknowns, observations, equations))
    by_observations = -np.eye(len(observations)) if conditions is None else conditions
    a = _Adjustment(
        unknowns=unknowns,
        observations=observations,
        equations=equations,
        design=np.reshape(design, (len(equations), len(unknowns))) * of_unknowns / of_equations[:, None],
        conditions=by_observations * of_observations / of_equations[:, None],
        covariance=covariance / np.outer(of_observations, of_observations),
        observed=observed / of_observations,
        solution=solution / of_unknowns,
        residuals=np.zeros(len(observations)) if residuals is None else residuals / of_observations,
        given_start=None if start is None else start / of_unknowns,
        given_misclosures=None if misclosures is None else misclosures / of_equations,
        datum=datum or Datum([], np.zeros((len(unknowns), 0))),
        is_markov=conditions is None,
        sigmas_known=sigmas_known,
        sign=-1 if observed_minus_adjusted else 1,
    )
    planned = residuals is None
    with np.errstate(all="ignore"):
        try:
            is_regular = np.isfinite(a.normal).all() and math.isfinite(a.condition)
        except np.linalg.LinAlgError:
            is_regular = False
        if not is_regular:
            return ["In these unknowns the weights or the normal matrix are singular, so no matrices are shown."]
        steps = _model(a, planned=planned) + _weights(a)
        steps += _normal_equations(a, planned=planned) if unknowns else []
        steps += [] if planned else _residuals(a)
        if not unknowns:
            return steps + _adjusted_observations(a)
        if a.condition > _WORST_CONDITION:
            return steps
        return steps + _unknowns(a, planned=planned) + (_function(a, *function) if function else [])


def all_errors_steps(result: Findings, name: str, reason: str, unit: Unit | None = None) -> list[Step]:
    """The sum of variances behind an adjusted output's first-order σ. `reason` says why that may not be Qxx's."""
    steps = variance_steps(result, name, unit=unit)
    first = next((k + 1 for k, step in enumerate(steps) if isinstance(step, Heading)), 0)
    return [*steps[:first], reason, *steps[first:]] if first else steps

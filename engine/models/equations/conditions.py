"""A formula study with equations among its inputs. Its formulas see the adjusted inputs, and the unknowns."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.mistakes import StudyError, quoted
from ...kernels.draws import Sampler
from ...methods.protocol import Curvature, Derivatives, Output
from ...quantities.error_vector import drawn, linked
from ...quantities.numbers import Quantity
from ..fit.curvature import curvature
from ..fit.problem import Load
from ..formula.layout import Input, Layout
from ..formula.model import Formula
from ..formula.parser import names, parse
from ..formula.program import Declared, Definition, compile_program
from .adjustment import EXACT_TOLERANCE, Adjustment, evaluate
from .problem import Problem
from .reported import as_input
from .solving import checked, failure, solution_from
from .system import compile_system, names_in, place_of

_TRIAL_TOLERANCE = 1e-6  # in σ. The adjusted inputs are one step behind the unknowns, so it is finer than a fit's


def _reached(equations: tuple[str, ...], definitions: tuple[Definition, ...]) -> list[str]:
    """The names that the equations use, directly or through definitions."""
    formulas, found = {one.name: one.formula for one in definitions}, names_in(equations)
    for name in found:
        if name in formulas:
            found += [used for used in dict.fromkeys(names(parse(formulas[name]))) if used not in found]
    return found


class Conditions:
    def __init__(
        self,
        inputs: list[Input],
        correlations: dict[tuple[int, int], float],
        definitions: tuple[Definition, ...],
        equations: tuple[str, ...],
        starts: dict[str, Quantity],
    ) -> None:
        self.inputs, self._definitions = inputs, definitions
        declared = tuple(Declared(one.name, one.value.unit, one.epochs) for one in inputs)
        unknowns = tuple(Declared(name, start.unit, 0) for name, start in starts.items())
        compile_program(declared + unknowns, definitions)  # a mistake in a formula shows before anything is solved
        self._pairs, self._start = correlations, np.array([start.si for start in starts.values()])
        self.errors = Layout.of(inputs, correlations).errors(inputs, correlations)

        reached = _reached(equations, definitions)
        # An input that is correlated with an adjusted one is corrected along with it.
        groups = [group for group in linked(len(inputs), correlations) if any(inputs[k].name in reached for k in group)]
        self.variables = [inputs[k] for k in sorted(k for group in groups for k in group)]
        if series := [one.name for one in self.variables if one.epochs]:
            raise StudyError(f"they hold once, so they cannot have the series {quoted(series[0])}.", "equations")
        used = tuple(one for one in definitions if one.name in reached)
        variables = tuple(Declared(one.name, one.value.unit, 0) for one in self.variables)
        self.system = compile_system(equations, variables, unknowns, used)
        if idle := [name for name in starts if name not in reached]:
            raise StudyError("no equation has this unknown.", f"unknowns.{idle[0]}")
        if len(unknowns) > len(equations):
            raise StudyError(f"{len(unknowns)} unknowns need as many equations, not {len(equations)}.", "equations")

    def _errors_of(self, name: str, *, random_only: bool = False) -> Ints:
        sources = [s for s in self.errors.sources if s.name == name and not (random_only and s.interval)]
        return np.concatenate([np.zeros(0, np.int64), *(source.index for source in sources)])

    def _loading(self, *, random_only: bool = False) -> Floats:
        """Variables × errors: 1 where an error is that variable's."""
        loading = np.zeros((len(self.variables), self.errors.size))
        for row, one in zip(loading, self.variables, strict=True):
            row[self._errors_of(one.name, random_only=random_only)] = 1.0
        return loading

    @cached_property
    def adjustment(self) -> Adjustment:
        root = self.errors.whiten(self._loading(random_only=True))
        observed = np.array([[one.value.si for one in self.variables]])
        problem = Problem(self.system, observed, (root @ root.T)[None], self._start)
        if problem.held.any() and len(self.system.equations) > len(self._start):
            for number in np.flatnonzero(problem.held[0]).tolist():
                if not problem.slopes(observed, self._start).by_unknowns[0, number].any():
                    place = place_of(number, len(self.system.equations))
                    raise StudyError("none of its inputs has a σ, so there is nothing to adjust.", place)
        if not (found := solution_from(problem, self._start)):
            raise failure(problem, self._start, [])
        return checked(found, [])

    @cached_property
    def _nominal(self) -> Floats:
        """The unknowns, then the adjusted variables."""
        return np.append(self.adjustment.unknowns, self.adjustment.adjusted[0])

    @cached_property
    def formula(self) -> Formula:
        """Its first errors are how far the unknowns and the adjusted inputs move. The others are the study's own."""
        found = self.adjustment
        sigmas = np.append(np.linalg.norm(found.root, axis=1), np.sqrt(found.problem.variances[0]))
        solved = zip(self.system.unknowns + self.system.variables, self._nominal, sigmas, strict=True)
        inputs = [as_input(*entries) for entries in solved]
        others = [k for k, one in enumerate(self.inputs) if one not in self.variables]
        place = {k: len(inputs) + position for position, k in enumerate(others)}
        pairs = {(place[a], place[b]): rho for (a, b), rho in self._pairs.items() if a in place}
        return Formula(inputs + [self.inputs[k] for k in others], pairs, self._definitions)

    @cached_property
    def _passed_on(self) -> Ints:
        """For each of the formula's other errors, its place among the study's."""
        places, sources = np.zeros(self.formula.errors.size, np.int64), self.errors.sources
        of_study = {(source.name, bool(source.interval)): source.index for source in sources}
        for source in self.formula.errors.sources[len(self._nominal) :]:
            places[source.index] = of_study[source.name, bool(source.interval)]
        return places[len(self._nominal) :]

    @cached_property
    def outputs(self) -> list[Output]:
        sigmas = np.linalg.norm(self.errors.whiten(self._jacobian), axis=1)
        noise = np.nan_to_num(sigmas) * self.adjustment.rounding
        # What the equations fix, such as the sum of a triangle's angles, varies only by what the iteration leaves.
        solved = slice(len(self._nominal))
        left = np.nan_to_num(abs(self._slopes[:, solved])) @ self.formula.errors.sigma[solved] * _TRIAL_TOLERANCE
        pairs = zip(self.formula.outputs, (noise + left * (sigmas < left)).tolist(), strict=True)
        return [replace(output, resolution=output.resolution + more) for output, more in pairs]

    @property
    def cost(self) -> float:
        return 5.0 * self.errors.size + self.adjustment.cost + self.formula.cost

    def _outputs_for(self, errors: Floats, tolerance: float) -> Floats:
        variable, error = np.nonzero(self._loading())
        plan = self.adjustment.plan(Load(variable.copy(), error.copy(), np.ones(len(error))), tolerance)
        moves = evaluate(plan, errors, adjusted=True) - self._nominal[:, None]
        return self.formula.evaluate(np.vstack([moves, errors[self._passed_on]]))

    def simulate(self, sampler: Sampler, first: int, count: int) -> Floats:
        return self._outputs_for(drawn(sampler, first, count), _TRIAL_TOLERANCE)

    def evaluate(self, errors: Floats) -> Floats:
        return self._outputs_for(errors, EXACT_TOLERANCE)

    @cached_property
    def _slopes(self) -> Floats:
        return self.formula.derivatives().jacobian

    @cached_property
    def _jacobian(self) -> Floats:
        by_solved, by_others = np.split(self._slopes, [len(self._nominal)], axis=1)
        jacobian = (
            by_solved @ np.vstack([self.adjustment.response, self.adjustment.adjusted_response]) @ self._loading()
        )
        jacobian[:, self._passed_on] += by_others
        return jacobian

    def derivatives(self) -> Derivatives:
        mean, values = self.errors.mean, np.array([output.value for output in self.outputs])
        centre = self.evaluate(mean[:, None])[:, 0] if mean.any() else values
        if found := curvature(self, centre, self._jacobian):
            are_fixed = np.sqrt(found.square) < [output.resolution for output in self.outputs]
            found = Curvature(*(np.where(are_fixed, 0.0, part) for part in (found.trace, found.square, found.third)))
        return Derivatives(centre, self._jacobian, found)

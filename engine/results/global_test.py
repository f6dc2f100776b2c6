"""The global test of a fit or a network, in words."""

import math

from ..core.gravity import Failed, Weak
from ..models.least_squares import SIGNIFICANCE, Tested, global_test
from ..quantities.rounding import significant


def alarm(entry: Tested, *others: str) -> str:
    """A sentence if the data contradict their sigmas, which spoils every interval. `others` are further grounds."""
    test, dof = entry.get("global_test_all") or entry.get("global_test"), entry["dof"]
    found = list(filter(None, others))
    if test and test["statistic"] > test["bounds"][1]:
        found.insert(0, f"the data fail the global test (σ₀ = {significant(math.sqrt(test['statistic'] / dof), 3)})")
    return f"Do not rely on this yet: {', and '.join(found)}." if found else ""


def global_test_line(entry: Tested) -> list[str]:
    """Nothing where there is no test."""
    if not (test := entry.get("global_test_all") or entry.get("global_test")):
        return []
    low, high = test["sigma0_bounds"]
    verdict, sigma0 = "passes" if test["passed"] else "fails", f"{entry['sigma0']:.4g}"
    if "global_test_all" in entry:
        sigma0 = f"{math.sqrt(test['statistic'] / entry['dof']):.4g} ({sigma0} without the source's σ)"
    return [f"σ₀ = {sigma0}; the global test {verdict} ({low:.3g} to {high:.3g})"]


def suspects_in_words(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s are' if count > 1 else ' is'} suspect" if count else ""


def global_test_warnings(squares: float, dof: int) -> list[str]:
    """What to tell the user if the global test fails or cannot be made."""
    test = global_test(squares, dof)
    if test is None:
        return [
            Weak(
                "There is no redundancy: a blunder would go unseen, and sigma0, the global test, the t intervals "
                "and the a-posteriori sigmas do not exist."
            )
        ]
    if test["passed"]:
        return []
    low, high = test["sigma0_bounds"]
    sigma0 = math.sqrt(squares / dof)
    meaning = (
        "The residuals are larger than the a-priori sigmas allow: look for a blunder, a wrong model or "
        "sigmas that are too small. Uncertainties that rest on the a-priori sigmas are likely too small."
        if sigma0 > high
        else "The residuals are smaller than the a-priori sigmas predict, so those sigmas are likely too large."
    )
    mark = Failed if sigma0 > high else Weak
    where = f"sigma0 = {sigma0:.4g} lies outside {low:.3g} to {high:.3g} (dof = {dof})"
    return [mark(f"The global test fails at the {100 * SIGNIFICANCE:g} % level: {where}. {meaning}")]

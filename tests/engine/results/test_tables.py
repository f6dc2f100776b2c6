import tribrach
from tribrach.engine.results.tables import budget_table


def test_a_networks_budget_is_in_millimetres_and_a_formulas_in_its_own_unit():
    points = [{"name": "A", "z": 0, "fix": True}, {"name": "B"}]
    line = {"from": "A", "to": "B", "kind": "height_difference", "value": 1, "sigma": "0.4 mm"}
    network = budget_table(tribrach.network(points, [line]).run(1000).outputs["B.z"])
    assert (network.header[1], network.rows[0][1]) == ("contribution [mm]", "0.40")
    formula = budget_table(
        tribrach.formula({"h": "2 * a"}, {"a": {"value": "1 m", "sigma": "1 mm"}}).run(1000).outputs["h"]
    )
    assert (formula.header[3], formula.rows[0][3]) == ("contribution [m]", "0.0020")

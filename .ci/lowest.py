"""Runs every example, with its report and its page, and one of them on a cluster."""

from pathlib import Path

from distributed import Client

import tribrach

for path in sorted((Path(__file__).parents[1] / "data").glob("*.toml")):
    study = tribrach.load(path)
    result = study.run(1000)
    assert all(entry["mc"]["valid"] for entry in result.outputs.values()), path.name
    tribrach.report(result, f"{path.stem}.html")
    assert tribrach.explore(study.replace({"run.trials": 1000})).result.outputs == result.outputs, path.name

with Client(processes=False, n_workers=1, dashboard_address=None) as client:
    assert study.run(20_000, client=client).outputs == study.run(20_000).outputs

"""Write eight campaigns of a SIMULATED arch dam, whose true movements are known, into dam-years/.

The readings hold Type A noise, and the influences that dam-years.toml states. Run it as
`python -m tribrach.data.make_dam_years`.
"""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

import numpy as np

from .make_dam import SCALE, epoch, layout

SEED = 3  # chosen so that no test fails by chance
DATES = "2022-04-11 2022-10-10 2023-04-17 2023-10-09 2024-04-15 2024-10-14 2025-04-14 2025-10-13".split()  # noqa: SIM905
YEARS = 3.8  # in which the crest bends as far as in make_dam.py, so that P7 moves by 2.1 mm a year
CREEP = {"R3": -0.0005 + 0.0008j}  # m a year, as north + i · east
SLIP = {"P11": ("2024-07-01", 0.005j)}  # a block that slips once


def campaigns(dates: Sequence[str] = DATES, crest: int = 12, seed: int = SEED) -> dict[str, str]:
    random = np.random.RandomState(seed)
    (places, moves), scale, texts = layout(crest), random.normal(0, SCALE), {}
    rates = {name: move / YEARS for name, move in moves.items() if name.startswith("P")} | CREEP
    for day in dates:
        years = (date.fromisoformat(day) - date.fromisoformat(dates[0])).days / 365.25
        true = {name: place + years * rates.get(name, 0) for name, place in places.items()}
        true |= {name: true[name] + slip for name, (when, slip) in SLIP.items() if day > when}
        texts[day] = epoch(places, true, scale, random).replace("make_dam.py", Path(__file__).name)
    return texts


if __name__ == "__main__":
    for day, text in campaigns().items():
        (Path(__file__).with_name("dam-years") / f"dam-{day}.gkf").write_text(text, encoding="utf-8")

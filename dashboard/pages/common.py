"""The tabs that suit every kind of study."""

from tribrach.dashboard.layout import TabMaker
from tribrach.dashboard.pages.answers import Answers

ANSWERS: dict[str, TabMaker] = {"Three answers": Answers}
FURTHER: dict[str, TabMaker] = {}

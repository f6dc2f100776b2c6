"""The tables [earth] and [instrument]."""

from tribrach.engine.models.network.instrument import USUAL, USUAL_SIGMAS
from tribrach.engine.readers.network.options import read_instrument


def test_the_sigmas_that_a_warning_names_are_those_that_are_assumed():
    assert read_instrument(USUAL) == USUAL_SIGMAS

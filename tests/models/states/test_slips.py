import pytest

import relopt
from relopt.errors import ReloptWarning
from relopt.models.states import StateModel, Transition
from relopt.warning import collecting


def test_an_unused_clock_and_a_misspelt_state_have_their_own_codes():
    moves = [Transition("working", "down", rate=1), Transition("down", "workng", rate=2)]
    clocks = {"repair": relopt.Fixed(time=1)}
    with pytest.warns(ReloptWarning), collecting() as found:
        StateModel(start="working", up=["working"], transitions=moves, clocks=clocks)
    assert [warning.code for warning in found] == ["unused-clock", "state-named-once"]
    assert found[1].endswith("did you mean 'working'?")

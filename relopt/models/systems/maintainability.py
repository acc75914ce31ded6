"""A plant's maintainability: the probability that an outage is over within a time.

An outage lasts until all of the plant is up at once, so even independent parts need a joint chain.
"""

from relopt.arrays import Array
from relopt.models.states import outages
from relopt.models.states.diagram import MAX_STATES
from relopt.models.systems.mtsf import deciding_part
from relopt.models.systems.named_states import NamedStates, solving_exactly
from relopt.models.systems.plant import Formula, Numbers, Plant
from relopt.models.systems.rate_chain import RateChain
from relopt.models.systems.state_space import explore


def maintainability(plant: Plant, up: Formula, numbers: Numbers, times: Array) -> Array:
    """Return M(t) at each time for one point, or NaN if no outage begins in the steady state."""
    if plant.while_down == "run":
        plant = deciding_part(plant, up)
    space = explore(plant, up, most_states=MAX_STATES)
    is_up = up(space.states.levels(up.names), space.size) > 0
    if plant.has_clocks:
        named = NamedStates(space)
        outline = named.outline(is_up[named.origins].tolist())
        model = named.filled(outline, numbers, scalar=True)
        with solving_exactly(model, until_failure=False):
            return outages.maintainability(model, times)
    chain = RateChain(space)
    rates = chain.weights(numbers)
    frequencies = chain.steady_state(rates)[space.sources] * rates
    return outages.markov_maintainability(
        space.sources, space.targets, rates[:, 0], frequencies[:, 0], is_up, times
    )

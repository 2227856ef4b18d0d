"""The objectives. Each is a module with `minimise(feasible: FeasibleSet) -> Point`."""

from . import balance, entropy, least_squares, specific_homophily

OBJECTIVES = {
    "entropy": entropy.minimise,
    "specific-homophily": specific_homophily.minimise,
    "balance": balance.minimise,
    "least-squares": least_squares.minimise,
}

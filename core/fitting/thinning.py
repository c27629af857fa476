"""A fit with fewer draws, to hand to someone else."""

from dataclasses import replace

from ordervar.core.fitting.chain import Chain, kept_positions
from ordervar.core.fitting.posterior import Posterior

__all__ = ["thinned"]

# Over all chains. Fewer would not carry a scenario, whatever room they saved.
_FEWEST_DRAWS = 400


def thinned(posterior: Posterior, nbytes: int) -> Posterior:
    """With evenly spaced draws that take about `nbytes`, or as it is if it takes no more.

    It forecasts as before, with more Monte Carlo error, and has lost its convergence traces.
    """
    chains = posterior.chains
    if sum(map(_size, chains)) <= nbytes:
        return posterior
    kept = len(chains[0].draws or chains[0].mixture.mean)
    one, two = (_size(_with_draws(chains[0], min(count, kept))) for count in (1, 2))
    fitting = max((nbytes // len(chains) - one) // max(two - one, 1), _FEWEST_DRAWS // len(chains))
    count = max(1, min(kept, fitting))
    return replace(posterior, chains=tuple(_with_draws(chain, count) for chain in chains))


def _with_draws(chain: Chain, count: int) -> Chain:
    """So many of its kept draws, with only those draws' forecasts."""
    every = len(chain.mixture.mean)
    kept = every if chain.draws is None else len(chain.draws)
    among_kept = kept_positions(kept, count)
    among_all = kept_positions(every, kept)[among_kept]
    return replace(
        chain,
        mixture=chain.mixture.of_draws(among_all),
        draws=None if chain.draws is None else chain.draws[among_kept],
        paths=None if chain.paths is None else chain.paths[among_all],
        orderings=None if chain.orderings is None else chain.orderings[among_all],
        traces={},
        latent={},
    )


def _size(chain: Chain) -> int:
    return sum(array.nbytes for array in chain.to_arrays().values())

"""The Markov-chain searches, under the names by which the sampling methods import them."""

from .markov_chains import burn_in as pull_in
from .markov_chains import mcmc_moves
from .subset_simulation import SubsetRun
from .subset_simulation import subset_simulation as subset_levels
from .thin_bands import along_band

__all__ = ["SubsetRun", "along_band", "mcmc_moves", "pull_in", "subset_levels"]

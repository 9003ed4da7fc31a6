"""Vegas by quote under a leverage: through the surface by buckets, and through the Heston fit."""

import time
from dataclasses import replace
from itertools import pairwise

import numpy as np

from .._contracts import Contract
from .._market.quotes import Quotes
from .._pricing.directions import course_derivatives
from .._pricing.executors import AnyExecutor
from .._pricing.options import Options
from .._pricing.progress import ProgressBar
from .._pricing.results import Estimate
from .buckets import buckets_of
from .local_vol import LeveredResponse
from .vegas import QuoteVegas, combined_vegas, parameter_directions

# So many directions share a run. Each holds a table of the leverage, which limits their number.
_AT_ONCE_ON_GRIDS, _AT_ONCE_SIMULATED = 64, 16
# By default a simulation walks about so many paths in all, and no fewer than the second per bump.
_WALKED_PATHS, _LEAST_PATHS = 2**21, 2**12
_PATHS_FOR_SUM = 2**18  # The parallel shift has a run of its own.


def levered_vegas(
    response: LeveredResponse,
    quotes: Quotes,
    contract: Contract,
    options: Options,
    executor: AnyExecutor | None,
    progress: bool | None,
) -> QuoteVegas:
    """`options` names the engine."""
    started = time.perf_counter()
    is_simulated = options.engine == "monte_carlo"
    refit, surface = response.parameters.refit, response.surface
    buckets = buckets_of(surface.quotes, surface.weights, response.horizon, is_simulated)
    moves = [{"of_local": each} for each in surface.changes(buckets.shifts).T]
    loadings = np.zeros((len(quotes.vols), len(moves)))
    loadings[surface.used] = buckets.loadings
    if refit.names:
        directions, by_parameters = parameter_directions(refit)
        moves += [{"of_heston": each} for each in directions]
        # The parameters follow the parallel shift too, so that its derivative is the whole sum.
        in_parallel = by_parameters[surface.used].sum(axis=0)
        moves[0]["of_heston"] = in_parallel @ directions
        by_parameters = by_parameters - np.outer(loadings[:, 0], in_parallel)
        loadings = np.hstack([loadings, by_parameters])

    if options.tol is not None:
        options = replace(options, tol=options.tol / np.abs(loadings).sum(axis=1).max())
    at_once = _AT_ONCE_SIMULATED if is_simulated else _AT_ONCE_ON_GRIDS
    parts: list[Estimate] = []
    with ProgressBar(progress) as show:
        for first, end in pairwise([0, *range(1, len(moves), at_once), len(moves)]):
            courses = [response.tangent(**move) for move in moves[first:end]]
            own = options
            if is_simulated and options.tol is None and options.paths is None:
                paths = _WALKED_PATHS // (2 * len(moves)) if first else _PATHS_FOR_SUM
                own = replace(own, paths=max(paths, _LEAST_PATHS))
            if options.max_seconds is not None and options.max_seconds > 0:
                left = max(options.max_seconds - (time.perf_counter() - started), 1e-3)
                own = replace(own, max_seconds=left * len(courses) / (len(moves) - first))
            if parts and is_simulated:
                own = replace(own, seed=parts[0].seed)
            parts += course_derivatives(response.model, contract, courses, own, executor, False)
            if show is not None:
                show(len(parts) / len(moves))
    vegas = combined_vegas(parts, loadings, quotes, contract, refit.is_minimum)
    return replace(vegas, seconds=time.perf_counter() - started)

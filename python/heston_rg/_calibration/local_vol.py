"""A stochastic-local fit: its parts, and the models that it becomes when its quotes move."""

from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._models import Heston, Leverage, StochasticLocalVol
from .._pricing.directions import Course
from .._support.arrays import Array
from .._surface import Surface
from .._surface.leverage import leverage_of, mixed
from .._surface.local_vol import LocalVol
from .._surface.response import SurfaceResponse
from .refit import Parabola, ParameterResponse

_TANGENT_STEP = 1e-5  # Of a volatility.
_TANGENT_FINENESS = 0.8  # A change of the leverage needs no mesh as fine as the leverage does.
_LARGEST_LOG_CHANGE = 0.5  # No bump changes the leverage more, where the spot is likely to go.
_LEAST_VALUE, _MOST_VALUE = 1e-4, 1e4


class LeveredParts(NamedTuple):
    """`heston` is the fit to the quotes, before `mixing` scales its sigma."""

    surface: Surface
    heston: Heston
    mixing: float
    step_factor: int


class LeveredResponse:
    """Refits all three parts, as far as a contract that ends at `horizon` feels them.

    Attributes:
        model: The fitted model, without the leverage after that time.
    """

    def __init__(
        self,
        model: StochasticLocalVol,
        parts: LeveredParts,
        parameters: ParameterResponse[Heston],
        horizon: float,
    ) -> None:
        self._parts, self.parameters, self.horizon = parts, parameters, horizon
        self._fitted = model.heston
        self.surface = SurfaceResponse(parts.surface)
        self.model = replace(model, leverage=self._leverage(parts.heston, parts.surface._local, 1))

    def refitted(self, parabola: Parabola[Heston], size: float) -> StochasticLocalVol:
        market, shift = parabola.move(size)
        heston = parabola.at(size)
        local = self.surface.following(self._parts.surface._market.changed(**market), shift)
        return StochasticLocalVol(
            mixed(heston, self._parts.mixing), self._leverage(heston, local, 1)
        )

    def tangent(self, of_local: Array | None = None, of_heston: Array | None = None) -> Course:
        """The line along which the model starts, as its coefficients or its parameters move."""
        step, local = _TANGENT_STEP, self._parts.surface._local
        hestons = [self._parts.heston] * 2
        if of_heston is not None:
            hestons = [self.parameters.moved(side * step * of_heston) for side in (-1, 1)]
        if of_local is not None:
            local = local.moved(step * of_local)
        logs = (
            np.log(self._leverage(hestons[1], local, _TANGENT_FINENESS).values) - self._coarse_logs
        )
        table = self.model.leverage
        down, up = (
            StochasticLocalVol(
                mixed(heston, self._parts.mixing),
                Leverage(
                    table.times,
                    table.spots,
                    np.clip(table.values * np.exp(side * logs), _LEAST_VALUE, _MOST_VALUE),
                ),
            )
            for side, heston in zip((-1, 1), hestons, strict=True)
        )
        steepest = max(np.abs(logs[self._is_likely]).max() / step, 1)
        return Course(down, up, step, "volatility", max(_LARGEST_LOG_CHANGE / steepest, step))

    def _leverage(self, heston: Heston, local: LocalVol, fineness: float) -> Leverage:
        parts = self._parts
        usual = self._fitted, parts.surface._local
        return leverage_of(
            mixed(heston, parts.mixing), local, *usual, (fineness, parts.step_factor), self.horizon
        )

    @cached_property
    def _coarse_logs(self) -> Array:
        coarse = self._leverage(self._parts.heston, self._parts.surface._local, _TANGENT_FINENESS)
        return np.asarray(np.log(coarse.values))

    @cached_property
    def _is_likely(self) -> Any:
        table, width = self.model.leverage, self._parts.surface._local.yearly_width
        logs = np.log(np.divide(table.spots, self.model.spot))
        return np.abs(logs) <= 2 * width * np.sqrt(table.times)[:, None]

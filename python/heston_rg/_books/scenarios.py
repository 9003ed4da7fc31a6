"""The models of a report, sorted into those that differ only in the spot."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import TypeVar

from .._models import Model, MultiAsset, StochasticLocalVol, asset_axis
from .._support.arguments import instance, must_be

AnyModel = TypeVar("AnyModel", bound=Model)


def read_scenarios(models: object) -> dict[Hashable, Model]:
    if isinstance(models, Model):
        return {"base": models}
    if not isinstance(models, Mapping) or not models:
        error = ValueError if isinstance(models, Mapping) else TypeError
        raise error(must_be("models", "a model, or a dict from scenario names to models", models))
    scenarios = {name: instance(f"models[{name!r}]", each, Model) for name, each in models.items()}
    first = next(iter(scenarios.values()))
    for name, model in scenarios.items():
        if asset_axis(model) != asset_axis(first):
            raise ValueError(must_be(f"models[{name!r}]", "on as many assets as the first", model))
    return scenarios


def spot_ladders(models: list[Model]) -> list[list[int]]:
    """The places of the models, grouped by all that they have but the spot."""
    groups: list[tuple[Model, list[int]]] = []
    for place, model in enumerate(models):
        for first, places in groups:
            if _differs_only_in_spot(model, first):
                places.append(place)
                break
        else:
            groups.append((model, [place]))
    return [places for _, places in groups]


def _differs_only_in_spot(model: Model, other: Model) -> bool:
    if isinstance(model, StochasticLocalVol) and isinstance(other, StochasticLocalVol):
        return (
            _differs_only_in_spot(model.heston, other.heston) and model.leverage == other.leverage
        )
    if type(model) is not type(other) or isinstance(model, MultiAsset):
        return False
    return vars(model) | {"spot": 0} == vars(other) | {"spot": 0}


def with_spots_moved(model: AnyModel, share: float) -> AnyModel:
    """Every asset's spot rises by this share of itself."""
    if isinstance(model, MultiAsset):
        return replace(model, assets=[with_spots_moved(each, share) for each in model.assets])
    if isinstance(model, StochasticLocalVol):
        return replace(model, heston=replace(model.heston, spot=model.spot * (1 + share)))
    return replace(model, spot=model.spot * (1 + share))

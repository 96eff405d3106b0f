"""Training a model, with its norms and its card."""

from rtmci.methods.probe import probe_entry
from rtmci.methods.recipe import Recipe
from rtmci.models.model import Model
from rtmci.training.card import make_card
from rtmci.training.evaluate import Evaluation, evaluate_method
from rtmci.training.norms import norms
from rtmci.training.study import Study


def train(
    recipe: Recipe, study: Study, name: str, folds: int | None = None
) -> tuple[Model, Evaluation]:
    """Validate the method, nested, then fit it on everybody. The card has the nested figures."""
    evaluation, data = evaluate_method(recipe, study, folds), study.data
    fit, validation = recipe.fit_all(data), evaluation.validation
    fitted = (data.extraction, data.names, fit.steps, fit.calibration, fit.threshold)
    needs = (recipe.clean_seconds, study.simulated, recipe.method.bandwidth, recipe.method.rests)
    usual = norms([case.profile for case in data.cases], data.x, data.y) | recipe.norms(data, fit)
    usual |= probe_entry(data.extraction, data.names)
    card = recipe.card(make_card(recipe, study, validation, fit), validation)
    return Model(name, *fitted, *needs, norms=usual, card=card), evaluation

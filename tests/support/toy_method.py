"""A whole method in one module: the bare chain, with one spring on the most enriched distant pair."""

from dataclasses import dataclass

import numpy as np

from gemfold.fit.estimator import Estimator, assemble, backbone_for, normalized
from gemfold.fit.problem import Solution
from gemfold.fit.result import Result
from gemfold.model.gem import GEM


@dataclass(frozen=True, kw_only=True)
class OneLoopResult(Result):
    enrichment: float


class OneLoop(Estimator):
    result = OneLoopResult

    def solve(self, data, recipe, monitor, state):
        target = normalized(data, recipe)
        backbone = backbone_for(target, recipe.options)
        ratio = np.triu(target.values / GEM(backbone).contact_probabilities(), 5)
        model = GEM(backbone, [np.unravel_index(ratio.argmax(), ratio.shape)], [0.5])
        fit = assemble(target, Solution(model, converged=True, iterations=1), recipe.options, seconds=0.0)
        return fit.with_result(OneLoopResult(enrichment=float(ratio.max())))

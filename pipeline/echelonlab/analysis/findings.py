"""All that a study shows. The page, the terminal, MLflow and answer.json only present it."""

from dataclasses import dataclass
from functools import cached_property

from echelonlab.analysis.effects import Effect, formulation_effects, ic_effects
from echelonlab.analysis.study import Study
from echelonlab.analysis.winner import Contest


@dataclass(frozen=True)
class Findings:
    """Each part is worked out when it is first asked for."""

    study: Study

    @cached_property
    def contest(self) -> Contest:
        return Contest(self.study)

    @cached_property
    def formulations(self) -> list[Effect]:
        return formulation_effects(self.study)

    @cached_property
    def ics(self) -> dict[tuple[str, str, str], Effect]:
        return ic_effects(self.study)

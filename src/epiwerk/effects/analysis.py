"""An estimate together with the check of its design."""

from dataclasses import dataclass

from epiwerk.effects.did import DidFit, difference_in_differences
from epiwerk.effects.group_time import check_size
from epiwerk.effects.inference import Estimate
from epiwerk.effects.noise import NoiseModel, noise_model
from epiwerk.effects.panel import Panel
from epiwerk.effects.settings import EffectSettings
from epiwerk.effects.stage import SameStage, Selection, selection
from epiwerk.effects.synth import SynthFit, synthetic_control


@dataclass(frozen=True)
class Analysis:
    fit: DidFit | SynthFit
    noise: NoiseModel
    selection: Selection | None

    @property
    def same_stage(self) -> SameStage | None:
        return self.selection.same_stage if self.selection else None

    @property
    def conclusive(self) -> bool:
        return self.selection is None or self.same_stage is not None

    @property
    def plain(self) -> Estimate:
        """The method's own estimate, whatever the design."""
        return next(iter(self.fit.estimates.values()))

    @property
    def headline(self) -> Estimate:
        return self.same_stage.estimate if self.same_stage else self.plain

    @property
    def drifting(self) -> bool:
        """Whether an effect is found of which the earlier trend, carried on, would explain over half.

        Matching does not clear treated that were already moving that way: whatever moved them may go on.
        """
        if not self.headline.inference.significant:
            return False
        if chosen := self.selection:
            return chosen.sign in ("growth", "rise") and chosen.higher == (self.headline.value > 0)
        if isinstance(self.fit, SynthFit):
            return False
        study = self.fit.event_study
        return study.mean_effect * self.headline.value > 0 and study.trend_bias / study.mean_effect > 1 / 2


def analyse(panel: Panel, settings: EffectSettings) -> Analysis:
    synth = settings.method == "synth"
    if not synth:
        check_size(panel)
    noise = noise_model(panel, counts=settings.scale == "poisson", steps=synth)
    fit = synthetic_control(panel, noise) if synth else difference_in_differences(panel, settings, noise)
    return Analysis(fit, noise, selection(panel, noise, settings.scale, synth=synth))

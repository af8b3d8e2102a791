// German for what the library writes about the effect of a measure.

import { addTemplates } from "../lib/templates.js";

addTemplates({
  "In {name}, from {date}, the estimated effect on {name} is {n} (95% interval {n} to {n}) on average.": "In {1} beträgt ab dem {2} die geschätzte Wirkung auf {3} im Mittel {4} (95-%-Intervall {5} bis {6}).",
  "In {name}, from {n}, the estimated effect on {name} is {n} (95% interval {n} to {n}) on average.": "In {1} beträgt ab {2} die geschätzte Wirkung auf {3} im Mittel {4} (95-%-Intervall {5} bis {6}).",
  "In the {n} treated units, with starts from {name} to {name}, the estimated effect on {name} is {n} (95% interval {n} to {n}) on average.": "In den {1} betroffenen Einheiten, mit Beginn von {2} bis {3}, beträgt die geschätzte Wirkung auf {4} im Mittel {5} (95-%-Intervall {6} bis {7}).",
  "The data do not rule out that there was none.": "Die Daten schließen nicht aus, dass es keine gab.",
  "Before the start, the gap between the groups moved by {n} a period, which chance can explain (p = {n}).": "Vor dem Beginn änderte sich der Abstand der Gruppen um {1} je Zeitraum, was Zufall sein kann (p = {2}).",
  "Beside {n} placebos, the effect ranks {n} by size (p = {n}) and {n} by the gap after the start relative to the error before it (p = {n}).": "Neben {1} Placebos hat die Wirkung Rang {2} nach Größe (p = {3}) und Rang {4} nach dem Abstand danach im Verhältnis zum Fehler davor (p = {5}).",
  "That error is {n}.": "Dieser Fehler beträgt {1}.",
  "With a made-up start in {date}, the gap up to the true start is {n}.": "Mit einem erfundenen Beginn am {1} beträgt der Abstand bis zum wahren Beginn {2}.",
  "With and without treatment": "Mit und ohne Maßnahme", "Without treatment (estimated)": "Ohne Maßnahme (geschätzt)",
  "The treated units' mean, and the regression's fit without treatment.": "Das Mittel der betroffenen Einheiten und der Wert der Regression ohne Maßnahme.",
  "The mean of all units that are ever treated, with and without the effects.": "Das Mittel aller je betroffenen Einheiten, mit und ohne Wirkung.",
  "The counterfactual is the mix of donors that fits best before the start.": "Verglichen wird mit der Mischung anderer Regionen, die vor dem Beginn am besten passt.",
  "Before and after the start": "Vor und nach dem Beginn",
  "Against the last period before the start, with 95% intervals for each period alone.": "Gegenüber dem letzten Zeitraum davor, mit 95-%-Intervallen für jeden einzelnen Zeitraum.",
  "Earlier periods are each compared with the one before.": "Frühere Zeiträume werden jeweils mit dem vorigen verglichen.",
  "Is the gap unusual?": "Ist der Abstand ungewöhnlich?", "The gap of the treated and of each placebo.": "Der Abstand der betroffenen Region und der jedes Placebos.",
  "The effect": "Die Wirkung", "Low (95%)": "Unten (95 %)", "High (95%)": "Oben (95 %)", Treated: "Mit Maßnahme", Counterfactual: "Ohne Maßnahme",
  "Treated and counterfactual": "Mit und ohne Maßnahme", Controls: "Vergleichsgruppe", Gap: "Abstand", Units: "Einheiten", Check: "Prüfung", Period: "Zeitraum",
  "Effects by time since the start": "Wirkung nach Zeit seit Beginn", "Periods since the start": "Zeiträume seit Beginn",
  "Were the trends parallel?": "Verliefen die Trends parallel?", "The trend is the gap's change in a period.": "Der Trend ist die Änderung des Abstands je Zeitraum.",
  "Effects by cohort and period": "Wirkung nach Kohorte und Zeitraum", "Effects by cohort": "Wirkung nach Kohorte", "Effects by period": "Wirkung nach Zeitraum", Cohort: "Kohorte",
  "The synthetic control": "Die synthetische Kontrolle", "Placebos in space": "Räumliche Placebos", "Placebo in time, and donors left out": "Zeitliches Placebo und ausgelassene Regionen",
  "Each donor in turn plays the treated.": "Jede Vergleichsregion spielt einmal die betroffene.", "Errors and gaps are root mean squares.": "Fehler und Abstände sind quadratische Mittel.",
  "Error before": "Fehler davor", "Gap after": "Abstand danach", Ratio: "Verhältnis",
});

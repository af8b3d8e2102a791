// German for what the library writes about indicators, maps, forecasts and fits.

import { addPhrases } from "../lib/language.js";
import { addTemplates } from "../lib/templates.js";

const INDICATORS = {
  "There were {n} new cases in the 7 days to {date}, after {n} the week before.": "In den 7 Tagen bis zum {2} gab es {1} neue Fälle, nach {3} in der Vorwoche.",
  "There were {n} new cases in the 7 days to {date} ({n} per 100,000), after {n} the week before.": "In den 7 Tagen bis zum {2} gab es {1} neue Fälle ({3} je 100.000), nach {4} in der Vorwoche.",
  "{phrase} had {n} new cases in the 7 days to {date}, after {n} the week before.": "{1}: {2} neue Fälle in den 7 Tagen bis zum {3}, nach {4} in der Vorwoche.",
  "{phrase} had {n} new cases in the 7 days to {date} ({n} per 100,000), after {n} the week before.": "{1}: {2} neue Fälle in den 7 Tagen bis zum {3} ({4} je 100.000), nach {5} in der Vorwoche.",
  "The {n} regions together": "Die {1} Regionen zusammen",
  "The trend is {phrase}: {n} a day over the last {n} days (95% interval {n} to {n}).": "Der Trend ist {1}: {2} je Tag in den letzten {3} Tagen (95-%-Intervall {4} bis {5}).",
  "The trend is {phrase}: {n} a day over the last {n} days (95% interval {n} to {n}), {phrase} every {n} days.": "Der Trend ist {1}: {2} je Tag in den letzten {3} Tagen (95-%-Intervall {4} bis {5}), eine {6} alle {7} Tage.",
  doubling: "Verdopplung", halving: "Halbierung",
  "The reproduction number Rt is {n} ({n} to {n}).": "Die Reproduktionszahl Rt beträgt {1} ({2} bis {3}).",
  "RKI's 7-day R, which is dated a day earlier, is {n}.": "Das 7-Tage-R nach RKI, datiert auf den Vortag, beträgt {1}.",
  "The 7-day incidence is highest in {name} ({n}), {name} ({n}) and {name} ({n}).": "Am höchsten ist die 7-Tage-Inzidenz in {1} ({2}), {3} ({4}) und {5} ({6}).",
  "One of the last {n} days has over {n} times the count of any other.": "Einer der letzten {1} Tage hat über {2}-mal so viele Meldungen wie jeder andere.",
  "One of the last {n} days has over {n} times the count of any other ({name}).": "Einer der letzten {1} Tage hat über {2}-mal so viele Meldungen wie jeder andere ({3}).",
  "If those are late reports, they distort the level, the trend and R.": "Falls das Nachmeldungen sind, verzerren sie Niveau, Trend und R.",
  "Its interval allows only for chance, not for uneven reporting.": "Das Intervall erfasst nur den Zufall, nicht ungleichmäßiges Melden.",
  "All regions": "Alle Regionen", "New cases": "Neue Fälle", "New cases per day": "Neue Fälle je Tag", "New cases per week": "Neue Fälle je Woche",
  "Reproduction number": "Reproduktionszahl", "Growth rate": "Wachstumsrate", "Mean of the last 7 days": "Mittel der letzten 7 Tage",
  "New cases per day: {phrase}": "Neue Fälle je Tag: {1}", "New cases per week: {phrase}": "Neue Fälle je Woche: {1}",
  "Reproduction number: {phrase}": "Reproduktionszahl: {1}", "Growth rate: {phrase}": "Wachstumsrate: {1}",
  "7-day incidence by region": "7-Tage-Inzidenz nach Region", "Level and trend in each region": "Niveau und Trend jeder Region",
  "The {n} highest of {n} regions.": "Die {1} höchsten von {2} Regionen.",
  "The {n} largest of {n} regions, without totals.": "Die {1} größten von {2} Regionen, ohne Summen.",
  "Those at the upper right are high and rising.": "Rechts oben liegen die hohen und steigenden.",
  "Where counts are small, growth is mostly chance.": "Bei kleinen Zahlen ist Wachstum meist Zufall.",
  "Above 1, the epidemic grows.": "Über 1 wächst die Epidemie.",
  "The band is Rt's 95% interval.": "Das Band ist das 95-%-Intervall von Rt.",
  "Very vague estimates are left out.": "Sehr unsichere Schätzungen fehlen.",
  "The last {n} days; {name} looks further back.": "Die letzten {1} Tage; mit {2} sehen Sie frühere.",
  "Fitted to the {n} days up to each date.": "Geschätzt aus den {1} Tagen bis zum jeweiligen Datum.",
  "Growth is fitted to the last {n} days, allowing for weekdays.": "Das Wachstum ist aus den letzten {1} Tagen geschätzt, bereinigt um Wochentage.",
  "Growth is fitted to the last {n} days.": "Das Wachstum ist aus den letzten {1} Tagen geschätzt.",
  "Doubling times are in days, and negative for halving.": "Verdopplungszeiten sind in Tagen angegeben, Halbierungen negativ.",
  "Change is against the week before.": "Die Veränderung gilt zur Vorwoche.",
  "Low and high bound 95% intervals.": "Unten und oben begrenzen 95-%-Intervalle.",
  "14-day incidence": "14-Tage-Inzidenz", "Growth, low": "Wachstum, unten", "Growth, high": "Wachstum, oben", "Doubling time": "Verdopplungszeit",
  "4-day R (RKI)": "4-Tage-R (RKI)", "7-day R (RKI)": "7-Tage-R (RKI)",
};

const MAPS = {
  "7-day incidence per 100,000, by region": "7-Tage-Inzidenz je 100.000, nach Region",
  "Neighbouring regions are alike on {date}: Moran's I is {n} over {n} regions, where chance gives {n} (p = {n}).": "Nachbarregionen ähneln sich am {1}: Morans I beträgt {2} über {3} Regionen, bei Zufall wären es {4} (p = {5}).",
  "Moran's I is near 0 for a random pattern, and nears 1 where neighbours are alike.": "Morans I liegt bei einem Zufallsmuster nahe 0 und nähert sich 1, wenn Nachbarn sich ähneln.",
  "By their codes, several regions lie in one shape: {n} ({name} to {name}) in {name}.": "Ihren Schlüsseln nach liegen mehrere Regionen in einer Fläche: {1} ({2} bis {3}) in {4}.",
  "The map and Moran's I use their sum, and take them to fill the shape.": "Karte und Morans I verwenden ihre Summe und nehmen an, dass sie die Fläche ausfüllen.",
  "The map and Moran's I use their mean, weighted by population, and take them to fill the shape.": "Karte und Morans I verwenden ihr nach Einwohnern gewichtetes Mittel und nehmen an, dass sie die Fläche ausfüllen.",
  "Their values cannot be combined.": "Ihre Werte lassen sich nicht zusammenfassen.",
  "Give one row with the shape's code, or give `analyze` counts and each part's population.": "Geben Sie eine Zeile mit dem Schlüssel der Fläche an, oder Fallzahlen und die Einwohner jedes Teils.",
  "The map has no shape for {n} {phrase}: {name}.": "Ohne Fläche auf der Karte ({1}): {3}.",
  "The data have nothing for {n} {phrase} on the map, shown in grey: {name}.": "Flächen ohne Daten sind grau ({1}): {3}.",
  "If the borders have changed, use a map from the time of the data.": "Falls sich Grenzen geändert haben, nehmen Sie eine Karte aus der Zeit der Daten.",
  "Hot and cold spots": "Hot Spots und Cold Spots", "How alike neighbours are": "Wie sehr sich Nachbarn ähneln",
  "A hot spot is above the mean of all regions, and so are its neighbours.": "Ein Hot Spot liegt wie seine Nachbarn über dem Mittel aller Regionen.",
  "Tested by permutation, with false discoveries held to 5%.": "Permutationstest mit höchstens 5 % Fehlfunden.",
  "The higher the line, the more a region resembles its neighbours.": "Je höher die Linie, desto mehr ähnelt eine Region ihren Nachbarn.",
  "Time, in weeks from the end": "Zeit in Wochen vor dem Ende",
  "Time, in days from the end": "Zeit in Tagen vor dem Ende", "Fit the colours to this date": "Farben an dieses Datum anpassen",
};

const FORECASTS = {
  "{name}: after {n} in the last week, expect {phrase}, and {phrase}.": "{1}: Nach {2} in der letzten Woche sind {3} und {4} zu erwarten.",
  "{name}: after {n} in the last week, expect {phrase}.": "{1}: Nach {2} in der letzten Woche sind {3} zu erwarten.",
  "about {n} in the week to {date} (95% interval {n} to {n})": "etwa {1} in der Woche bis zum {2} (95-%-Intervall {3} bis {4})",
  "Of {n} regions, {n} are likely to be higher in two weeks and {n} lower, each with a chance of three in four or more.": "Von {1} Regionen liegen in zwei Wochen wohl {2} höher und {3} niedriger, jeweils mit mindestens 75 % Wahrscheinlichkeit.",
  "The line is the median; the bands are the 50% and 95% intervals.": "Die Linie ist der Median, die Bänder sind die 50-%- und 95-%-Intervalle.",
  "The {n} largest of {n} regions are drawn; choose others with {name}.": "Gezeigt sind die {1} größten von {2} Regionen; andere wählen Sie unter {3}.",
  Forecast: "Prognose", "The next weeks": "Die nächsten Wochen", Location: "Region", Target: "Zielgröße", "Week to": "Woche bis", "In a week": "Je Woche",
  "Last week": "Letzte Woche", "95% from": "95\u00a0% von", "95% to": "95\u00a0% bis", "Chance of more": "Wahrscheinlichkeit für mehr",
};

const FITS = {
  "{phrase}: data and fit": "{1}: Daten und Anpassung", "{phrase}: residuals": "{1}: Residuen", "Profile of {name}": "Profil von {1}",
  "The line is the best fit.": "Die Linie ist die beste Anpassung.",
  "The bands should hold 50% and 95% of the data, noise included.": "Die Bänder sollten 50 % und 95 % der Daten enthalten, samt Rauschen.",
  "The best fit, with bands that hold 50% and 95% of the draws.": "Die beste Anpassung, mit Bändern für 50 % und 95 % der Ziehungen.",
  "Data less fit, in standard deviations of the noise.": "Daten minus Anpassung, in Standardabweichungen des Rauschens.",
  "They should scatter without a pattern.": "Sie sollten ohne Muster streuen.",
  "The best fit, with 95% intervals from the posterior.": "Die beste Anpassung, mit 95-%-Intervallen der A-posteriori-Verteilung.",
  "Given the model, these data fix {name} ({n} to {n}) and {name} over time (typically within {n}).": "Unter diesem Modell bestimmen die Daten {1} ({2} bis {3}) und den Verlauf von {4} (meist auf {5} genau).",
  Estimates: "Schätzwerte", Estimate: "Schätzwert", Low: "Unten", High: "Oben", "Effective draws": "Effektive Ziehungen", Data: "Daten", Fit: "Anpassung",
};

const NOTES = {
  "Read {name}.": "Gelesen wurde {1}.",
  "With {name} there is also {name}.": "Unter {1} gibt es auch {2}.",
  "In {name}, {name} is the total of the other rows, so only it was read.": "In {1} ist {2} die Summe der übrigen Zeilen und wurde daher allein gelesen.",
  "Rt assumes a serial interval with mean {n} days, SD {n} ({name}).": "Rt setzt ein serielles Intervall von im Mittel {1} Tagen voraus, Standardabweichung {2} ({3}).",
  "This is the default: for another disease give {name}.": "Das ist die Voreinstellung; für eine andere Krankheit ändern Sie {1}.",
  "For figures per 100,000, give {name}: a number, a column or a file.": "Für Werte je 100.000 fehlt die {1}.",
  "Days were summed into weeks, the last of which ends on {date}.": "Die Tage wurden zu Wochen addiert; die letzte endet am {1}.",
  "After the last knot, {name} stays level.": "Nach der letzten Stützstelle bleibt {1} gleich.",
  "A projection shows what follows if nothing changes.": "Eine Projektion zeigt, was folgt, wenn sich nichts ändert.",
  "The runs take their inputs from {n} joint draws of a fit to data up to {day}.": "Die Läufe nehmen ihre Eingaben aus {1} Ziehungen einer Anpassung an die Daten bis zum {2}.",
  "What follows that is a projection.": "Was danach kommt, ist eine Projektion.",
};

addTemplates({ ...INDICATORS, ...MAPS, ...FORECASTS, ...FITS, ...NOTES });

const TRENDS = {
  "is rising": "steigt", "are rising": "steigen", "is falling": "fällt", "are falling": "fallen", "is steady": "bleibt gleich", "are steady": "bleiben gleich",
  "shows no clear trend": "zeigt keinen klaren Trend", "show no clear trend": "zeigen keinen klaren Trend",
  "reports nothing": "meldet nichts", "report nothing": "melden nichts", "has no data": "hat keine Daten", "have no data": "haben keine Daten",
};
const TALLY = `[\\d,]+ (?:${Object.keys(TRENDS).join("|")})`;
const counted = (tally) => tally.replace(/^(\S+) (.+)/, (_, count, trend) => `${count.replaceAll(",", ".")} ${TRENDS[trend]}`);

addPhrases(TRENDS, [
  [new RegExp(`^Of ([\\d,]+) regions, (${TALLY}(?:(?:, | and )${TALLY})*)\\.$`),
    (count, tallies) => `Von ${count.replaceAll(",", ".")} Regionen: ${tallies.split(/, | and /).map(counted).join(", ")}.`],
]);

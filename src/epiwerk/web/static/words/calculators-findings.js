// German for the sentences and charts of the calculators.

import { addTemplates } from "../lib/templates.js";

const VACCINE = {
  "The efficacy is {n}.": "Die Wirksamkeit beträgt {1}.",
  "The efficacy is {n} (95% interval {n} to {n}).": "Die Wirksamkeit beträgt {1} (95-%-Intervall {2} bis {3}).",
  "Of 100,000 people, {n} become patients with the vaccine and {n} without.": "Von 100.000 Personen erkranken {1} mit Impfung und {2} ohne.",
  "Over the same time, it takes {n} vaccinations to spare one.": "Im selben Zeitraum verhindern {1} Impfungen einen Fall.",
  "At {n} coverage, {n} of patients are vaccinated; with a useless vaccine, {n} would be.": "Bei einer Impfquote von {1} sind {2} der Erkrankten geimpft; bei einer nutzlosen Impfung wären es {3}.",
  "The groups are taken to be alike but for the vaccine.": "Die Gruppen gelten bis auf die Impfung als gleich.",
  "Outside a trial, efficacy is called effectiveness, and differences in age, exposure, testing and earlier infection bias it.": "Außerhalb einer Studie verzerren Unterschiede in Alter, Kontakten, Testung und früheren Infektionen das Ergebnis.",
  "Probability tree": "Wahrscheinlichkeitsbaum", "The vaccinated among patients": "Geimpfte unter den Erkrankten", "No protection": "Kein Schutz",
  "To judge the vaccine, compare the chances on the branches, not the numbers of patients.": "Die Impfung beurteilt man an den Anteilen auf den Ästen, nicht an der Zahl der Erkrankten.",
  "With the same vaccine, more of the patients are vaccinated as more people are.": "Je mehr Menschen geimpft sind, desto mehr der Erkrankten sind es auch.",
};

const TEST = {
  "Of those who test positive, {n} are infected.": "Von den positiv Getesteten sind {1} infiziert.",
  "Of those who test negative, {n} are not.": "Von den negativ Getesteten sind es {1} nicht.",
  "Among 10,000 tested, {n} infections are found, {n} are missed and {n} results are false alarms.": "Unter 10.000 Getesteten werden {1} Infektionen gefunden und {2} übersehen; {3} Ergebnisse sind Fehlalarme.",
  "Corrected for the test's errors, the prevalence is {n}.": "Um die Testfehler bereinigt beträgt die Prävalenz {1}.",
  "The four outcomes are shares of all tests.": "Die vier Ausgänge sind Anteile an allen Tests.",
  "Prevalence is that among those tested, which is higher than in the population if they have symptoms or contacts.": "Gemeint ist die Prävalenz unter den Getesteten. Bei Symptomen oder Kontakten ist sie höher als in der Bevölkerung.",
  "What a result means": "Was ein Ergebnis bedeutet",
  "The chance of infection after each result.": "Die Wahrscheinlichkeit einer Infektion nach jedem Ergebnis.",
  "The rarer it is, the less a positive means.": "Je seltener sie ist, desto weniger bedeutet ein positiver Test.",
};

const WAVE = {
  "With an R0 of {n}, {n} of the population are infected at the peak, and {n} in all.": "Bei einem R0 von {1} sind am Gipfel {2} der Bevölkerung infiziert, insgesamt {3}.",
  "With an R0 of {n}, {n} of the population are infected at the peak on day {n}, and {n} in all.": "Bei einem R0 von {1} sind an Tag {3}, dem Gipfel, {2} der Bevölkerung infiziert, insgesamt {4}.",
  "The wave overshoots the herd threshold of {n} by {n} percentage points.": "Die Welle übersteigt die Herdenschwelle von {1} um {2} Prozentpunkte.",
  "With a vaccine of {n} efficacy, preventing the epidemic takes a coverage of {n}.": "Bei {1} Wirksamkeit verhindert eine Impfquote von {2} die Epidemie.",
  "With a perfect vaccine, preventing the epidemic takes a coverage of {n}.": "Mit einer perfekten Impfung verhindert eine Impfquote von {1} die Epidemie.",
  "The first dose averts {n} infections, counting those it spares others.": "Die erste Dosis verhindert {1} Infektionen, die bei anderen mitgezählt.",
  "At first cases double every {n} days.": "Anfangs verdoppeln sich die Fälle alle {1} Tage.",
  "Beta is {n} and people are infectious for {n} days, so R0 is {n}.": "Beta beträgt {1} und Fälle sind {2} Tage ansteckend, also ist R0 gleich {3}.",
  "At the peak, {n} of the population are infectious at once; {n} are infected in all.": "Am Gipfel sind {1} der Bevölkerung zugleich ansteckend; insgesamt infizieren sich {2}.",
  "With this latent period, any R0 above {n} can give that growth.": "Bei dieser Latenzzeit kann jedes R0 über {1} dieses Wachstum ergeben.",
  "Everyone mixes alike, immunity lasts and behaviour does not change.": "Alle mischen sich gleich, die Immunität hält an, und das Verhalten ändert sich nicht.",
  "Everyone mixes alike, both periods are exponential and behaviour does not change.": "Alle mischen sich gleich, beide Zeiten sind exponentialverteilt, und das Verhalten ändert sich nicht.",
  "Distance, masks and hygiene lower beta; isolation and treatment raise gamma; vaccination lowers the susceptible share.": "Abstand, Masken und Hygiene senken beta, Isolation und Behandlung erhöhen gamma, Impfungen senken den Anteil der Empfänglichen.",
  "A wave runs from right to left, and peaks where the susceptible share is 1 / R0.": "Eine Welle läuft von rechts nach links und gipfelt, wo der Anteil der Empfänglichen 1 / R0 ist.",
  "What immunity prevents": "Was Immunität verhindert", "The course of the epidemic": "Der Verlauf der Epidemie", "R0 by infectious period": "R0 nach Dauer der Ansteckungsfähigkeit",
  "The share infected in all, by the share immune or vaccinated before the outbreak.": "Der insgesamt infizierte Anteil, nach dem Anteil der zuvor Immunen oder Geimpften.",
  "The share infected at the same time.": "Der gleichzeitig infizierte Anteil.",
  "Every point on a line gives the same early growth, so case counts alone cannot tell them apart.": "Jeder Punkt einer Linie ergibt dasselbe frühe Wachstum; Fallzahlen allein unterscheiden sie nicht.",
};

const OUTBREAK = {
  "An outbreak from one case dies out by itself with a chance of {n}.": "Ein Ausbruch aus einem Fall erlischt mit {1} Wahrscheinlichkeit von selbst.",
  "It then has {n} cases in all on average.": "Er umfasst dann im Mittel {1} Fälle.",
  "The most infectious {n} of cases cause 80% of infections.": "Die ansteckendsten {1} der Fälle verursachen 80 % der Infektionen.",
  "Cases infect others independently.": "Fälle stecken unabhängig voneinander an.", "Sizes include the first cases.": "Die ersten Fälle zählen mit.",
  "The chances leave out immunity, so they hold while the outbreak is small against the population.": "Immunität bleibt außer Acht; die Werte gelten, solange der Ausbruch klein gegen die Bevölkerung ist.",
  "Cases by generation": "Fälle je Generation", "Dying out": "Erlöschen", "Size of the outbreak": "Größe des Ausbruchs", "First cases": "Erste Fälle",
  "Each generation is R0 times the last, less those who are immune if a population is given.": "Jede Generation ist R0-mal so groß wie die vorige, bei gegebener Bevölkerung abzüglich der Immunen.",
  "The chance that no cases are left by each generation.": "Die Chance, dass bis zur jeweiligen Generation kein Fall bleibt.",
  "The chance of at least so many cases in all.": "Die Chance auf mindestens so viele Fälle.",
  "Efficacy {n}": "Wirksamkeit {1}",
  "It levels off at the chance of an epidemic.": "Sie nähert sich der Chance auf eine Epidemie.",
};

const UNDETECTED = {
  "{n} of the population were infected without being counted.": "{1} der Bevölkerung waren infiziert, ohne gezählt zu werden.",
  "There are {n} infections for each confirmed case: {n} of infections are detected.": "Auf jeden bestätigten Fall kommen {1} Infektionen: {2} werden entdeckt.",
  "The survey must represent the population.": "Die Studie muss die Bevölkerung abbilden.",
  "Antibodies take weeks to form, and fade.": "Antikörper entstehen erst nach Wochen und schwinden wieder.",
  "Everyone is taken to be infected at most once.": "Angenommen wird höchstens eine Infektion je Person.",
  "Deaths lag cases, so the crude fatality ratio is too low while cases grow.": "Todesfälle folgen verzögert; bei steigenden Fallzahlen ist die rohe Sterblichkeit zu niedrig.",
  "The infection fatality ratio must suit the ages of those infected.": "Die Infektionssterblichkeit muss zum Alter der Infizierten passen.",
  "This credits all of the fall in R to immunity from infection.": "Der ganze Rückgang von R wird der Immunität durch Infektion zugeschrieben.",
  "If measures, behaviour, season or vaccines lowered R too, far fewer were infected: read it as an upper bound.": "Haben auch Maßnahmen, Verhalten, Jahreszeit oder Impfungen R gesenkt, waren weit weniger infiziert: Es ist eine Obergrenze.",
  "Infections for each confirmed case": "Infektionen je bestätigtem Fall", "The undetected share by R0": "Der unentdeckte Anteil nach R0",
  "How the estimate moves with the share of positive tests in the survey.": "Wie die Schätzung vom Anteil positiver Tests in der Studie abhängt.",
  "How the estimate moves with the infection fatality ratio assumed.": "Wie die Schätzung von der angenommenen Infektionssterblichkeit abhängt.",
  "The estimate hangs on R0, which is seldom known well.": "Die Schätzung hängt an R0, das selten gut bekannt ist.",
};

addTemplates({ ...VACCINE, ...TEST, ...WAVE, ...OUTBREAK, ...UNDETECTED });

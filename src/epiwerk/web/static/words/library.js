// German for what the library writes: labels of the built-in models, and the tables and charts of a run.

const MODELS = {
  "SI: infection without recovery": "SI: Infektion ohne Genesung",
  "SIS: recovery without immunity": "SIS: Genesung ohne Immunität",
  "SIR: recovery with lasting immunity": "SIR: Genesung mit bleibender Immunität",
  "SIRS: recovery with waning immunity": "SIRS: Genesung mit nachlassender Immunität",
  "SIRD: recovery or death": "SIRD: Genesung oder Tod",
  "SIRDV: deaths and a vaccination campaign": "SIRDV: Todesfälle und eine Impfkampagne",
  "SIRDK: treatment capacity that the epidemic wears down": "SIRDK: Behandlungskapazität, die die Epidemie aufzehrt",
  "SEIR: a latent period before infectiousness": "SEIR: eine Latenzzeit vor der Ansteckungsfähigkeit",
  "SEIR with explicit delays": "SEIR mit festgelegten Verweildauern",
  "SEIRH: hospital and intensive care": "SEIRH: Krankenhaus und Intensivstation",
};

const LABELS = {
  Susceptible: "Empfänglich", Exposed: "Latent infiziert", Infected: "Infiziert", Infectious: "Ansteckend",
  Recovered: "Genesen", Dead: "Gestorben", People: "Personen", Population: "Bevölkerung", Days: "Tage",
  "Immune by vaccination": "Immun durch Impfung",
  "On a hospital ward": "Auf Normalstation",
  "Needing intensive care": "Intensivpflichtig",
  "In need of care": "Behandlungsbedürftig",
  Equipment: "Ausstattung",
  "Treatment capacity": "Behandlungskapazität",
  "Staff at work": "Personal im Dienst",
  "Staff at full strength": "Personal in voller Stärke",
  "Intensive care capacity": "Intensivkapazität",
  "Transmission rate": "Übertragungsrate",
  "Stay in intensive care": "Liegedauer auf Intensivstation",
  "Stay on a ward": "Liegedauer auf Normalstation",
  "Intensive care patients who die despite a bed": "Intensivpatienten, die trotz Bett sterben",
  "Patients who go on to need intensive care": "Patienten, die intensivpflichtig werden",
  "Rate of staff loss if all were infected": "Personalausfall, wenn alle infiziert wären",
  "Doses given": "Verimpfte Dosen",
  "People made immune": "Immunisierte Personen",
  "Infected who die": "Infizierte, die sterben",
  "Rate of recovery or admission": "Genesungs- oder Einweisungsrate",
  "Rate of recovery or death": "Genesungs- oder Sterberate",
  "Recovery rate": "Genesungsrate",
  "Cases admitted to hospital": "Fälle, die ins Krankenhaus kommen",
  "Mean infectious period": "Mittlere infektiöse Zeit",
  "Mean latent period": "Mittlere Latenzzeit",
  "Standard deviation of the infectious period": "Standardabweichung der infektiösen Zeit",
  "Standard deviation of the latent period": "Standardabweichung der Latenzzeit",
  "Death rate from other causes": "Sterberate durch andere Ursachen",
  "Death rate of the infected": "Sterberate der Infizierten",
  "Birth rate": "Geburtenrate",
  "Rate at which immunity wanes": "Rate des Immunitätsverlusts",
  "Extra death rate of the untreated": "Zusätzliche Sterberate Unbehandelter",
  "Extra death rate without a bed": "Zusätzliche Sterberate ohne Bett",
  "Rate of becoming infectious": "Rate, mit der Infizierte ansteckend werden",
  "Infected cared for by a unit of staff and equipment": "Versorgte Infizierte je Einheit Personal und Ausstattung",
  "Willing to be vaccinated": "Impfbereite",
};

const UNITS = {
  "a day": "pro Tag", "a dose": "pro Dosis", days: "Tage", people: "Personen", units: "Einheiten", beds: "Betten",
  share: "Anteil", "share of the population": "Anteil der Bevölkerung",
};

const TABLES = {
  "The scenarios compared": "Die Szenarien im Vergleich", Summary: "Zusammenfassung", Scenario: "Szenario",
  "Peak infected": "Infizierte am Gipfel", "Peak day": "Tag des Gipfels", Infections: "Infektionen",
  Deaths: "Todesfälle", "Life-years lost": "Verlorene Lebensjahre", "Loss index": "Verlustindex",
  "Infections averted": "Vermiedene Infektionen", "Deaths averted": "Vermiedene Todesfälle",
  "Days over capacity": "Tage über Kapazität", "Capacity deaths": "Tote durch Überlastung",
  "Chance of dying out": "Chance des Erlöschens", "Chance over capacity": "Risiko der Überlastung",
  "Mean infections": "Infektionen im Mittel", "Median infections": "Infektionen im Median", "Mean deaths": "Todesfälle im Mittel",
  Measures: "Maßnahmen", Measure: "Maßnahme", Effect: "Wirkung", "From day": "Ab Tag", "Until day": "Bis Tag",
  "Thresholds crossed": "Gekreuzte Schwellen", Quantity: "Größe", Goes: "Richtung", Threshold: "Schwelle",
  above: "darüber", below: "darunter", Day: "Tag", Date: "Datum", Series: "Reihe", Reported: "Gemeldet", Model: "Modell",
  "Time spent in each compartment": "Zeit in jedem Kompartiment", Compartment: "Kompartiment",
  "Days a person": "Tage pro Person", "Share of the time": "Anteil der Zeit", "Data and model": "Daten und Modell",
  "Parameters that change": "Parameter, die sich ändern",
  "The loss index is the share of lifetime lost to illness and death.": "Der Verlustindex ist der Anteil der Lebenszeit, der durch Krankheit und Tod verloren geht.",
  "Each figure is the median of the runs.": "Jede Zahl ist der Median der Läufe.",
  "A measure with no end is still in force on the last day.": "Eine Maßnahme ohne Ende gilt am letzten Tag noch.",
  "The first whole day on the new side of each threshold.": "Der erste ganze Tag jenseits der Schwelle.",
};

const CHARTS = {
  "People infected": "Infizierte", "Outbreak sizes": "Ausbruchsgrößen", "Need for care and capacity": "Behandlungsbedarf und Kapazität",
  "Seven-day incidence": "Sieben-Tage-Inzidenz", "Effective reproduction number": "Effektive Reproduktionszahl",
  Compartments: "Kompartimente", "Phase plane": "Phasenebene", Capacity: "Kapazität", Projected: "Projektion",
  "Infections in 7 days per 100,000": "Infektionen in 7 Tagen je 100.000", "Effective R": "Effektives R",
  "All scenarios": "Alle Szenarien", "Logarithmic scale": "Logarithmische Skala",
  "How many are infected at the same time.": "Wie viele gleichzeitig infiziert sind.",
  "Dashes mark the capacity for treatment.": "Gestrichelt ist die Behandlungskapazität.",
  "Lines are the medians of each day.": "Linien sind die Mediane jedes Tages.",
  "Thin lines are single runs, thick ones the medians of each day.": "Dünne Linien sind einzelne Läufe, dicke die Mediane jedes Tages.",
  "The lightest shading holds 95% of the runs.": "Die hellste Fläche umfasst 95 % der Läufe.",
  "The bars below show when each measure is in force.": "Die Balken darunter zeigen, wann jede Maßnahme gilt.",
  "The bars below show when each measure is in force (triggered ones in the first run).": "Die Balken darunter zeigen, wann jede Maßnahme gilt (ausgelöste im ersten Lauf).",
  "Dots are the reported data; lines are what the model gives for the same periods.": "Punkte sind die gemeldeten Daten, Linien die Werte des Modells für dieselben Zeiträume.",
  "How many need care, against the dashed capacity.": "Wie viele Behandlung brauchen; gestrichelt die Kapazität.",
  "New infections in the last seven days per 100,000 people.": "Neuinfektionen der letzten sieben Tage je 100.000 Personen.",
  "How many people one case infects.": "Wie viele Personen ein Fall ansteckt.",
  "Below 1 the epidemic shrinks.": "Unter 1 geht die Epidemie zurück.",
  "All who have died up to each day.": "Alle, die bis zum jeweiligen Tag gestorben sind.",
  "Where the population is on each day.": "Wie sich die Bevölkerung an jedem Tag verteilt.",
  "Its value on each day, with all measures combined.": "Der Wert an jedem Tag, mit allen Maßnahmen zusammen.",
  "Where scenarios agree, their lines cover each other.": "Wo Szenarien übereinstimmen, verdecken sich ihre Linien.",
  "The infected against the susceptible.": "Die Infizierten, aufgetragen gegen die Empfänglichen.",
  "As people are infected, a curve moves to the left.": "Mit jeder Infektion wandert eine Kurve nach links.",
};

export const PHRASES = { ...MODELS, ...LABELS, ...UNITS, ...TABLES, ...CHARTS };

const figure = (english) => english.replaceAll(",", ".");

/** Each function gets the groups of its pattern, then the function that translates a phrase. */
export const PATTERNS = [
  [/^Totals over ([\d,]+) days?\.$/, (days) => `Summen über ${figure(days)} Tage.`],
  [/^Totals over ([\d,]+) days?, over all runs, also those that die out\.$/, (days) => `Summen über ${figure(days)} Tage und alle Läufe, auch die erlöschenden.`],
  [/^How many are infected in the end, in classes of ([\d,]+)\.$/, (width) => `Wie viele sich insgesamt infizieren, in Klassen der Breite ${figure(width)}.`],
  [/^(Compartments|Capacity): (.+)$/, (what, name, phrase) => `${phrase(what)}: ${name}`],
  [/^Parameter: (.+)$/, (label, phrase) => `Parameter: ${phrase(label)}`],
  [/^(.+): data and model$/, (name) => `${name}: Daten und Modell`],
  [new RegExp(`^(.+) \\((${Object.keys(UNITS).join("|")})\\)$`), (label, unit, phrase) => `${phrase(label)} (${UNITS[unit]})`],
];

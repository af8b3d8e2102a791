// German for the titles and descriptions of the bundled examples.

export const EXAMPLES = {
  "Exponential against fixed delays": "Exponentielle und feste Verweildauern",
  "An emergency brake for intensive care": "Eine Notbremse für die Intensivstationen",
  "Estonia 2021: vaccination during a growing wave": "Estland 2021: Impfen in einer wachsenden Welle",
  "An outbreak, and what distancing did to it": "Ein Ausbruch, und was Abstand bewirkt hat",
  "Germany 2021: vaccination against a new variant": "Deutschland 2021: Impfen gegen eine neue Variante",
  "Germany from the first case: no action, or a lockdown": "Deutschland ab dem ersten Fall: nichts tun oder Lockdown",
  "Germany, March 2020: exponential growth in the first cases": "Deutschland, März 2020: exponentielles Wachstum der ersten Fälle",
  "Local lockdowns or one national rule": "Örtliche Lockdowns oder eine landesweite Regel",
  "Germany from March 2020: one growth rate, many futures": "Deutschland ab März 2020: eine Wachstumsrate, viele Verläufe",
  "Estimates of R against the known truth": "Schätzungen von R und der wahre Wert",
  "Will a small outbreak die out?": "Erlischt ein kleiner Ausbruch?",
  "A festival carries an outbreak to three towns": "Ein Fest trägt einen Ausbruch in drei Städte",
  "False positives and false negatives through an epidemic": "Falsch Positive und falsch Negative im Lauf einer Epidemie",
  "True and reported infections as testing changes": "Wahre und gemeldete Infektionen, wenn sich das Testen ändert",
  "Ignore, shut down, or shut down late and relax": "Ignorieren, schließen, oder spät schließen und lockern",
  "The best shutdown": "Der beste Shutdown",
  "Whom to vaccinate first": "Wen zuerst impfen?",
  "Three answers to an epidemic that wears down the health system, after Tödter (2020), IMFS Working Paper 141.":
    "Drei Antworten auf eine Epidemie, die das Gesundheitssystem aufzehrt, nach Tödter (2020), IMFS Working Paper 141.",
  "When should a shutdown start, how long should it last and how deep should it cut, if it may cost no more than shutting down late and relaxing, and nobody may go without care? The command optimize finds out.":
    "Wann soll ein Shutdown beginnen, wie lange dauern und wie tief gehen, wenn er nicht mehr kosten darf als spätes Schließen und Lockern und niemand unversorgt bleiben soll? Das findet der Befehl optimize heraus.",
  "The same R0 and the same mean periods infect the same number in the end, but fixed periods bring an earlier and higher peak.":
    "Gleiches R0 und gleiche mittlere Dauern infizieren am Ende gleich viele, doch feste Dauern bringen einen früheren und höheren Gipfel.",
  "A city locks down whenever intensive care fills up, without knowing just how contagious the disease is.":
    "Eine Stadt geht in den Lockdown, sobald sich die Intensivstationen füllen, ohne genau zu wissen, wie ansteckend die Krankheit ist.",
  "COVID-19 is already spreading when vaccination starts. What does a variant add, and what does a faster campaign save?":
    "COVID-19 breitet sich schon aus, als das Impfen beginnt. Was kommt durch eine Variante hinzu, und was rettet eine schnellere Kampagne?",
  "Nine weeks of made-up daily cases in a town. A fit finds the transmission rate, and when and how much distancing lowered it. The scenarios ask what follows if distancing ends.":
    "Neun Wochen erfundener Tagesfälle in einer Stadt. Eine Anpassung findet die Übertragungsrate, und wann und wie stark Abstand sie gesenkt hat. Die Szenarien fragen, was folgt, wenn er endet.",
  "A lockdown barely holds COVID-19 in check. Can vaccination outrun a more contagious variant or an early opening?":
    "Ein Lockdown hält COVID-19 knapp in Schach. Ist das Impfen schneller als eine ansteckendere Variante oder eine frühe Öffnung?",
  "One case of COVID-19 among 83.6 million people, left unchecked or met with a lockdown after ten weeks.":
    "Ein Fall von COVID-19 unter 83,6 Millionen Menschen, ungebremst oder mit einem Lockdown nach zehn Wochen.",
  "A regression on the first confirmed cases gives their growth rate, and an SEIR model is set to match it.":
    "Eine Regression auf die ersten bestätigten Fälle ergibt ihre Wachstumsrate, und ein SEIR-Modell wird darauf eingestellt.",
  "An epidemic starts in the harbour town and spreads with commuters. A lockdown starts at a seven-day incidence of 100 and ends below 35, either everywhere at once or region by region.":
    "Eine Epidemie beginnt in der Hafenstadt und breitet sich mit Pendlern aus. Ein Lockdown beginnt bei einer Sieben-Tage-Inzidenz von 100 und endet unter 35, überall zugleich oder Region für Region.",
  "Early cases fix the growth rate but not R0. Three values of R0 match them equally well and lead to different waves, with growth unchanged or slowing.":
    "Frühe Fälle legen die Wachstumsrate fest, nicht aber R0. Drei Werte von R0 passen gleich gut und führen zu verschiedenen Wellen, bei gleichem oder gebremstem Wachstum.",
  "A simulation knows its R. Estimators that assume the wrong generation time miss it by far, even on perfect data.":
    "Eine Simulation kennt ihr R. Schätzer, die eine falsche Generationszeit annehmen, verfehlen es weit, selbst mit perfekten Daten.",
  "An infection with R0 = 2.5 reaches a village. The equations promise an epidemic, yet a single case often leads nowhere.":
    "Eine Infektion mit R0 = 2,5 erreicht ein Dorf. Die Gleichungen sagen eine Epidemie voraus, doch ein einzelner Fall bleibt oft folgenlos.",
  "Few people travel, so the outbreak would long stay in one town. One evening gives it to all three.":
    "Wenige reisen, also bliebe der Ausbruch lange in einer Stadt. Ein Abend trägt ihn in alle drei.",
  "The same test gives mostly false alarms while few are infected, and misses many at the peak.":
    "Derselbe Test gibt meist falschen Alarm, solange wenige infiziert sind, und übersieht viele am Gipfel.",
  "More tests find a larger share of the infections, so reports keep rising while the epidemic recedes.":
    "Mehr Tests finden einen größeren Teil der Infektionen; die Meldungen steigen daher weiter, während die Epidemie abklingt.",
  "A million people in four age groups get 5,000 doses a day while an epidemic starts. The doses go to all ages alike, to the oldest first, or to those with the most contacts first.":
    "Eine Million Menschen in vier Altersgruppen erhält 5.000 Dosen am Tag, während eine Epidemie beginnt: alle Altersgruppen gleich, die Ältesten zuerst oder die mit den meisten Kontakten.",
};

"""A model's compartments and flows, changed from a form.

Each change becomes edits of the scenario's text. A built-in model, a model file or an SBML file is first
written into that text, so the result is one ordinary scenario file.
"""

import re
import tomllib
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any

from epiwerk.core.errors import InputError
from epiwerk.core.model.declaration import unused_name
from epiwerk.core.model.description import Model, Study
from epiwerk.core.model.syntax import CONSTANTS, KEYWORDS, NAME
from epiwerk.core.model.writing import as_toml, as_value, plain
from epiwerk.core.text.messages import message, translated
from epiwerk.core.text.phrases import shorten
from epiwerk.scenarios.analyses.contacts import transmissions
from epiwerk.web.bodies import Edit, ModelChange, NewCompartment, NewFlow
from epiwerk.web.editing import edited, with_tables
from epiwerk.web.form_inputs import bare_label
from epiwerk.web.problems import Json

_RESERVED = ("N", "t", "living", "population", *CONSTANTS, *KEYWORDS)
_HEADED = ("parameters", "define", "auxiliary", "flows", "labels")


def structure_json(study: Study) -> Json:
    model = study.model
    infectious = {name for sources in transmissions(model).values() for name in sources}
    roles = dict.fromkeys(model.dead, "dead") | dict.fromkeys(model.susceptible, "susceptible")
    roles |= {name: "infectious" if name in infectious else "infected" for name in model.infected}
    return {
        "compartments": [
            {"name": name, "label": bare_label(model, name), "role": roles.get(name, "other")}
            for name in model.compartments
        ],
        "flows": [
            {
                "name": name,
                "label": bare_label(model, name)
                if bare_label(model, name) != name or "_" not in name
                else "",
                "from": flow.source,
                "to": flow.target,
                "rate": None if flow.after_stay else flow.rate.text,
            }
            for name, flow in model.flows.items()
            if name in _table_of(model).get("flows", ())
        ],
    }


def changed_model(text: str, study: Study, change: ModelChange) -> str:
    """`study` is that of the text, with its model as the file has it."""
    text = _with_own_model(text, study)
    draft = _Draft(study.model, tomllib.loads(text))
    if change.add_compartment:
        draft.add_compartment(change.add_compartment)
    if change.add_flow:
        draft.add_flow(change.add_flow)
    for name, rate in change.rates.items():
        draft.put(["flows", draft.flow(name), "rate"], rate)
    if change.remove_flow is not None:
        draft.remove_flows([draft.flow(change.remove_flow)])
    if change.remove_compartment is not None:
        draft.remove_compartment(change.remove_compartment)
    return edited(text, draft.edits)


def _table_of(model: Model) -> Mapping[str, Any]:
    data = model.key.document.data
    return data["model"] if model.key.path else data


def _with_own_model(text: str, study: Study) -> str:
    document = study.key.document
    if document.origin:  # an SBML file also brings the population, the start and its events
        return as_toml(replace(document, text=None))
    if not isinstance(document.data["model"], str):
        return text
    table = {key: value for key, value in plain(_table_of(study.model)).items() if key != "format"}
    origin = translated(study.model.title).partition(":")[0] or document.data["model"]
    table["title"] = translated(message("web.model.title", "My own model, from {name}", name=origin))
    lines = ["[model]", *(f"{key} = {as_value(v)}" for key, v in table.items() if key not in _HEADED)]
    for key in (key for key in _HEADED if table.get(key)):
        lines += [f"\n[model.{key}]", *(as_value({name: v})[2:-2] for name, v in table[key].items())]
    return with_tables(edited(text, [Edit(path=["model"], remove=True)]), "\n".join(lines))


def _word(name: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![\w.]){re.escape(name)}(?!\w)")


def _texts(part: Any) -> Iterator[str]:
    if isinstance(part, str):
        yield part
    elif isinstance(part, Mapping | list):
        for each in part.values() if isinstance(part, Mapping) else part:
            yield from _texts(each)


def _bracketed(rate: str) -> str:
    """As a factor. A product needs no brackets."""
    bare = rate
    while (inner := re.sub(r"\([^()]*\)", "", bare)) != bare:
        bare = inner
    return f"({rate})" if re.search(r"[-+<>=%]|\b(if|and|or|not)\b", bare) else rate


class _Draft:
    """Gathers the edits, and keeps `table` as they leave it."""

    def __init__(self, model: Model, data: dict[str, Any]) -> None:
        self.model, self.data, self.table = model, data, data["model"]
        self.flows: dict[str, Any] = self.table.setdefault("flows", {})
        self.edits: list[Edit] = []
        self._taken = {*_RESERVED, *model.states, *model.parameters, *model.definitions, *model.flows}
        self._taken |= {*model.hosts, *data.get("parameters", ())}

    def put(self, path: list[str], value: Any) -> None:
        """None removes."""
        holder = self.table
        for step in path[:-1]:
            holder = holder.setdefault(step, {})
        if value is not None:
            holder[path[-1]] = value
        elif holder.pop(path[-1], None) is None:
            return
        self.edits.append(Edit(path=["model", *path], value=value, remove=value is None))

    def flow(self, name: str) -> str:
        (self.model.key / "flows").require(name, self.flows, "flow")
        return name

    def _label(self, name: str | None) -> str:
        outside = message("web.model.outside", "outside")
        return translated(bare_label(self.model, name) if name else outside)

    def _name(self, wish: str) -> str:
        self._taken.add(name := unused_name(wish, self._taken, "_"))
        return name

    def _parameter(self, wish: str, value: float, label: str) -> str:
        name = self._name(wish)
        self.put(["parameters", name], int(value) if float(value).is_integer() else value)
        self.put(["labels", name], translated(label))
        return name

    def _join(self, group: str, name: str) -> None:
        self.put([group], [*self.table.get(group, ()), name])

    def add_compartment(self, new: NewCompartment) -> None:
        label = " ".join(new.label.split())
        if not label or label in map(self._label, self.model.compartments):
            raise InputError(message("web.model.label_taken", "Give a name that no other compartment has."))
        letters = re.sub(r"[^A-Za-z]", "", unicodedata.normalize("NFKD", label)).capitalize() or "X"
        wishes = (letters[:length] for length in range(1, 4))
        name = self._name(next((each for each in wishes if each not in self._taken), letters[0]))
        self._join("compartments", name)
        self.put(["labels", name], label)
        if new.role in ("infected", "infectious", "dead"):
            self._join("dead" if new.role == "dead" else "infected", name)
        if new.role == "infectious":
            self._let_infect(name, label, new.infectiousness)

    def _let_infect(self, name: str, label: str, infectiousness: float) -> None:
        """It joins the first infectious compartment in each rate of infection."""
        rates = {flow: str(self.flows.get(flow, {}).get("rate")) for flow in transmissions(self.model)}
        firsts = {
            flow: next((each for each in sources if _word(each).search(rates[flow])), None)
            for flow, sources in transmissions(self.model).items()
        }
        if not firsts or None in firsts.values():
            raise InputError(
                message("web.model.no_infection", "The rate of infection does not name those who infect."),
                message(
                    "web.model.no_infection.remedy",
                    "Add the compartment as not infectious, and then write it into that rate.",
                ),
            )
        about = message("web.model.infectiousness", "Infectiousness of “{name}” (share)", name=label)
        weight = self._parameter(f"infectiousness_{name}", infectiousness, about)
        for flow, first in firsts.items():
            self.put(
                ["flows", flow, "rate"], _word(str(first)).sub(f"({first} + {weight} * {name})", rates[flow])
            )

    def add_flow(self, new: NewFlow) -> None:
        source, target = new.source, new.target
        for end in filter(None, (source, target)):
            (self.model.key / "compartments").require(end, self.model.compartments, "compartment")
        if source == target:
            raise InputError(message("web.model.same_ends", "A flow leads from one compartment to another."))
        if source is None and new.kind not in ("people", "formula"):
            raise InputError(message("web.model.from_outside", "From outside, give the people a day."))
        name = self._name(f"{source}_to_{target}" if source and target else f"{source or target}_flow")
        label = " ".join(new.label.split())
        rate = new.formula if new.kind == "formula" else self._rate(new, name, label)
        ends = {"from": source, "to": target}
        self.put(["flows", name], {key: end for key, end in ends.items() if end} | {"rate": rate})
        self.put(["labels", name], label or f"{source or ''} → {target or ''}".strip())

    def _rate(self, new: NewFlow, name: str, label: str) -> str:
        source, amount = str(new.source), new.amount
        if amount <= 0 or (new.kind == "share" and amount > 1):
            raise InputError(
                message("web.model.bad_share", "Give a share above 0 and up to 100%.")
                if new.kind == "share"
                else message("web.model.bad_amount", "Give a number above 0.")
            )
        label = label or f"{self._label(new.source)} → {self._label(new.target)}"
        if new.kind == "days":
            about = message("web.model.days", "{flow}: mean wait (days)", flow=label)
            return f"{source} / {self._parameter(f'days_{name}', amount, about)}"
        if new.kind == "people":
            about = message("web.model.people", "{flow} (people a day)", flow=label)
            self._join("counts", people := self._parameter(f"people_{name}", amount, about))
            return people
        if new.kind == "share":
            shared = self._exits_to_share(source, new.target)
            share = self._parameter(
                f"share_{name}", amount, message("web.model.share", "{flow} (share)", flow=label)
            )
            for flow, rate in shared.items():
                self.put(["flows", flow, "rate"], f"(1 - {share}) * {_bracketed(rate)}")
            rates = [rate if len(shared) == 1 else _bracketed(rate) for rate in shared.values()]
            return f"{share} * {_bracketed(' + '.join(rates))}"
        return self._infection(new, name, label)

    def _exits_to_share(self, source: str, target: str | None) -> dict[str, str]:
        """Into an infection, the share is of those who are infected; else of all who move on."""
        model = self.model
        overload = model.capacity.deaths if model.capacity else ()
        exits = [
            n for n, f in self.flows.items() if f.get("from") == source and f.get("to") and n not in overload
        ]
        if target in model.infected and source not in model.infected:
            exits = [name for name in exits if name in model.infections]
        if not exits or any("rate" not in self.flows[name] for name in exits):
            raise InputError(
                message(
                    "web.model.nothing_to_share",
                    "No flow with a rate leaves “{name}” of which a share could be taken.",
                    name=self._label(source),
                ),
                message("web.model.nothing_to_share.remedy", "Give the mean number of days instead."),
            )
        return {name: str(self.flows[name]["rate"]) for name in exits}

    def _infection(self, new: NewFlow, name: str, label: str) -> str:
        """The risk of the first susceptible compartment, by all its flows of infection."""
        model, source = self.model, str(new.source)
        spreading = [self.flows[flow] for flow in transmissions(model) if flow in self.flows]
        usual = spreading[0]["from"] if spreading else ""
        rates = [str(flow["rate"]) for flow in spreading if flow["from"] == usual]
        fits = rates and all(_word(usual).search(rate) for rate in rates)
        if not fits or source in (*model.infected, *model.dead) or new.target not in model.infected:
            raise InputError(
                message(
                    "web.model.not_an_infection", "An infection leads from the uninfected to the infected."
                ),
                message("web.model.not_an_infection.remedy", "Choose other compartments, or give a formula."),
            )
        about = message("web.model.risk", "{flow}: risk (share of the usual)", flow=label)
        risk = self._parameter(f"risk_{name}", new.amount, about)
        return f"{risk} * {_bracketed(' + '.join(_word(usual).sub(source, rate) for rate in rates))}"

    def remove_flows(self, names: Collection[str], *, without: str = "") -> None:
        """A share that such a flow took goes back, and a compartment leaves the rates of infection."""
        before = self._used()
        for name in names:
            self.put(["flows", name], None)
            self.put(["labels", name], None)
            if name in (deaths := self.table.get("capacity", {}).get("deaths", ())):
                self.put(["capacity", "deaths"], [each for each in deaths if each != name])
        undone = [rf"\(1 - share_{re.escape(name)}\) \* " for name in names]
        undone += [rf" \+ infectiousness_{re.escape(without)} \* {re.escape(without)}(?!\w)"] * bool(without)
        for name, flow in self.flows.items():
            if undone and (rate := re.sub("|".join(undone), "", str(flow.get("rate")))) != str(
                flow.get("rate")
            ):
                self.put(["flows", name, "rate"], re.sub(r"(?<!\w)\((\w+)\)", r"\1", rate))
        while orphans := before - (before := self._used()):
            for name in sorted(orphans):
                self._forget(name, "parameters")

    def _used(self) -> set[str]:
        """The parameters that any formula, measure or observation names."""
        model = {key: part for key, part in self.table.items() if key not in ("labels", "counts", "title")}
        rest = {key: part for key, part in self.data.items() if key not in ("model", "fitted", "description")}
        words = {word for text in _texts([model, rest]) for word in NAME.findall(text)}
        return words & {*self.table.get("parameters", ()), *self.data.get("parameters", ())}

    def _forget(self, name: str, section: str) -> None:
        """Its label, and the values that the file and its scenarios give it."""
        for group in ("counts", "compartments", "infected", "dead", "susceptible"):
            if name in self.table.get(group, ()):
                self.put([group], [each for each in self.table[group] if each != name])
        self.put(["labels", name], None)
        self.put(["parameters", name], None)
        tables = [(["scenarios", key], each) for key, each in self.data.get("scenarios", {}).items()]
        for home, table in [([], self.data), *tables]:
            if table.get(section, {}).pop(name, None) is not None:
                self.edits.append(Edit(path=[*home, section, name], remove=True))

    def remove_compartment(self, name: str) -> None:
        (self.model.key / "compartments").require(name, self.model.compartments, "compartment")
        touching = [flow for flow, ends in self.flows.items() if name in (ends.get("from"), ends.get("to"))]
        self.remove_flows(touching, without=name)
        if using := [flow for flow, each in self.flows.items() if _word(name).search(str(each.get("rate")))]:
            raise InputError(
                message(
                    "web.model.still_used",
                    "The rate of “{flow}” rests on “{name}”.",
                    flow=self._label(using[0]),
                    name=shorten(self._label(name)),
                ),
                message("web.model.still_used.remedy", "Change that rate first, or remove its flow."),
            )
        self._forget(name, "initial")

"""What tells the chosen series from the others in its file, as far as the opening sentence does not say."""

from epiwerk.core.reading import DataOptions, says_more
from epiwerk.core.reading import vocabulary as v
from epiwerk.core.text.messages import joined, message
from epiwerk.core.text.phrases import first_few, shorten
from epiwerk.situation.panel import RegionSeries


def with_series_name(opening: str, panel: RegionSeries, options: DataOptions) -> str:
    """`new_cases` needs no name, but `Cases_Guinea` does."""
    names = []
    if panel.is_count and panel.quantity.of and options.column and says_more(panel.signal.column):
        names.append(shorten(panel.signal.column))
    said = {panel.quantity.disease if not panel.is_count else "", *panel.regions, *panel.read.names.values()}
    said |= set() if panel.is_count and panel.quantity.of else {panel.signal.column}
    for column, cells in options.where.items():
        if said.issuperset(cells) or not any(map(says_more, cells)) or any(map(v.TOTAL.is_all_of, cells)):
            continue
        label = first_few(cells, 3)
        speaks = all(sum(map(str.isalpha, cell)) > 2 for cell in cells)  # unlike 80+ or F
        names.append(label if speaks else joined(shorten(column), label))
    if not names:
        return opening
    name = joined(*dict.fromkeys(names), by=", ")
    return message("analyze.named", "{name}: {text}", name=name, text=opening)

"""The reference of a scenario file's keys."""

import re

import epiwerk
from epiwerk.core.model import schema


def test_the_help_of_scenario_lists_every_key():
    text = epiwerk.Scenario.__doc__
    for name, field in schema.StudyTable.model_fields.items():
        assert field.description
        assert f"\n    {name}: {field.description[:20]}" in text
    tables = [schema.TomlTable]
    for table in tables:
        tables += [each for each in table.__subclasses__() if each.__module__.startswith(schema.__name__)]
    inner = {key for table in tables for key in table.keys_in_file()}
    data_options = schema.ColumnTable.model_fields.keys()
    assert inner - data_options <= set(re.findall(r"\w+", text))

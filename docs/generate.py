"""Rewrite the tables that no docstring holds, from the code: python docs/generate.py"""

import re
from collections import defaultdict
from pathlib import Path

from wplink.policies.catalogue import CATALOGUE
from wplink.results import variables
from wplink.scenario.effects import EFFECTS, refusals
from wplink.scenario.tables import TABLES

DOCS = Path(__file__).parent


def table(header, rows):
    return "\n".join("| " + " | ".join(row) + " |" for row in [header, ["---"] * len(header), *rows])


def scenario_keys():
    def default(value):
        if value is None:
            return "absent"
        return f"`{value:g}`" if isinstance(value, float) else f"`{str(value).lower()}`"

    sections = []
    for name, model in TABLES.items():
        rows = [
            [f"`{key}`", default(field.default), field.description, model.kind(key).allowed]
            for key, field in model.model_fields.items()
        ]
        sections.append(f"### `[{name}]`\n\n{model.__doc__}\n\n{table(['Key', 'Default', 'Meaning', 'Allowed'], rows)}")
    return "\n\n".join(sections)


def result_variables():
    groups = {
        "Always": variables.ALWAYS,
        "With `coding.harq`": variables.HARQ,
        "With a battery": variables.BATTERY,
        "With traffic": variables.TRAFFIC,
        "With `run.log_channels`": variables.CHANNELS,
        "With that, and several MS transmit antennas": variables.MS_BEAM,
        "With `policy.select_antennas`": variables.SELECTION,
        "With `[placement]` or shadowing": variables.DROP,
    }
    tables = []
    for title, group in groups.items():
        rows = [
            [
                f"`{name}`" + (f" ({', '.join(v.dims)})" if v.dims else ""),
                "flag" if v.dtype == "?" else v.units,
                v.long_name,
            ]
            for name, v in group.items()
        ]
        tables.append(table([title, "Units", "Meaning"], rows))
    return "\n\n".join(tables)


def combinations():
    refusing = defaultdict(list)
    for name in CATALOGUE:
        for effect, reason in refusals(name).items():
            refusing[effect, reason].append(name)
    rows = []
    for (effect, reason), names in sorted(refusing.items(), key=lambda entry: list(EFFECTS).index(entry[0][0])):
        others = [name for name in CATALOGUE if name not in names]
        who = f"all but {listed(others)}" if len(others) < len(names) else listed(names)
        rows.append([f"`{effect}`" if "." in effect else effect, who, reason])
    return table(["With", "These are refused", "Because"], rows)


def listed(names):
    return ", ".join(f"`{name}`" for name in names)


PAGES = {
    "scenarios.md": {"keys": scenario_keys},
    "results.md": {"variables": result_variables},
    "policies.md": {"combinations": combinations},
}


def updated(page):
    text = (DOCS / page).read_text(encoding="utf-8")
    for marker, content in PAGES[page].items():
        before, _, after = re.split(f"<!-- /?{marker} -->", text)
        text = f"{before}<!-- {marker} -->\n{content()}\n<!-- /{marker} -->{after}"
    return text


if __name__ == "__main__":
    for page in PAGES:
        (DOCS / page).write_text(updated(page), encoding="utf-8")

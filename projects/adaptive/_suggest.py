"""Filling the tag mapping from the names of the project's tags and lab qualities."""

import re
from collections.abc import Sequence

from projects.adaptive._documents import TAG_MAP
from projects.adaptive._published import is_published
from projects.history import history_of
from projects.lab import LAB
from projects.reformer import guess_all
from projects.store import Project
from workbench.adaptive import Link, link_to, roles, suggest_mapping
from workbench.reformer import MAX_REACTORS
from workbench.signals import TagInfo

_ROLE_OF_FIELD = (
    (r"(t_in_\d|t_out_\d|t50)_degC", r"\1"),
    (r"(feed|recycle_gas|pressure|density|recycle_h2)_(m3_h|nm3_h|atm|kg_m3|mol_pct)", r"\1"),
    (r"product_(\w+)_wt_pct", r"\1"),
    (r"(\w+)_out_(\d)_wt_pct", r"\1_\2"),
    (r"(feed_\w+|yield)_wt_pct", r"\1"),
    (r"octane|mon", "octane"),
)


def mappable_tags(project: Project) -> list[TagInfo]:
    return [tag for tag in history_of(project).tags() if not is_published(tag.name)]


def suggested_links(project: Project, reactors: int) -> dict[str, Link]:
    """For the roles that are still empty. The lab's result goes before a tag, unless only the tag is live."""
    mapped = {key: link for key, link in project.get(TAG_MAP).items() if link.filled}
    used = {name for link in mapped.values() for name in (link.tag, link.lab)}
    qualities = [
        TagInfo(quality.name, quality.unit) for quality in project.get(LAB) if quality.name not in used
    ]
    takes_lab = {role.key for role in roles(reactors) if role.takes_lab}
    from_lab = {
        key: Link(unit=link.unit, lab=link.tag)
        for key, link in _by_names(qualities, reactors).items()
        if key in takes_lab
    }
    used |= {link.lab for link in from_lab.values()}
    from_tags = _by_names([tag for tag in mappable_tags(project) if tag.name not in used], reactors)
    meters = {key: from_tags[key] for key in ("density", "yield", "recycle_h2") if key in from_tags}
    return {key: link for key, link in (from_tags | from_lab | meters).items() if key not in mapped}


def likely_reactors(project: Project) -> int:
    """How many inlet temperatures the tags' names suggest; 0 if none."""
    found = _by_names(mappable_tags(project), MAX_REACTORS)
    return next((n for n in range(MAX_REACTORS) if f"t_in_{n + 1}" not in found), MAX_REACTORS)


def _by_names(tags: Sequence[TagInfo], reactors: int) -> dict[str, Link]:
    """By the words of a control system first, and then by those of a table's headings."""
    found = suggest_mapping(tags, reactors)
    by_key = {role.key: role for role in roles(reactors)}
    for described in (False, True):
        free = [tag for tag in tags if tag.name not in {link.tag for link in found.values()}]
        names = [tag.description if described and tag.description else tag.name for tag in free]
        claims: dict[str, list[Link]] = {}
        for tag, guess in zip(
            free, guess_all(names, [tag.unit for tag in free]) if free else (), strict=True
        ):
            key = guess and next(
                (re.sub(a, b, guess.key) for a, b in _ROLE_OF_FIELD if re.fullmatch(a, guess.key)), ""
            )
            if guess and key in by_key and key not in found:
                unit = "MON" if guess.key == "mon" else guess.unit
                claims.setdefault(key, []).append(link_to(TagInfo(tag.name, unit), by_key[key]))
        found |= {key: links[0] for key, links in claims.items() if len(links) == 1}
    return found

"""What the tables of a plant file have in common."""

from pathlib import Path

NOT_MODELLED = {
    pattern: f"not modelled: {reason}"
    for pattern, reason in {
        "change|switch|setup|set_up|campaign": "changing mode takes no time and costs nothing",
        "ramp|haul|pushback|phase": "there are no ramps, haulage or phases; see mine.width and mine.limits",
        "^min(imum)?_|capital|capex|fixed": "there are no fixed costs or least amounts; an idle mine is always allowed",
        "tax|royalt|dilution|penalt": "put it into the values, the costs, or a metal's price or selling_cost",
    }.items()
}
ELSEWHERE = {
    "stock|rehandl|reclaim": "unknown key; stockpiles have a table of their own, [stockpile], with the key rehandle",
    "width|sinking|vertical": "unknown key; the rules of digging are mine.width and mine.sinking_rate",
}
ANSWERS = ELSEWHERE | NOT_MODELLED  # to a key that its table does not have


def beside(path: Path, name: str) -> Path:
    """A file named inside another, with either kind of slash."""
    return path.parent / name.replace("\\", "/").replace("\0", "")


def is_minelib(path: Path) -> bool:
    return bool({suffix.lower() for suffix in path.suffixes[-2:]} & {".pcpsp", ".cpit", ".upit"})

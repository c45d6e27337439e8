"""What the tables of a plant file have in common."""

from pathlib import Path

NOT_MODELLED = {
    pattern: f"not modelled: {reason}"
    for pattern, reason in {
        "ramp|haul": "there are no ramps or haulage; see mine.width and mine.limits",
        "tax|dilution|penalt": "put it into the values, the costs, or a metal's price or selling_cost",
    }.items()
}
ELSEWHERE = {
    "stock|rehandl|reclaim": "unknown key; stockpiles have a table of their own, [stockpile], with the key rehandle",
    "change|switch|setup|set_up|campaign|min_hour": (
        "unknown key; a change of mode is stated by each mode's setup_hours, setup_cost and min_hours"
    ),
    "^min(imum)?_|least": "unknown key; only digging has minimums, which are mine.least and mine.limits.NAME.min",
    "fixed|overhead|closure": "unknown key; the costs of being open are mine.fixed_cost and mine.closure_cost",
    "capital|capex": "unknown key; capital is mine.capital",
    "royalt": "unknown key; a royalty is a share of one metal's revenue, in metals.NAME.royalty",
    "push_?back|phase|cutback|stage": "unknown key; pushbacks are given by mine.pushback",
    "width|sinking|vertical": "unknown key; the rules of digging are mine.width and mine.sinking_rate",
}
ANSWERS = ELSEWHERE | NOT_MODELLED  # to a key that its table does not have


def beside(path: Path, name: str) -> Path:
    """A file named inside another, with either kind of slash."""
    return path.parent / name.replace("\\", "/").replace("\0", "")


def is_minelib(path: Path) -> bool:
    return bool({suffix.lower() for suffix in path.suffixes[-2:]} & {".pcpsp", ".cpit", ".upit"})

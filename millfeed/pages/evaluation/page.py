"""The page that `millfeed evaluate --report` writes."""

from typing import Any

from millfeed.pages.evaluation.words import describe
from millfeed.pages.schedule.charts import Charts
from toolkit.pages.charts import with_charts
from toolkit.pages.document import Grid, Heading, figure


def evaluation_page(title: str, facts: dict[str, Any]) -> str:
    charts = Charts(facts, [one | {"period": one["name"]} for one in facts["periods"]])
    scenarios = Grid(["Scenario", "NPV"], list(zip(facts["scenarios"], map(figure, facts["npv"]), strict=True)))
    parts = [*describe(facts), Heading("NPV distribution"), charts.distribution()]
    parts += [Heading("Mode use over time"), charts.hours(), Heading("Scenarios"), scenarios]
    return with_charts(f"Schedule value for {title}", parts, [])

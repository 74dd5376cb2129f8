"""The text of `check --state`, short enough for a mail. Its first line can be the subject."""

from plantgraph.output.terminal import paragraph, sections
from plantgraph.watch.alerts import Alert, Watch, headline
from plantgraph.watch.wording import EVENTS_LEAD

# Of the alerts that are no news, so many are listed.
_MOST_OTHERS = 5


def watch_text(result: Watch, everything: bool) -> str:
    """All the news, and a line for each of a few other alerts."""
    others = [alert for alert in result.alerts if alert not in result.news]
    has_new = any(alert.status == "new" for alert in result.alerts)
    shown = others if everything else others[:_MOST_OTHERS]
    return sections(
        headline(result),
        *(_alert_text(alert, in_full=True) for alert in result.news),
        *map(paragraph, result.cautions if everything or has_new else ()),
        "\n".join(_alert_text(alert, in_full=everything) for alert in shown),
        f"--all lists {len(others) - len(shown)} more." if len(shown) < len(others) else "",
    )


def _alert_text(alert: Alert, *, in_full: bool) -> str:
    lines = [paragraph(f"Alert {alert.id}, {alert.status}: {alert.text}", "", "  ")]
    if in_full and alert.action and alert.status != "known":
        # The events are there to be copied, so they are not wrapped.
        advice, lead, events = alert.action.partition(EVENTS_LEAD)
        lines += [
            paragraph(advice + lead.rstrip(), "  "),
            *(f"    - {event}" for event in events.splitlines()),
        ]
    return "\n".join(lines)

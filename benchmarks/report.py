"""Results as JSON, as a Markdown table and as a chart."""

import json
import os
import platform
from dataclasses import asdict
from html import escape

import django

DATABASE_NAMES = {"sqlite": "SQLite", "postgresql": "PostgreSQL"}


def as_row(figure):
    shown = {"figure": figure.shown(figure.value), "target": figure.target}
    return {**asdict(figure), **shown, "verdict": figure.verdict}


def machine():
    return (
        f"{os.cpu_count()} cores, {platform.system()} on {platform.machine()}, "
        f"Python {platform.python_version()}, Django {django.__version__}"
    )


def write(folder, parts):
    """Write all three. `parts` are the runs: database, part, options, seconds, rows, error."""
    document = {"machine": machine(), "parts": parts}
    (folder / "results.json").write_text(json.dumps(document, indent=1), encoding="utf-8")
    (folder / "results.md").write_text(table(parts), encoding="utf-8")
    if drawn := chart(parts):
        (folder / "chart.svg").write_text(drawn, encoding="utf-8")


def _by_database(parts):
    for database, name in DATABASE_NAMES.items():
        if found := [part for part in parts if part["database"] == database]:
            yield name, found


def table(parts):
    lines = [f"Measured on {machine()}."]
    for name, found in _by_database(parts):
        lines += ["", f"### {name}", "", "| Measure | Figure | Target | Verdict | Detail |"]
        lines.append("|---|--:|---|---|---|")
        for part in found:
            for row in part["rows"]:
                cells = (row[key] for key in ("measure", "figure", "target", "verdict", "detail"))
                lines.append(f"| {' | '.join(cells)} |")
            if part["error"]:
                lines.append(f"| The part `{part['part']}` | | | FAILED | see results.json |")
    return "\n".join(lines) + "\n"


def chart(parts):
    """Draw records a second as bars on one linear scale, a group for each database."""
    groups = {
        name: bars
        for name, found in _by_database(parts)
        if (bars := [row for part in found for row in part["rows"] if row["bar"]])
    }
    if not groups:
        return None
    longest = max(row["value"] for bars in groups.values() for row in bars)
    title = "A full Dublin Core harvest, in records a second"
    shapes, y = [f'<text x="16" y="28" font-size="17" font-weight="bold">{title}</text>'], 36
    for name, bars in groups.items():
        y += 30
        shapes.append(f'<text x="16" y="{y}" font-weight="bold">{name}</text>')
        for row in bars:
            y += 26
            width = max(1, 460 * row["value"] / longest)
            colour = "#0c6b4f" if row["bar"] == "django-oaipmh" else "#9aa5ad"
            shapes += [
                f'<text x="160" y="{y}" text-anchor="end">{escape(row["bar"])}</text>',
                f'<rect x="170" y="{y - 14}" width="{width:.1f}" height="18" fill="{colour}"/>',
                f'<text x="{176 + width:.1f}" y="{y}">{row["value"]:,.0f}</text>',
            ]
    start = (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 720 {y + 20}" role="img" '
        f'font-family="sans-serif" font-size="14" fill="#1b1f23">\n<title>{title}</title>\n'
        '<rect width="100%" height="100%" fill="#fff"/>'
    )
    return "\n".join([start, *shapes, "</svg>\n"])

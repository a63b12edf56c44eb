"""Write the table in docs/findings.md from the codes, so that each is stated once."""

from pathlib import Path

from geozoo.results.codes import Code, Effect

PAGE = Path(__file__).resolve().parents[2] / "docs" / "findings.md"
NOTICE = "<!-- Written from here on by `make keys`. Edit src/geozoo/results/codes.py. -->"


def page() -> str:
    """The page as it should be: its own text down to the notice, and then the table."""
    introduction = PAGE.read_text("utf-8").partition(NOTICE)[0]
    rows = ["| Code | Severity | What it means | What to do |", "| --- | --- | --- | --- |"]
    for severity in dict.fromkeys(effect.severity for effect in Effect):
        for code in sorted(Code, key=str):
            if code.effect.severity == severity:
                rows.append(f"| `{code}` | {severity} | {code.meaning} | {code.action} |")
    return f"{introduction}{NOTICE}\n\n" + "\n".join(rows) + "\n"


def is_stale() -> bool:
    return PAGE.read_text("utf-8") != page()


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")

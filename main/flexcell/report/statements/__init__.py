"""A community's statements: a workbook for the treasurer, and a page for each member."""

from typing import Any

from flexcell.report.shown import Shown
from flexcell.results import RunFolder
from flexcell.results.folder import PAGES, WORKBOOK


def write_statements(run: Shown, template: Any) -> None:
    """Raises `OSError`. A home that is no member at any time of the run gets no page."""
    from flexcell.report.statements.accounts import Accounts
    from flexcell.report.statements.pages import file_names, sheets
    from flexcell.report.statements.terms import caveats, rule_text
    from flexcell.report.statements.workbook import workbook

    accounts, summary, folder = Accounts(run), run.result.summary, RunFolder(run.result.path)
    currency, files = run.result.kpis["currency"], file_names(accounts.names)
    common = {"community": summary["name"], "timezone": run.settings.timezone}
    rule, doubts = rule_text(run), list(caveats(run))
    (folder.path / PAGES).mkdir(exist_ok=True)
    for number, name in enumerate(accounts.names):
        if own := list(sheets(accounts, number, currency)):
            text = template.render(common, member=name, sheets=own, rule=rule, caveats=doubts)
            folder.write_text(f"{PAGES}/{files[number]}", text)
        else:
            files[number] = ""
    shares = run.result.kpis.get("shares")
    of_members = ({"Mean share": list(shares.values())} if shares else {}) | {"Page": files}
    start, end = (f"{time.item():%Y-%m-%d %H:%M}" for time in run.times[[0, -1]])
    about = [
        f"Energy community {summary['name']}, {start} to {end} in {run.settings.timezone}. {rule}",
        *doubts,
        *(f"Warning: {warning}" for warning in run.result.warnings),
        f"Made by flexcell {summary['versions']['flexcell']} in the run {summary['run_id']}. Its "
        "summary.json has the SHA-256 of each file that was read.",
    ]
    with folder.draft(folder.path / WORKBOOK) as draft:
        draft.write_bytes(workbook(accounts, currency, about, of_members))

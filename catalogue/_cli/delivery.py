"""How the commands `design` and `augment` write a plan's files, and what they say about them."""

from pathlib import Path
from typing import Any, NamedTuple

from .._model.files import FilePath, check_target
from .._model.follow_up_sheet import sheet_of
from .._model.names import split_names
from .._model.plan import Plan
from .._model.run_sheet import Sheet, factor_columns
from .._public.experiment import Experiment
from .._public.planned import other_plans
from .._report.latex import plan_latex
from .._report.plan_summary import plan_summary, workbook_facts
from .._saved import saved_plans
from .._writing import sheet_files
from .._writing.replacing import write_files
from .flags import add_aliases, add_force
from .terminal import note, print_data

_STANDARD_OUTPUT = "-"


class Outputs(NamedTuple):
    """The flags that say what to write."""

    output: str | None
    report: str | None
    json: bool
    seed: int | None
    coded: bool
    responses: str
    force: bool
    explain: bool
    aliases: bool

    @property
    def ending(self) -> str:
        return Path(self.output or "").suffix.lower()

    @property
    def is_sheet(self) -> bool:
        return bool(self.output) and self.ending not in (".json", ".tex")

    def check(self) -> None:
        """Fail before the search, and before anything is written."""
        if self.output == _STANDARD_OUTPUT and self.json:
            raise ValueError("The sheet and the JSON cannot both be printed. Give -o a file name.")
        if self.output and not self.is_sheet:
            check_target(self.output, self.force)
        elif self.output and self.output != _STANDARD_OUTPUT:
            sheet_files.check_sheet_target(self.output, self.force)
        if self.report:
            if Path(self.report).suffix.lower() not in (".html", ".htm"):
                raise ValueError(f"The report is a web page, so name it .html, not {self.report}.")
            check_target(self.report, self.force)


def add_output(group: Any) -> None:
    group.add_argument(
        "-o", "--output", metavar="FILE", help="the run sheet (.csv, .tsv, .xlsx or -), or the design (.json, .tex)"
    )
    group.add_argument("--report", metavar="FILE.html", help="write a printable report")
    group.add_argument("--json", action="store_true", help="print the design as JSON instead of a summary")
    group.add_argument("--seed", type=int, metavar="N", help="fixes the random order (default: drawn and recorded)")
    group.add_argument("--coded", action="store_true", help="write levels as -1 and +1")
    group.add_argument(
        "--responses", "--response", metavar="NAMES", default="", help="empty columns to add, separated by commas"
    )
    group.add_argument("--explain", action="store_true", help="add a key to the words of the summary")
    add_aliases(group)
    add_force(group)


def take_outputs(flags: dict[str, Any]) -> Outputs:
    """Removes the flags of `add_output`."""
    return Outputs(**{name: flags.pop(name) for name in Outputs._fields})


def deliver(experiment: Experiment, outputs: Outputs) -> None:
    """Write the files that `outputs` asks for, and print the summary or the JSON."""
    plan, sheet = experiment._plan, None
    if outputs.is_sheet or outputs.report or outputs.seed is not None or len(plan.parts) != 1 or plan.center_points:
        sheet = sheet_of(plan, outputs.seed, outputs.coded, split_names(outputs.responses + ","))
    written = _write(experiment, sheet, outputs)
    if outputs.json:
        print_data(saved_plans.to_json(plan, sheet.settings if sheet else None))
        return
    lines = [
        plan_summary(plan, other_plans(plan, experiment._origin, with_sizes=True), outputs.explain, outputs.aliases),
        *(_about_sheet(plan, sheet) if sheet else ()),
    ]
    if written:
        lines.append(f"Wrote {', '.join(written)}.")
    elif not outputs.output:
        lines.append("Add -o runs.csv or -o runs.xlsx to write the run sheet.")
    message = "\n".join(filter(None, lines))
    if sheet and outputs.output == _STANDARD_OUTPUT:
        print_data(sheet_files.delimited(sheet))
        note(message)
    else:
        print(message)


def _write(experiment: Experiment, sheet: Sheet | None, outputs: Outputs) -> list[str]:
    """All the files or none. Gives their names."""
    plan, output = experiment._plan, outputs.output
    contents: dict[FilePath, str | bytes] = {}
    if sheet and output and outputs.is_sheet and output != _STANDARD_OUTPUT:
        contents |= sheet_files.sheet_contents(plan, sheet, output, workbook_facts, experiment._workbook)
    if sheet and outputs.report:
        contents[outputs.report] = experiment._report(plan, sheet)
    if output and outputs.ending == ".tex":
        contents[output] = plan_latex(plan, document=True)
    elif output and outputs.ending == ".json":
        contents[output] = saved_plans.to_json(plan, sheet.settings if sheet else None)
    write_files(contents, outputs.force)
    return list(map(str, contents))


def _about_sheet(plan: Plan, sheet: Sheet) -> list[str]:
    names = plan.factors.names
    renamed = [(name, heading) for name, heading in zip(names, factor_columns(names), strict=True) if name != heading]
    order = "the new ones in random order" if plan.follow_up else "in random order"
    return [
        *(f"The factor {name!r} is headed {heading!r} in the sheet." for name, heading in renamed),
        f"The run sheet has {plan.runs_in_sheet:,} runs, {order} from seed {sheet.settings['seed']}.",
    ]

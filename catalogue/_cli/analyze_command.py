"""The command `analyze`: fit each response of a sheet, and answer --goal and --predict."""

import argparse
import json
import re
import warnings
from pathlib import Path
from typing import Any, NamedTuple

from .._analysis.best_settings import Best
from .._analysis.lenth import ALPHA
from .._analysis.prediction import Predicted
from .._analysis.results import Results
from .._analysis.transforms import UnusableResponse
from .._model.files import FilePath, check_target
from .._model.names import Names
from .._notation.settings import read_combinations
from .._public.analysis import as_json_object, framing_of
from .._public.analysis_requests import best_table, predict, read_goal_text, recommend
from .._public.analyze import read_for_analysis
from .._public.audit import names_in
from .._public.rival_readings import analyse_readings
from .._report.analysis_findings import Framing, findings
from .._report.analysis_report import analysis_report
from .._report.analysis_summary import analysis_summary, settings_text
from .._report.settings_report import SettingsTable, best_in_words, predictions_table
from .._writing.analysis_numbers import Rows, effects_text, rows_of, workbook
from .._writing.replacing import write_files
from .._writing.sheet_files import built_workbook
from .flags import SUCCESS, add_command, add_force, add_quadratic_reading, add_reading_flags, reading_flags
from .terminal import note, print_data

_STANDARD_OUTPUT = "-"
_DELIMITERS = {".csv": ",", ".tsv": "\t"}
_WORKBOOK = ".xlsx"


class _Answer(NamedTuple):
    """To --goal or --predict."""

    key: str  # in the JSON
    responses: list[str]
    rows: Rows
    text: str
    doubts: list[str]
    table: SettingsTable | None = None  # of predictions, for the report


def register(commands: Any) -> None:
    parser = add_command(
        commands,
        _analyze,
        "analyze",
        "estimate and test the effects in a filled-in run sheet",
        "runs.csv",
        "runs.xlsx --response Yield --report results.html",
        "runs.csv --response Yield --terms auto --goal max",
        aliases=["analyse"],
    )
    parser.add_argument("sheet", metavar="SHEET", help="a CSV, TSV or xlsx file with one row per run")
    asked = parser.add_argument_group("what to find")
    asked.add_argument("--response", metavar="NAMES", help="the columns of results (default: each that is found)")
    goals = 'the best settings for max, min, a target or limits, as in "Yield=max, Cost<30, Length=49..51"'
    asked.add_argument("--goal", metavar="GOAL", help=goals)
    excluded = 'settings that --goal must avoid, as in "Heat=180 & Time=30"'
    asked.add_argument("--exclude", action="append", metavar="SETTINGS", help=excluded)
    asked.add_argument("--predict", action="append", metavar="SETTINGS", help='as in "Heat=175, Time=30"')

    output = parser.add_argument_group("output")
    output.add_argument("--full", action="store_true", help="print all the tables and the equation too")
    output.add_argument("--report", metavar="FILE.html", help="write a printable report with pictures")
    tables = "write the table of effects (.csv, .tsv or -), or all the tables (.xlsx)"
    output.add_argument("-o", "--output", metavar="FILE", help=tables)
    output.add_argument("--json", action="store_true", help="print all the numbers as JSON instead of a summary")
    add_force(output)

    model = parser.add_argument_group("the model")
    terms = 'auto, saturated, or as in "A + B + A:B" (default: main effects and two-factor interactions)'
    model.add_argument("--terms", metavar="TEXT", help=terms)
    model.add_argument(
        "--alpha", type=float, default=ALPHA, metavar="LEVEL", help="of the tests (default: %(default)g)"
    )
    model.add_argument("--transform", metavar="NAME", help="log, sqrt, inverse, logit, or auto to follow Box-Cox")
    model.add_argument(
        "--covariates", default=(), metavar="NAMES", help='measured columns to adjust for, or "run order"'
    )
    model.add_argument("--trials", metavar="NAME|N", help="what the response is a count out of, for a logistic fit")
    add_quadratic_reading(model)
    add_reading_flags(parser)


def _analyze(arguments: argparse.Namespace) -> int:
    _check_targets(arguments)
    if arguments.exclude and arguments.goal is None:
        raise ValueError("--exclude limits the settings that --goal may choose. Give a goal, or leave it out.")
    of_model = ("terms", "quadratic", "alpha", "transform", "covariates", "trials")
    model = {name: getattr(arguments, name) for name in of_model}
    analyses = analyse_each(arguments.sheet, arguments.response, **model, **reading_flags(arguments))
    all_goals = [] if arguments.goal is None else read_goal_text(arguments.goal, analyses)
    recommended = [recommend(goals, arguments.exclude) for goals in all_goals]
    answers = list(map(_best, recommended))
    answers += [_predicted(results, arguments.predict) for results in analyses if arguments.predict]
    best_for = {forecast.goal.results.response: found for found in recommended for forecast in found.forecasts}
    framings = [framing_of(results, best_for.get(results.response)) for results in analyses]

    files: dict[FilePath, str | bytes] = {}
    if arguments.output and arguments.output != _STANDARD_OUTPUT:
        files[arguments.output] = _tables(Path(arguments.output), analyses, framings, answers)
    if arguments.report:
        predicted = [answer.table for answer in answers if answer.table]
        files[arguments.report] = analysis_report(analyses, framings, recommended, predicted)
    write_files(files, arguments.force)

    if arguments.json:
        records = [_record(results, framing, answers) for results, framing in zip(analyses, framings, strict=True)]
        print(json.dumps(records[0] if arguments.response and len(records) == 1 else records, indent=1))
    elif arguments.output == _STANDARD_OUTPUT:
        for warning in dict.fromkeys(warning for results in analyses for warning in results.warnings):
            note(f"Warning: {warning}")
        for answer in answers:
            note(answer.text)
        print_data(effects_text(analyses, ","))
    else:
        summaries = _summaries(analyses, framings, arguments.full)
        print("\n\n".join([summaries, *(answer.text for answer in answers)]))
        if files:
            print(f"\nWrote {', '.join(map(str, files))}.")
    return SUCCESS


def _summaries(analyses: list[Results], framings: list[Framing], full: bool) -> str:
    """A warning that holds for every response is printed under the first alone."""
    first, *others = analyses
    shared = [warning for warning in first.warnings if all(warning in other.warnings for other in others)]
    texts = [
        analysis_summary(results, framing, full, said=() if results is first else shared)
        for results, framing in zip(analyses, framings, strict=True)
    ]
    return "\n\n\n".join(texts)


def analyse_each(sheet: Any, responses: Any = None, **arguments: Any) -> list[Results]:
    """Without responses, every one that the sheet has. One that cannot be analysed is passed over with a warning."""
    observed, wanted = read_for_analysis(sheet, responses or (), **arguments)
    names = list(observed.named_responses if responses else observed.responses)
    if not names:
        raise ValueError("The sheet has no column of results. Enter them, or name their column with --response.")
    analyses, refusals = [], []
    for name in names:
        try:
            analyses.append(analyse_readings(observed, name, wanted))
        except UnusableResponse as refusal:
            refusals.append(refusal)
    if not analyses or (refusals and responses):
        raise ValueError(str(refusals[0]))
    for reason in refusals:
        warnings.warn(str(reason), stacklevel=2)
    return analyses


def _best(found: Best) -> _Answer:
    analyses = [forecast.goal.results for forecast in found.forecasts]
    title, notes = best_in_words(found)
    text = settings_text(title, best_table(found, with_shares=False).iloc[:, :-1], analyses, notes, found.cautions)
    responses = [results.response for results in analyses]
    return _Answer("best", responses, rows_of(best_table(found)), text, found.cautions)


def _predicted(results: Results, texts: list[str]) -> _Answer:
    import pandas as pd

    factors = names_in(results._sheet)
    names = Names((*factors.names, *results._sheet.covariates)) if results._sheet.covariates else factors
    # Here a comma between two settings can only mean "and".
    rows = [row for text in texts for row in read_combinations(re.sub(r",\s*(?=[^,;=]+=)", " & ", text), names)]
    if not rows:
        raise ValueError('--predict needs settings, as in "Heat=175, Time=30".')
    found = [predict(results, row, results.alpha) for row in rows]
    predicted = pd.concat([table for table, _ in found], ignore_index=True)
    predicted.columns = pd.Index(map(results._fitted.unused, Predicted._fields))
    table = pd.concat([pd.DataFrame(rows), predicted], axis=1)
    doubts = list(dict.fromkeys(doubt for _, own in found for doubt in own))
    text = settings_text(f"Predicted {results.response}", table, [results], [], doubts)
    for_report = predictions_table(results, rows, Predicted(*predicted.to_numpy(float).T), doubts)
    return _Answer("predictions", [results.response], rows_of(table, with_index=False), text, doubts, for_report)


def _record(results: Results, framing: Framing, answers: list[_Answer]) -> dict[str, Any]:
    record = as_json_object(results, framing)
    for answer in answers:
        if results.response in answer.responses:
            record[answer.key] = answer.rows
            record["warnings"] = list(dict.fromkeys([*record["warnings"], *answer.doubts]))
    return record


def _tables(path: Path, analyses: list[Results], framings: list[Framing], answers: list[_Answer]) -> bytes:
    ending = path.suffix.lower()
    if ending != _WORKBOOK:
        text = effects_text(analyses, _DELIMITERS[ending])
        # Without a byte-order mark, Excel reads UTF-8 as a local code page.
        return text.encode("ascii" if text.isascii() else "utf-8-sig")
    pages: dict[str, Rows] = {"Findings": []}
    for results, framing in zip(analyses, framings, strict=True):
        doubts = [doubt for answer in answers if results.response in answer.responses for doubt in answer.doubts]
        cautions = [f"Warning: {warning}" for warning in (*results.warnings, *doubts)]
        sentences = [*findings(results, framing), *cautions]
        pages["Findings"] += [{"response": results.response, "finding": sentence} for sentence in sentences]
    for answer in answers:
        rows = [{"response": ", ".join(answer.responses)} | row for row in answer.rows]
        pages.setdefault(answer.key.capitalize(), []).extend(rows)
    return built_workbook(path, lambda: workbook(analyses, pages))


def _check_targets(arguments: argparse.Namespace) -> None:
    """Fail before the analysis, and before anything is written."""
    output, report = arguments.output, arguments.report
    if output == _STANDARD_OUTPUT:
        if arguments.json:
            raise ValueError("The table and the JSON cannot both be printed. Give -o a file name.")
        output = None
    if output and Path(output).suffix.lower() not in (*_DELIMITERS, _WORKBOOK):
        raise ValueError(f"{output} has no known ending. Name the tables .csv, .tsv or .xlsx.")
    if report and Path(report).suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"The report is a web page, so name it .html, not {report}.")
    for path in filter(None, (output, report)):
        check_target(path, arguments.force)

"""Factor tables as papers, other programs and other languages lay them out."""

import copy
import io
import pickle
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest

import blockfactorial as bf
from blockfactorial._arguments.factor_arguments import named_choices
from blockfactorial._notation.interactions import read_interactions
from blockfactorial._reading.sheets.run_tables import read_tables

FACTORS = {"Temp": (150, 180), "Time": (10, 30), "Gas": ("Ar", "He")}
ROWS = "Temp,150,180 // Time,10,30 // Gas,Ar,He"


def read(text):
    return bf.read_factors(io.StringIO(text.replace(" // ", "\n")))


def centres(factors):
    [(choice, _)] = named_choices(factors)
    return [choice.centre(factor) for factor in range(len(choice.names))]


@pytest.fixture(autouse=True)
def no_unexpected_warnings():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        yield


@pytest.mark.parametrize(
    "header",
    [
        *("Process parameter,-1,1", "Welding parameters,Low,High", "Factor,1,2", "Factor,0,1", "Factor,-,+"),
        *("Factor,Level I,Level II", "Name,L[1],L[2]", "Independent variables,Level (-1),Level (+1)", ",-1.0,1.0"),
        *("Ingredient,Min.,Max.", "Whatever,Low (-1),High (+1)", "factor_name,lowerBound,upperBound"),
        *("Factor,Mínimo,Máximo", "Facteur,Niveau bas,Niveau haut", "Fator,Nível inferior,Nível superior"),
        *("Einflussgröße,Untere Stufe,Obere Stufe", "Czynnik,Poziom dolny,Poziom górny", "Faktör,Düşük,Yüksek"),
        *(
            "因素,低水平,高水平",
            "因子,水準1,水準2",
            "인자,낮은 수준,높은 수준",
            "Фактор,Нижний уровень,Верхний уровень",
        ),
        *("因素 Factor,低水平（-1）,高水平（+1）", "Factor,Levels, // ,Low,High", "Factor,Low,High // ,(-1),(+1)"),
        *("Factor,Coded levels, // ,-1,1", ",Levels, // Factor,Low,High", "Factor,Levels, // ,1,2", "Factor,Levels"),
        *("Factor,Levels,Levels // Factor,Low,High", "Study 7 // # by Ann, March // Factor,Low,High // ---,---,---"),
        *("Factor,Levels, // ,Low,High // ,-1,+1", "Factor,,"),
        *("Input Parameters,Level-1,Level-2", "Factor,Level,Level", "Factor,Option A,Option B"),
        *("Factor,Low,High // Coded,-1,1", "Factor,Low,High // Faktor,Niedrig,Hoch"),
        *(
            "Process step,Low level,High level",
            "Medium,Low (-1),High (+1)",
            "Factors/Levels,1,2",
            "Factor / unit,Low,High",
        ),
        *("Nutrients,Low,High", "कारक,निम्न स्तर,उच्च स्तर", "גורם,נמוך,גבוה", "Faktor,Nedre nivå,Øvre nivå"),
        "Factor,Low,High // (units),(-1),(+1)",
    ],
)
def test_headers(header):
    assert read(f"{header} // {ROWS}") == FACTORS


@pytest.mark.parametrize(
    "text",
    [
        "Factor,Level -1,Level 0,Level 1 // Temp,150,165,180 // Time,10,20,30 // Gas,Ar,,He",
        "Factor,Level 1 (+),Level 2 (-) // Temp,180,150 // Time,30,10 // Gas,He,Ar",
        "Factor,Coded,,Actual, // ,Low,High,Low,High // Temp,-1,1,150,180 // Time,-1,1,10,30 // Gas,-1,1,Ar,He",
        "Name,Low Actual,High Actual,Low Coded,High Coded // Temp,150,180,-1,1 // Time,10,30,-1,1 // Gas,Ar,He,-1,1",
        "Factor,Unit,Levels, // ,,Low,High // Temp,C,150,180 // Time,min,10,30 // Gas,,Ar,He // Note: as last year",
        "factor,levels,unit // Temp,150-180,C // Time,10 – 30,min // Gas,Ar/He,",
        "Factor,Range // Temp,165 ± 15 // Time,10..30 // Gas,Ar vs He",
        'Factor,Type,Levels,Values // Temp,Fixed,2,150 180 // Time,Fixed,2,"[10, 30]" // Gas,Fixed,2,"Ar, He"',
        "Factor,Levels,Values // Temp,2,150,180 // Time,2,10,30 // Gas,2,Ar,He",
        "Factor,Levels // Temp,2,150,180 // Time,2,10,30 // Gas,2,Ar,He",
        "Factor,No. of levels,Level 1,Level 2,Level 3 // Temp,2,150,180 // Time,2,10,30,- // Gas,2,Ar,He",
        'Name,Min,Max,Levels // Temp,150,180 // Time,10,30 // Gas,,,"Ar, He"',
        "factor,levels,unit // Temp,150,180,C // Time,10,30,min // Gas,Ar,He",
        "factor,level // Temp,150 // Temp,180 // Time,10 // ,30 // Gas,Ar // Gas,He",
        "Factor,Level,Value // Temp,high,180 // Temp,low,150 // Time,-1,10 // Time,1,30 // Gas,1,Ar // Gas,2,He",
        "Temp: 150, 180 // Time: 10, 30 // Gas: Ar, He",
        "Temp,150-180 // Time,10-30 // Gas,Ar / He",
        "| Factor | Low | High | // |---|---|:--:| // | Temp | 150 | 180 | // | Time | 10 | 30 | // | Gas | Ar | He |",
        "factor low high // Temp 150 180 // Time 10 30 // Gas Ar He",
        "Factor name   Low level  High level // Temp     150   180 // Time   10   30 // Gas   Ar   He",
        "Temp Time Gas // 150 10 Ar // 180 30 He",
        "Temp,Time,Gas // C,min, // 150,10,Ar // 180,30,He",
        "Level,Temp,Time,Gas // 1,150,10,Ar // 2,180,30,He",
        ",Temp,Time,Gas // 0,150,10,Ar // 1,180,30,He",
        "Factor,Temp,Time,Gas // -1,150,10,Ar // 0,165,20, // 1,180,30,He",
        "Factor,Temp,Time,Gas // Levels,150-180,10-30,Ar/He",
        "No.,Parameter,Min,Max // 1,Temp,150,180 // 2,Time,10,30 // 3,Gas,Ar,He",
        "Factor,Low,High,-1,1 // Temp,150,180,-1,1 // Time,10,30,-1,1 // Gas,Ar,He,-1,1",
        "Factor,Low,High,,Response,Min,Max // Temp,150,180,,Yield,0,100 // Time,10,30 // Gas,Ar,He",
        "#,Knob,Values,Cost // 1,Temp,150 or 180,9 // 2,Time,10 or 30,8 // 3,Gas,Ar or He,7",
        "#,Factor,Low,High // 1,Temp,150,180 // 2,Time,10,30 // 3,Gas,Ar,He",
        "Level,Factors,, // ,Temp,Time,Gas // -1,150,10,Ar // 1,180,30,He",
        "水平,因素,, // ,Temp,Time,Gas // 1,150,10,Ar // 2,180,30,He",
        "Table 2 // Coded level,Variables,, // ,Temp,Time,Gas // -1,150,10,Ar // 0,165,20, // +1,180,30,He",
        "Temp = [150, 180] // Time = c(10, 30) // Gas = ('Ar', 'He')",
        *(
            f"{header} // {ROWS.replace(',', ' ')}"
            for header in ("Factor name Low level High level", "Factor Low (-1) High (+1)", "Factor Level 1 Level 2")
        ),
        "Factor Information // Factor  Type   Levels  Values // Temp  Fixed  2  150, 180 // Time  Fixed  2  10, 30 // "
        "Gas  Fixed  2  Ar, He",
        "Control factors,-1,1 // Temp,150,180 // Time,10,30 // Noise factors,-1,1 // Gas,Ar,He",
        "Factor,Unit,Low,High // Temp,C,150,180 // Time,s,10,30 //  // Noise factors,Unit,Low,High // Gas,,Ar,He",
        f"Factor,Low,High // {ROWS} // Note: dry, clean, cold",
        "Factor,High/Low // Temp,180/150 // Time,30/10 // Gas,He/Ar",
        "Factor;-1,0;1,0 // Temp;150;180 // Time;10;30 // Gas;Ar;He",
        "Knob,Range // Temp,150-180 // Time,10-30 // Gas,Ar/He",
        'Knob,Levels,Values // Temp,2,"150, 180" // Time,2,"10, 30" // Gas,2,"Ar, He"',
        "Factor,Low,,High, // ,Coded,Actual,Coded,Actual // Temp,-1,150,1,180 // Time,-1,10,1,30 // Gas,-1,Ar,1,He",
        "Factor,Levels,Range,Cost // Temp,2,150-180,250 // Time,2,10-30,100 // Gas,2,Ar/He,900",
    ],
)
def test_layouts(text):
    assert repr(read(text)) == repr(FACTORS)


@pytest.mark.parametrize(
    "text",
    [
        "Variables,Design Factors,Low level,High level // A,Temp,150,180 // B,Time,10,30 // C,Gas,Ar,He",
        "Factor,Description,Low,High // A,Temp,150,180 // B,Time,10,30 // C,Gas,Ar,He",
        "Factor,Symbol,Low,High // Temp,A,150,180 // Time,B,10,30 // Gas,C,Ar,He",
        ",,Low,High // A,Temp,150,180 // B,Time,10,30 // C,Gas,Ar,He",
        "Factor,,Low,High // A,Temp,150,180 // B,Time,10,30 // C,Gas,Ar,He",
        "A,Temp,150,180 // B,Time,10,30 // C,Gas,Ar,He",
        "Factor,Low,High // A: Temp,150,180 // B: Time,10,30 // C: Gas,Ar,He",
        "Factor,Low,High // Temp (A),150,180 // Time (B),10,30 // Gas (C),Ar,He",
        "A,B,C // Temp,Time,Gas // 150,10,Ar // 180,30,He",
        "Factor,A,B,C // Name,Temp,Time,Gas // Low,150,10,Ar // High,180,30,He",
        "Code,Medium components,Low,High // A,Temp,150,180 // B,Time,10,30 // C,Gas,Ar,He",
        "Level,Factors,, // ,A,B,C // ,Temp,Time,Gas // -1,150,10,Ar // 1,180,30,He",
    ],
)
def test_letters_beside_names(text):
    assert read(text) == FACTORS
    ((_, names),) = named_choices(read(text))
    assert read_interactions("AB, Time:C", names) == ((0, 1), (1, 2))


@pytest.mark.parametrize(
    "text",
    [
        *("Parameter // Temp // Stir rate", "Variables: // Temp // Stir rate", "Faktoren // Temp // Stir rate"),
        *("Factors,Temp,Stir rate", "Factor,Unit // Temp,C // Stir rate,rpm", "Factor,Levels // Temp,2 // Stir rate,2"),
        *("Letter,Name // A,Temp // B,Stir rate", "Factor name // Temp // Stir rate"),
    ],
)
def test_names_alone(text):
    assert read(text) == {"Temp": (-1, 1), "Stir rate": (-1, 1)}


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("Oven temp // Stir rate // Feed rate", ["Oven temp", "Stir rate", "Feed rate"]),
        ("Factor,Low,High // Min,1,2 // Max,5,6", ["Min", "Max"]),
        ("Input,1,2 // Output,3,4", ["Input", "Output"]),
        ("Temp,150,180 // Input,low,high // Time,1,2", ["Temp", "Input", "Time"]),
        ("# of passes,1,2 // T,1,2 // # old, unused // # of coats,one,two", ["# of passes", "T", "# of coats"]),
        ("Parameter,Temp // 5,150 // 6,180", ["Parameter", "Temp"]),
        ("A,-1,1 // B,-1,1 // C,5,6", ["A", "B", "C"]),
        ("Factor,Temp,Level // low,1,2 // high,3,4", ["Temp", "Level"]),
        ("factor,low,high // Range,low,high // Type,min,max // Level,-1,1", ["Range", "Type", "Level"]),
        ("Factor,Levels // Heat,low,high // Time,1,2", ["Heat", "Time"]),
        ("factor low high unit // Stir rate 200 400 // Temp 150 180 C", ["Stir rate", "Temp"]),
        ("Factor,Low,High,Description // A,1,2,Heat // B,1,2,Time", ["A", "B"]),
        *((f"Factor,Low,High // {name},1,2 // T,3,4", [name, "T"]) for name in ("Process type", "Span (m)", "Code")),
        ("Factor,Low,High // Tolerance (mm),-1,1 // T,3,4", ["Tolerance (mm)", "T"]),
        ("Factor,Low,High // Input level,low,high // T,3,4", ["Input level", "T"]),
        ("Factor,Low,High // Output,low,high // T,3,4 //  // Total,no,yes", ["Output", "T", "Total"]),
        ("Shape parameter // Scale parameter // Size", ["Shape parameter", "Scale parameter", "Size"]),
        ("Safety factor // Load // Size", ["Safety factor", "Load", "Size"]),
        ("A,Flour // B,Sugar // C,Egg", ["Flour", "Sugar", "Egg"]),
        ("1,Flour // 2,Sugar // 3,Egg", ["Flour", "Sugar", "Egg"]),
        ("Factor,Low,High // T,1,2 // P,1,2 // Gas,Ar,He // 316,no,yes", ["T", "P", "Gas", "316"]),
        ("Factor,Low,High // T,1,2 // Code,-1,1 // Output,low,high", ["T", "Code", "Output"]),
    ],
)
def test_factors_that_look_like_headings(text, names):
    assert list(read(text)) == names


@pytest.mark.parametrize(
    ("cells", "levels"),
    [
        ("150-180 °C", ("150 °C", "180 °C")),
        ("5–10%", ("5%", "10%")),
        ("1 m/s - 2 m/s", ("1 m/s", "2 m/s")),
        ("-10--5", (-10, -5)),
        ("-10 to 5", (-10, 5)),
        ("1e-3-1e-2", ("1e-3", "1e-2")),
        ("1,5-2,5", (1.5, 2.5)),
        ("Pt/C;Pd/C", ("Pt/C", "Pd/C")),
        ("10-20;20-30", ("10-20", "20-30")),
        ("1,5 bar;2,5 bar", ("1.5 bar", "2.5 bar")),
        ("2,4 D;2,4 DB", ("2,4 D", "2,4 DB")),
        ("1 200;1'500", (1200, 1500)),
        ("500.000;1.000.000", (500_000, 1_000_000)),
        ("1,000.5;2,000", (1000.5, 2000)),
        ("1.000,5;2.000", (1000.5, 2000)),
        ("0,125;1,125", (0.125, 1.125)),
        ("１５０;１８０", (150, 180)),
        ("1.2.3;1.2.4", ("1.2.3", "1.2.4")),
        ("from 150 to 180", (150, 180)),
        ("between 1 and 2 h", ("1 h", "2 h")),
        ("150-180 (°C)", ("150 °C", "180 °C")),
        ("10-20 min-1", ("10 min-1", "20 min-1")),
    ],
)
def test_numbers(cells, levels):
    assert read(f"factor;levels // X;{cells} // Y;{'1;2' if ';' in cells else '1/2'}")["X"] == levels


@pytest.mark.parametrize(
    ("text", "factors", "note"),
    [
        ("Faktor;Niedrig;Hoch // X;800;1.200 // Y;1;2", {"X": (800, 1200)}, "line 2: 1.200 was read as 1200"),
        ("X;800 rpm;1.200 rpm // Y;1;2", {"X": ("800 rpm", "1200 rpm")}, "read as 1200 rpm"),
        ('X,"1,000","2,000" // Y,1,2', {"X": (1000, 2000)}, "was read as"),
        ("X;1.125;2 // Y;1;2", {"X": (1.125, 2)}, "as a decimal"),
        ("Factor,Klein,Gross // X,3,4 // Y,1,2", {"X": (3, 4)}, "'Klein' was taken as the low level"),
        ("Factor,-2,-1,0,1,2 // X,2,3,4,5,6 // Y,0.5,1,1.5,2,2.5", {"X": (3, 5)}, "only the levels -1 and"),
        ("Name,Role,Low,High // X,Input,3,4 // Y,Input,1,2 // Yield,Response,0,100", {"X": (3, 4)}, "left out"),
        ("Factor,Low,High // X,3,4 // Y,1,2 // Response,Min,Max // Yield,0,9", {"X": (3, 4)}, "as responses"),
        ("Gizmo,Minimum,Maximum // X,3,4 // Y,1,2", {"X": (3, 4)}, "'Gizmo' was taken as a heading"),
        ("Ingredient,Min,Max // X,3,4 // Y,1,2 // Total,4,6", {"X": (3, 4)}, "taken as a sum"),
        (
            "Factor,Min,Low,High,Max // X,0,3,4,9 // Y,0,1,2,9",
            {"X": (3, 4)},
            "of several columns, '(Low|High)' was taken",
        ),
        ("Factor,Low,High,Start // X,3,4,3 // Y,1,2,2", {"X": (3, 4)}, "'Low' was taken as the low level"),
        ("Factor,New (+),Standard (-) // X,4,3 // Y,2,1", {"X": (3, 4)}, "'Standard .-.' was taken as the low"),
        ("Factor,High dose,Low dose,Cost // X,4,3,9 // Y,2,1,9", {"X": (3, 4)}, "'Low dose' was taken as the low"),
        ("Factor,Absent (0),Present (1) // X,3,4 // Y,1,2", {"X": (3, 4)}, "'Absent .0.' was taken as the low"),
        ("Knob,Levels, // ,Low,High // X,3,4 // Y,1,2", {"X": (3, 4)}, "'Knob' was taken as a heading"),
        ("Knob,Coded levels, // ,-1,1 // X,3,4 // Y,1,2", {"X": (3, 4)}, "'Knob' was taken as a heading"),
    ],
)
def test_guesses_are_named(text, factors, note):
    with pytest.warns(UserWarning, match=note):
        assert read(text) == {**factors, "Y": (1, 2)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("factor,low,high,unit // T,1,2,C // Speed,500,1,000,rpm", "line 3: Speed .*split a number"),
        ("factor,low,high,unit // T,1,2,C // Speed,500,1,200", "line 3: Speed .*split a number"),
        ("factor,low,high,unit,note // T,1,2,C // Dose,1,5,2,5", "line 3: Dose .*split a number"),
        ("factor,low,high // T,1,2 // Speed,1,000", "line 3: Speed has the one level 1,000"),
        ("factor;levels // T;1-2 // Speed;1,000", "line 3: Speed lacks a level"),
        ("factor;low;high // T;1;2 // Speed;1.000;2.000", "line 3: 1.000 could be 1000"),
        ("factor,levels // T,1-2 // Catalyst,Pd-C", "line 3: Catalyst lacks a level"),
        ("Factor,Levels,Low,High // T,2,1,2 // P,4,1,2", "line 3: P has 4 levels"),
        ("Factor,low,centre,high // T,1,2,3 // P,1,5,3", "line 3: the centre of P, 5, does not lie between"),
        ("Factor,Centre,Step // T,165,15 // P,2,1", "line 1: no two headings name the levels"),
        ("Factor,Low,Step // T,150,30 // P,1,2", "line 1: no two headings name the levels"),
        ("Gizmo,-1,1 // T,150,180 // P,1,3", "line 1: .*a header or a factor"),
        ("Heat,low,high // T,150,180 // P,1,3 // Q,1,2", "line 1: .*a header or a factor"),
        ("Dose,1,2 // factor,low,high // T,150,180 // P,1,3", "line 1: Dose looks like a factor above the header"),
        ("Zz,Yy,Xx,Ww // Temp,C,150,180 // Time,s,10,30", "a row per factor or a column per factor"),
        ("Zz,Yy // Temp,150-180 // Time,10-30", "a row per factor or a column per factor"),
        ("Factor,Low,High // T,1,2 // Name,Min,Max // Y,0,9", "line 3: .*a second header"),
        pytest.param(("-1,1," * 50 + "\n") * 500, "line 193: far more cells", id="a run sheet"),
        ("Factor,Name,Low,High // A,T,1,2 // B,,3,4 // C,P,1,2", "line 3: a factor has levels but no name"),
        pytest.param("a," * 900, "line 1: far more columns", id="a wide table"),
        ("Factor,Unit", "two factors"),
        ("Temp,150,180", "two factors"),
        ("Factor,Setpoint,Variation // T,165,15 // P,2,1", "line 1: no two headings name the levels"),
        ("Low,High // 1,2 // 3,4", "line 1: no column holds the factors' names"),
        *(
            (f"Factor,Levels,Unit // T,1-2,C // Speed,{cells},rpm", "line 3: .*split a number")
            for cells in ("500,1,000", "500-1,000", "800-1,200", "1,200-1500")
        ),
    ],
)
def test_refusals(text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


OWN = "name,type,low,centre,high // Heat,Numeric,150,160,180 // Time,,10 s,,30 s // Lot,Categoric,1,1.5,2"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (OWN, [160, "20 s", None]),
        ("Factor,-1,0,1 // Dose,1 g,2,4 g // Lot,1,-,2 // Speed,slow,medium,fast", ["2 g", None, "medium"]),
        ("Name,Role,Low,High // A,Discrete Numeric,1,3 // B,integer,1,2 // C,int,1,3", [None, None, 2]),
        ("Name,Type,Low,High // A,Structural,1,3 // B,Catalyst,1,3 // C,2-level categorical,1,3", [2, 2, None]),
        ("Name,Categorical,Low,High // A,yes,1,3 // B,no,1,3", [None, 2]),
        ("Factor,Heat,Lot // Type,Numeric,Text // Low,1,1 // Mid,2, // High,4,2", [2, None]),
        ("Factor,Low (-1),Nominal (0),High (+1) // A,1,2,5 // B,1,,3", [2, 2]),
        ("Factor,Low,High,Scale // A,1,3,Continuous // B,1,3,Categorical", [2, None]),
        ("Factor,Role,Low,High // A,Factor,1,3 // B,Factor,1,5", [2, 3]),
        ("name,class,low,high // A,numeric,1,3 // B,factor,1,5 // C,Blocking,1,2", [2, None, None]),
        ("Factor,Start,Step,Stop // A,1,2,5 // B,1,2,7", [3, 4]),
    ],
)
def test_centres_and_types(text, expected):
    assert centres(read(text)) == expected


def test_the_table_works_as_a_dict():
    table = read(OWN)
    assert table == {"Heat": (150, 180), "Time": ("10 s", "30 s"), "Lot": (1, 2)}
    for same in (table.copy(), copy.deepcopy(table), pickle.loads(pickle.dumps(table)), {} | table):
        assert centres(same) == [160, "20 s", None]
    assert centres(table | {"Heat": (10, 20), "pH": (6, 8)}) == [15, "20 s", None, 7]
    assert type(read(ROWS)) is dict


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame({"factor": list(FACTORS), "low": [150.0, 10.0, "Ar"], "high": [180, 30, "He"]}),
        pd.DataFrame({"factor": list(FACTORS), "levels": list(FACTORS.values())}),
        pd.DataFrame(FACTORS),
        pd.DataFrame(FACTORS, index=["low", "high"]),
        pd.DataFrame(FACTORS, index=["low", "high"]).T,
        pd.DataFrame(FACTORS).T,
        pd.DataFrame([[name, *levels] for name, levels in FACTORS.items()]),
        pd.read_csv(io.StringIO(f"Factor,Levels, // ,Low,High // {ROWS}".replace(" // ", "\n"))),
        pd.Series(FACTORS),
        pd.DataFrame(FACTORS, index=[-1, 1]).iloc[::-1],
        pd.DataFrame({"factor": list(FACTORS), "levels": [tuple(np.array(pair)) for pair in FACTORS.values()]}),
    ],
)
def test_dataframes(frame):
    [(choice, _)] = named_choices(frame)
    assert repr(dict(zip(choice.names, choice.levels, strict=True))) == repr(FACTORS)


def test_dataframes_of_text():
    words = {"Gas": ("Ar", "He"), "Lid": ("off", "on"), "Mix": ("no", "yes")}
    assert bf.read_factors(pd.DataFrame(words)) == words
    with pytest.raises(ValueError, match=r"Catalyst lacks a level.*keep_default_na"):
        bf.read_factors(pd.read_csv(io.StringIO("factor,low,high\nHeat,1,2\nCatalyst,None,Pt")))
    with pytest.raises(ValueError, match="empty"):
        bf.read_factors(pd.DataFrame())


def test_open_files_and_the_sheet_named_factors():
    book = openpyxl.Workbook()
    for title, rows in (("Limits", [("Yield", (0, 100)), ("Cost", (1, 9))]), ("Factors", FACTORS.items())):
        page = book.create_sheet(title)
        for name, levels in rows:
            page.append([name, *levels])
    book.save(stream := io.BytesIO())
    stream.seek(0)
    assert bf.design(stream).factors == tuple(FACTORS)
    with pytest.raises(ValueError, match="a path, an open file or a DataFrame, not a list"):
        bf.read_factors(["Temp"])


@pytest.mark.parametrize(
    ("rows", "note"),
    [
        (f"{ROWS} //  // Run,Temp,Time // 1,150,10 // 2,180,10", "'Run' on were taken as runs"),
        (f"{ROWS} //  // Constant,Value,Unit // Speed,100,rpm", "'Constant' on were taken as another table"),
        (f"{ROWS} //  // Response,Unit,Goal // Yield,%,max", "'Response' on were taken as responses"),
        (f"{ROWS} // Coded level,-1,+1", "'Coded level' was taken as a heading"),
        (f"Process factors,, // {ROWS}", "'Process factors' was taken as a heading"),
        (f"{ROWS} // Dependent variables,Goal, // Size,Minimize,", "were taken as responses"),
        (f"{ROWS} // Dependent variables (responses),, // Size,100,200", "were taken as responses"),
    ],
)
def test_other_rows_under_the_header(rows, note):
    with pytest.warns(UserWarning, match=note):
        assert read(f"Factor,Low,High // {rows}") == FACTORS


@pytest.mark.parametrize("letters", [("A", "B", "D"), ("X1", "X3", "X10"), ("Factor A", "Factor B", "Factor C")])
def test_letters_with_gaps(letters):
    rows = " // ".join(map(",".join, zip(letters, ROWS.split(" // "), strict=True)))
    assert read(f"Factor,Variable,Low,High // {rows}") == FACTORS


@pytest.mark.parametrize(
    ("text", "expected", "note"),
    [
        ("Factor,Low,Base,High // A,1,2,5 // B,10,12,20", [2, 12], "'Base' was taken as the level in centre points"),
        ("Factor,Low,High,Centre // A,1,5,0 // B,10,20,0", [3, 15], "nothing under 'Centre' lies between"),
        ("Factor,Low,High,Centre point // A,1,5,yes // B,10,20,yes", [3, 15], "so it was ignored"),
    ],
)
def test_centres_are_known_by_their_values(text, expected, note):
    with pytest.warns(UserWarning, match=note):
        assert centres(read(text)) == expected


def test_a_unit_for_each_level():
    table = read("Factor,Low,Unit,High,Unit // Temp,150,C,180,C // Time,30,s,2,min")
    assert table == {"Temp": (150, 180), "Time": ("30 s", "2 min")}


@pytest.mark.parametrize("title", ["Machining parameter", "Factor list", "Factors to study", "Ingredient"])
def test_a_likely_heading_over_names(title):
    with pytest.warns(UserWarning, match=f"'{title}' was taken as a heading"):
        assert list(read(f"{title} // Temp // Time")) == ["Temp", "Time"]


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(stream := io.BytesIO())
    return io.BytesIO(stream.getvalue())


def test_stored_numbers_are_never_read_as_thousands():
    rows = [["factor", "low", "high"], ["Cells", "1.000.000", "2.000.000"], ["Gap", 1.125, 1.375]]
    for table in (workbook(Plan=rows), pd.DataFrame(rows[1:], columns=rows[0])):
        assert bf.read_factors(table) == {"Cells": (1_000_000, 2_000_000), "Gap": (1.125, 1.375)}
    narrow = pd.DataFrame({"Dose": [0.1, 0.3], "Time": [1, 2]}, dtype="float32")
    assert bf.read_factors(narrow) == {"Dose": (0.1, 0.3), "Time": (1, 2)}


def test_the_labels_of_a_dataframe_are_no_factors():
    with pytest.warns(UserWarning, match="'Knob' was taken as a heading"):
        table = bf.read_factors(pd.DataFrame({"Knob": ["T", "P"], "low": [1, 2], "high": [4, 5]}))
    assert table == {"T": (1, 4), "P": (2, 5)}
    with pytest.warns(UserWarning, match="'Knob' was taken as a heading"):
        assert list(bf.read_factors(pd.DataFrame({"Knob": ["T", "P"]}))) == ["T", "P"]


def test_a_faulty_sheet_is_not_silently_passed_over():
    header, limits = ["Name", "Min", "Max"], [["Yield", 0, 100], ["Cost", 1, 9]]
    good, faulty = [header, ["T", 1, 2], ["P", 3, 4]], [header, ["T", 1, 2], ["P", 3]]
    assert bf.read_factors(workbook(Plan=good, Responses=[header, *limits])) == {"T": (1, 2), "P": (3, 4)}
    with pytest.raises(ValueError, match="'Plan', line 3: P lacks a level"):
        bf.read_factors(workbook(Notes=[["see next"]], Plan=faulty, Responses=[header, *limits]))
    with pytest.warns(UserWarning, match="'Limits' was used.*'Plan', line 3: P lacks a level"):
        bf.read_factors(workbook(Plan=faulty, Limits=[header, *limits]))


@pytest.mark.parametrize(
    "text", ["Item,Heat,Time\n-1,150,10\n1,180,30\n", "factor,low,high\nName,1,2\nHeat,150,180\nTime,10,30\n"]
)
def test_a_heading_that_could_be_a_factor_is_named(text):
    with pytest.warns(UserWarning, match="is taken as a heading"):
        assert bf.read_factors(io.StringIO(text)) == {"Heat": (150, 180), "Time": (10, 30)}


MIXED = {"Supplier": ("North", "South", "West"), "Heat": (150, 180), "Dose": (1, 2.5, 5, 10)}
LONG = " // ".join(f"{name},{level}" for name, levels in MIXED.items() for level in levels)
NUMBERED = " // ".join(f"{name},{n},{level}" for name, levels in MIXED.items() for n, level in enumerate(levels, 1))
SPREAD = "Supplier,North,South,West // Heat,150,180 // Dose,1,2.5,5,10"


@pytest.mark.parametrize(
    "text",
    [
        'factor,levels // Supplier,"North, South, West" // Heat,150-180 // Dose,"1, 2.5, 5, 10"',
        "factor,levels // Supplier,North|South|West // Heat,150|180 // Dose,1|2.5|5|10",
        "factor;levels // Supplier;North, South and West // Heat;150/180 // Dose;1 / 2,5 / 5 / 10",
        'Factor,Levels,Values // Supplier,3,North; South; West // Heat,2,150 180 // Dose,4,"[1, 2.5, 5, 10]"',
        "Supplier: North, South, West // Heat: 150, 180 // Dose: 1, 2.5, 5, 10",
        "Supplier,North / South / West // Heat,150 / 180 // Dose,1 / 2.5 / 5 / 10",
        f"factor,levels // {SPREAD}",
        "Factor,Levels // Supplier,3,North,South,West // Heat,2,150,180 // Dose,4,1,2.5,5,10",
        *(f"{header} // {LONG}" for header in ("factor,level", "Variable,Value")),
        f"Factor,Level,Value // {NUMBERED}",
        "factor,level // Supplier,North // ,South // ,West // Heat,150 // ,180 // Dose,1 // ,2.5 // ,5 // ,10",
        *(
            f"{header} // {SPREAD}"
            for header in (
                "Factor,Level 1,Level 2,Level 3,Level 4",
                "Factor,Level 0,Level 1,Level 2,Level 3",
                "Factor,Level-1,Level-2,Level-3,Level-4",
                "Factor,Level I,Level II,Level III,Level IV",
                "Parameter,L1,L2,L3,L4",
                "Factor,First,Second,Third,Fourth",
                "Factor,1,2,3,4",
                "Factor,Levels,,, // ,1,2,3,4",
                "因子,水準1,水準2,水準3,水準4",
            )
        ),
        "Factor,Level 1,Level 2,Level 3,Level 4 // Supplier,North,South,West,- // Heat,150,,180 // Dose,1,2.5,5,10",
        "Level,Supplier,Heat,Dose // 1,North,150,1 // 2,South,180,2.5 // 3,West,,5 // 4,,,10",
    ],
)
def test_more_than_two_levels(text):
    assert repr(read(text)) == repr(MIXED)


def test_twelve_levels_and_no_more():
    def table(count):
        numbers = range(1, count + 1)
        return f"Factor,{','.join(f'Level {n}' for n in numbers)} // T,{','.join(map(str, numbers))} // P,5,6"

    assert read(table(12))["T"] == tuple(range(1, 13))
    for text in (table(13), f"factor;levels // T;{', '.join(map(str, range(13)))} // P;1-2"):
        with pytest.raises(ValueError, match="line 2: T has more than 12 levels"):
            read(text)


@pytest.mark.parametrize(
    "text",
    [
        "Factor,Low,Medium,High // A,1,2,5 // B,10,20,30",
        "Factor,Levels,-1,0,1 // A,3,1,2,5 // B,3,10,20,30",
        "Factor,Level,Value // A,low,1 // A,centre,2 // A,high,5 // B,-1,10 // B,0,20 // B,1,30",
        "Factor,Low/Centre/High // A,1/2/5 // B,10/20/30",
    ],
)
def test_low_centre_and_high_are_two_levels(text):
    assert (read(text), centres(read(text))) == ({"A": (1, 5), "B": (10, 30)}, [2, 20])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("factor,levels // T,1,2 // Dose,0,5,1,2", "line 3: .*split a number"),
        ("factor,levels // T,1,2 // Speed,1,200,1500", "line 3: .*split a number"),
        ("Factor,Level 1,Level 2,Level 3 // T,1,2,3 // Speed,500,1,000", "line 3: Speed has the one level 1,000"),
        ("Factor,Level 1,Level 2,Level 3 // T,1,2,1 // P,1,2", "line 2: T has the level 1 twice"),
        ("factor,level // T,1 // T,2 // Dose,1,5 // Dose,2,5", "line 4: this row has more cells"),
        ("Factor,Levels // T,3 // P,2", "line 2: T lacks a level"),
        ("factor,levels,notes // T,1,2,3,x // Gas,Ar,He,ask Ann", "line 2: T has more cells"),
        ("Heat,150,165,180 // Time,10,20,30", "line 1: Heat has 3 levels but no header"),
    ],
)
def test_doubtful_lists_are_refused(text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.mark.parametrize("name", ["Nutrients", "Inputs", "Conditions", "Treatments", "Components", "Features"])
@pytest.mark.parametrize("place", range(4))
def test_a_factor_with_the_levels_low_and_high_is_no_header(name, place):
    rows = ROWS.split(" // ")
    rows.insert(place, f"{name},low,high")
    assert read(" // ".join(["factor,low,high", *rows])) == FACTORS | {name: ("low", "high")}


@pytest.mark.parametrize("corner", ["Control setting", "Level", "Process settings", "Input", "Test conditions"])
def test_a_header_of_numbered_levels_is_no_factor(corner):
    with pytest.warns(UserWarning, match=f"{corner} is taken as a heading"):
        assert read(f"{corner},1,2 // {ROWS}") == FACTORS


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (f"Knob,1,2 // {ROWS}", "'Knob' was taken as a factor"),
        (f"Lid,off,on // factor,low,high // {ROWS}", "'Lid' stands above the header"),
        (f"factor,low,high // Variable,low,high // {ROWS}", "Variable is taken as a heading"),
        (f"factor,low,high // {ROWS} // Soil variables,low,high", "'Soil variables' was taken as a heading"),
        (f"factor,low,high,note // {ROWS} // ,,,ask Ann", "'ask Ann' was taken as a remark"),
        ("factor,levels // Dose,5,10,none // T,1,2", "'none' was taken as a remark"),
    ],
)
def test_a_doubtful_row_is_named(text, note):
    with pytest.warns(UserWarning, match=note):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "Factor,Units,Low,High // Temp,°C,150,180 // Time,(min),10,30 // Gas,-,Ar,He",
        "factor,levels,unit // Temp,150,180,°C // Time,10,30,min // Gas,Ar,He,none",
        "factor,level,unit // Temp,150,°C // Temp,180,°C // Time,10,min // Time,30,min // Gas,Ar,l // Gas,He,l",
        "Temp,Time,Gas // °C,min, // 150,10,Ar // 180,30,He",
    ],
)
def test_units_travel_beside_the_names(text):
    [(choice, _)] = named_choices(read(text) | {"pH": (6, 8)})
    assert (read(text), choice.units) == (FACTORS, ("°C", "min", "", ""))


def test_tables_of_polars_and_pyarrow():
    columns = {"factor": list(FACTORS), "low": ["150", "10", "Ar"], "high": ["180", "30", "He"]}
    assert bf.read_factors(pa.table(columns)) == FACTORS
    assert bf.design(pytest.importorskip("polars").DataFrame(columns)).factors == tuple(FACTORS)


def test_choosing_a_worksheet():
    first, second = [["T", 1, 2], ["P", 3, 4]], [["T", 5, 6], ["P", 7, 8]]
    assert bf.read_factors(workbook(May=first, June=second), worksheet="june") == {"T": (5, 6), "P": (7, 8)}
    for worksheet, message in ((None, "Both .*--worksheet"), ("July", "no worksheet 'July'. Choose .*'May' or 'June'")):
        with pytest.raises(ValueError, match=message):
            bf.read_factors(workbook(May=first, June=second), worksheet=worksheet)
    assert list(bf.read_factors(workbook(Costs=[["Total", "=1+1"]], May=first))) == ["T", "P"]


def test_what_is_written_reads_back_the_same():
    """From the table to its sheet, whose rows are in any order, and from that to the factors again."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        factors = read("Faktor;Niedrig;Hoch // Speed;800;1.200 // Salt;5%;10%") | read("Gap,1.500,250 // T,1.125,2")
    assert factors == {"Speed": (800, 1200), "Salt": ("5%", "10%"), "Gap": (1.5, 250), "T": (1.125, 2)}
    text = bf.experiment(factors, runs=16).run_sheet(seed=1).to_csv(index=False)
    columns = {column.heading: column for column in read_tables(io.StringIO(text)).tables[0].columns}
    for name, levels in factors.items():
        assert tuple(map(columns[name].level, np.argsort(columns[name].amounts))) == levels
